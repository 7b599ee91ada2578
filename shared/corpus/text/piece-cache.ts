import { withRoom } from '../grow.js';
import { PIECE_BREAK } from './words.js';

/** A byte in lower case, or 0 where it ends a piece. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte);
  if (byte >= 128) return byte;
  return PIECE_BREAK.test(character) ? 0 : character.toLowerCase().charCodeAt(0);
});

/** A piece of up to this many bytes is its own key, as four integers. A slot holds those and the piece's meaning. */
const KEY_BYTES = 16;
const SLOT = 5;
/** [length, 4]: the bits of each integer that belong to a piece of that length. */
const MASKS = Int32Array.from({ length: 4 * (KEY_BYTES + 1) }, (_, i) => {
  const bytes = Math.min(4, Math.max(0, (i >> 2) - 4 * (i & 3)));
  return 2 ** (8 * bytes) - 1;
});
/** Longer pieces, unspaced sentences mostly, seldom come again. */
const MAX_REMEMBERED_BYTES = 48;
const FIRST_SLOTS = 2 ** 12;

/** The meaning of a piece that holds no term. */
export const NOTHING = -1;

function hashKey(a: number, b: number, c: number, d: number): number {
  return Math.imul(
    Math.imul(a, 0x9e3779b1) ^ Math.imul(b ^ (b >>> 15), 0x85ebca6b) ^ Math.imul(c + (d << 3), 0xc2b2ae35) ^ (a >>> 13),
    0x27d4eb2f,
  );
}

/**
 * Cuts text into pieces at `PIECE_BREAK`, and remembers what each piece means, so that a word seen before costs no
 * string and no pattern. Word lengths and stop words follow no pattern, so the loops avoid branching on them.
 */
export class PieceCache {
  size = 0;
  /** The result of `scan`. */
  meanings = new Int32Array(2 ** 12);

  private bytes = Buffer.alloc(0);
  private view = new DataView(this.bytes.buffer);
  private slots = new Int32Array(SLOT * FIRST_SLOTS);
  private shift = 32 - Math.log2(FIRST_SLOTS);
  private readonly long = new Map<string, number>();

  /** `interpret` gets a piece with its ASCII in lower case. Past `capacity` pieces, new ones are not remembered. */
  constructor(
    private readonly capacity: number,
    private readonly interpret: (piece: string) => number,
  ) {}

  clear(): void {
    this.slots.fill(0);
    this.long.clear();
    this.size = 0;
  }

  /** Writes the meanings of the text's pieces, but for `NOTHING`, to `meanings`, and returns their number. */
  scan(text: string): number {
    const edges = this.findEdges(text);
    // Meanings overwrite the edges that have been used.
    const { meanings, view } = this;
    const masks = MASKS;
    let found = 0;
    for (let i = 0; i < edges; i += 2) {
      const start = meanings[i];
      const length = meanings[i + 1] - start;
      let meaning: number;
      if (length > KEY_BYTES) meaning = this.meaningOfLong(start, length);
      else {
        const a = view.getInt32(start, true) & masks[4 * length];
        const b = view.getInt32(start + 4, true) & masks[4 * length + 1];
        const c = view.getInt32(start + 8, true) & masks[4 * length + 2];
        const d = view.getInt32(start + 12, true) & masks[4 * length + 3];
        const slot = this.slotOf(a, b, c, d);
        meaning = this.slots[slot] === 0 ? this.learn(slot, [a, b, c, d], start, length) : this.slots[slot + 4];
      }
      meanings[found] = meaning;
      found += (~meaning | -~meaning) >>> 31; // 1 unless NOTHING
    }
    return found;
  }

  /** Puts the text into `bytes`, folded, and the start and end of each piece into `meanings`. */
  private findEdges(text: string): number {
    if (this.bytes.length <= 3 * text.length + KEY_BYTES) {
      this.bytes = Buffer.allocUnsafeSlow(Math.max(2 ** 16, 3 * text.length + KEY_BYTES + 1));
      this.view = new DataView(this.bytes.buffer);
    }
    const { bytes } = this;
    const end = bytes.write(text);
    bytes[end] = 0;
    this.meanings = withRoom(this.meanings, end + 2);
    const edges = this.meanings;
    const folded = FOLDED;
    let count = 0;
    for (let at = 0, wasInside = 0; at <= end; at++) {
      const byte = folded[bytes[at]];
      const isInside = (byte + 255) >> 8;
      bytes[at] = byte;
      edges[count] = at;
      count = (count + (isInside ^ wasInside)) | 0;
      wasInside = isInside;
    }
    return count;
  }

  /** The slot that holds the key, or the empty one where it belongs. */
  private slotOf(a: number, b: number, c: number, d: number): number {
    const { slots } = this;
    let slot = SLOT * (hashKey(a, b, c, d) >>> this.shift);
    while (
      ((slots[slot] ^ a) | (slots[slot + 1] ^ b) | (slots[slot + 2] ^ c) | (slots[slot + 3] ^ d)) !== 0 &&
      slots[slot] !== 0
    ) {
      slot = slot + SLOT === slots.length ? 0 : slot + SLOT;
    }
    return slot;
  }

  private meaningOfLong(start: number, length: number): number {
    const piece = this.bytes.toString('utf8', start, start + length);
    const known = this.long.get(piece);
    if (known !== undefined) return known;
    const isRemembered = length <= MAX_REMEMBERED_BYTES && this.size < this.capacity;
    const meaning = this.interpret(piece);
    if (isRemembered) this.long.set(piece, meaning);
    this.size += Number(isRemembered);
    return meaning;
  }

  private learn(slot: number, key: number[], start: number, length: number): number {
    const meaning = this.interpret(this.bytes.toString('utf8', start, start + length));
    if (this.size >= this.capacity) return meaning;
    for (let i = 0; i < 4; i++) this.slots[slot + i] = key[i];
    this.slots[slot + 4] = meaning;
    // A quarter full at most, so that common words are found at the first try.
    if (4 * SLOT * ++this.size > this.slots.length) this.doubleSlots();
    return meaning;
  }

  private doubleSlots(): void {
    const old = this.slots;
    this.slots = new Int32Array(2 * old.length);
    this.shift--;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from] === 0) continue;
      const to = this.slotOf(old[from], old[from + 1], old[from + 2], old[from + 3]);
      for (let i = 0; i < SLOT; i++) this.slots[to + i] = old[from + i];
    }
  }
}
