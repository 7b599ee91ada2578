// A thread's cache of the names that it has decoded from batches.
import { withRoom } from '../grow.js';

/** Names are forgotten between batches once this many are known, or this many bytes: about 30 MB in all. */
const [MOST_NAMES, MOST_BYTES] = [2 ** 18, 2 ** 23];
const FIRST_SLOTS = 2 ** 12;

/** Some names by number. Batch after batch `names` is the same list, growing, until its owner starts another. */
export interface Numbered {
  names: string[];
  numbers: Uint32Array;
}

/** FNV-1a, with the high bits folded down. */
function hashBytes(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash ^ (hash >>> 15);
}

/** Numbers names by their UTF-8 bytes. Most of a batch's dictionary was in the last one, and so needs no new string. */
export class Spellings {
  private names: string[] = [];
  private bytes = new Uint8Array(0);
  private starts = new Uint32Array(1);
  /** 1 + a name's number, at or after its hash. At most half full. */
  private slots = new Uint32Array(FIRST_SLOTS);

  constructor(private readonly mostNames = MOST_NAMES) {}

  /** The i-th name is spelled[offsets[i] … offsets[i + 1]). */
  number(spelled: Buffer, offsets: Uint32Array): Numbered {
    if (this.names.length > this.mostNames || this.starts[this.names.length] > MOST_BYTES) {
      this.names = [];
      this.slots.fill(0);
    }
    const numbers = new Uint32Array(offsets.length - 1);
    this.reserve(numbers.length, offsets[numbers.length]);
    for (let i = 0; i < numbers.length; i++) {
      const slot = this.slotOf(spelled, offsets[i], offsets[i + 1]);
      this.slots[slot] ||= this.add(spelled, offsets[i], offsets[i + 1]);
      numbers[i] = this.slots[slot] - 1;
    }
    return { names: this.names, numbers };
  }

  /** Where the name is, or the empty slot where it belongs. */
  private slotOf(spelled: Uint8Array, start: number, end: number): number {
    const { bytes, starts, slots } = this;
    const mask = slots.length - 1;
    for (let slot = hashBytes(spelled, start, end) & mask; ; slot = (slot + 1) & mask) {
      const found = slots[slot];
      if (found === 0) return slot;
      let known = starts[found - 1];
      if (starts[found] - known !== end - start) continue;
      let at = start;
      while (at < end && spelled[at] === bytes[known++]) at++;
      if (at === end) return slot;
    }
  }

  private add(spelled: Buffer, start: number, end: number): number {
    let to = this.starts[this.names.length];
    for (let at = start; at < end; at++) this.bytes[to++] = spelled[at];
    this.starts[this.names.push(spelled.toString('utf8', start, end))] = to;
    return this.names.length;
  }

  private reserve(names: number, bytes: number): void {
    const known = this.names.length;
    this.bytes = withRoom(this.bytes, this.starts[known] + bytes);
    this.starts = withRoom(this.starts, known + names + 1);
    if (2 * (known + names) <= this.slots.length) return;
    this.slots = new Uint32Array(2 ** Math.ceil(Math.log2(2 * (known + names))));
    for (let i = 0; i < known; i++) this.slots[this.slotOf(this.bytes, this.starts[i], this.starts[i + 1])] = i + 1;
  }
}
