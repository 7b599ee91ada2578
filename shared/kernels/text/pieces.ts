// Twin of the kernel that cuts texts into pieces and looks them up.

/** Spare bytes that the kernels need at the end of `text` and `spelled`. */
export const PADDING = 64;
/** The C kernel keeps this much of each piece in `keys`. */
export const KEY_BYTES = 16;

/** A byte in lower case, or 0 where it ends a piece. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) => {
  const character = String.fromCharCode(byte).toLowerCase();
  if (byte >= 128) return byte;
  return /[\w']/.test(character) ? character.charCodeAt(0) : 0;
});

const SPACE = 32;
const EXACT = FOLDED.map((_, byte) => (byte > SPACE ? byte : 0));

export interface FindPiecesArguments {
  text: Uint8Array;
  /** [rows, 2]: start and end in `text` */
  spans: Uint32Array;
  /** if 1, pieces end only at spaces and keep their case */
  isExact: number;
  known: number;
  /** [capacity + 1], in `spelled` */
  starts: Uint32Array;
  spelled: Uint8Array;
  /** [capacity, KEY_BYTES] */
  keys: Uint8Array;
  /** a power of two above the capacity */
  slots: Uint32Array;
  /** room for every other byte */
  found: Uint32Array;
  /** [rows + 1], in `found` */
  offsets: Uint32Array;
}

/**
 * Cuts each row's text into pieces (runs of letters, digits, ', _ and bytes beyond ASCII), and writes their numbers to
 * `found`. A new piece takes the next number, and is added to `spelled` with its ASCII in lower case and a space after.
 * Returns how many pieces are known, or −1 if `starts` or `spelled` is full. `keys` and `slots`, a hash table that
 * starts as zeros, are the kernel's own.
 */
export function findPieces(given: FindPiecesArguments): number {
  const { text, spans, isExact, known, starts, spelled, slots, found, offsets } = given;
  const folded = isExact ? EXACT : FOLDED;
  const isSpelled = (start: number, end: number, at: number): boolean => {
    for (let i = start; i < end; i++) if (folded[text[i]] !== spelled[at + i - start]) return false;
    return spelled[at + end - start] === SPACE;
  };
  const mask = slots.length - 1;
  let [count, total] = [known, 0];
  offsets[0] = 0;
  for (let row = 0; 2 * row < spans.length; row++) {
    for (let start = spans[2 * row], end = start; start < spans[2 * row + 1]; start = ++end) {
      let hash = 0;
      while (end < spans[2 * row + 1] && folded[text[end]] !== 0)
        hash = Math.imul(hash ^ folded[text[end++]], 0x9e3779b1);
      if (end === start) continue;
      let slot = (hash ^ (hash >>> 15)) & mask;
      while (slots[slot] !== 0 && !isSpelled(start, end, starts[slots[slot] - 1])) slot = (slot + 1) & mask;
      if (slots[slot] === 0) {
        let at = starts[count];
        if (count + 1 === starts.length || at + end - start >= spelled.length - PADDING) return -1;
        for (let i = start; i < end; i++) spelled[at++] = folded[text[i]];
        spelled[at] = SPACE;
        starts[++count] = at + 1;
        slots[slot] = count;
      }
      found[total++] = slots[slot] - 1;
    }
    offsets[row + 1] = total;
  }
  return count;
}
