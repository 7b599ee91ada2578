// Rows end to end as 32-bit words, so that any run of them is one read. The spool never outlives its process.
// A row: length, shuffle key, hash, label, weight, time (2), authors, terms; then the authors, features and entries.
// An entry is a term in 24 bits and its count in 8. A count that does not fit is 0 there, and follows as a float.
import { allocateRows, type Rows } from '../../shared/corpus/rows.js';

export const KEY = 1;
const [HASH, LABEL, WEIGHT, TIME, AUTHORS, TERMS, HEADER] = [2, 3, 4, 5, 7, 8, 9];

/** The entries of some rows: those of row i are words[offsets[i] … offsets[i + 1]). */
export interface Entries {
  words: Uint32Array;
  offsets: Uint32Array;
}

function wordsOf(view: ArrayBufferView): Uint32Array {
  return new Uint32Array(view.buffer, view.byteOffset, view.byteLength / 4);
}

const float = new Float32Array(1);
const floatBits = wordsOf(float);

function floatOf(bits: number): number {
  floatBits[0] = bits;
  return float[0];
}

/** Returns the entry's end. */
function putEntry(out: Uint32Array, at: number, term: number, count: number): number {
  const isSmall = (count & 255) === count;
  out[at] = (term << 8) | (isSmall ? count : 0);
  if (isSmall) return at + 1;
  float[0] = count;
  out[at + 1] = floatBits[0];
  return at + 2;
}

function copy(from: Uint32Array, start: number, to: Uint32Array, at: number, length: number): number {
  for (let i = 0; i < length; i++) to[at + i] = from[start + i];
  return length;
}

/** Counts are above 0. `room` has two words for each term. */
export function packEntries(starts: Uint32Array, terms: Uint32Array, counts: Float32Array, room: Uint32Array): Entries {
  const offsets = new Uint32Array(starts.length);
  for (let row = 1; row < starts.length; row++) {
    let at = offsets[row - 1];
    for (let i = starts[row - 1], end = starts[row]; i < end; i++) at = putEntry(room, at, terms[i], counts[i]);
    offsets[row] = at;
  }
  return { words: room.subarray(0, offsets[starts.length - 1]), offsets };
}

/** Packs a batch's rows, giving their terms the lexicon's numbers. */
export class RowPacker {
  /** The known tokens of the row that was packed last. */
  tokens = 0;
  /** And its distinct known terms. */
  private terms = 0;
  private readonly weights: Uint32Array;
  private readonly times: Uint32Array;
  private readonly features: Uint32Array;

  /**
   * `rows` has all but the terms. `translation` is −1 for an unknown term. If it gives two terms one number, `sums` has
   * a zero for each number.
   */
  constructor(
    private readonly rows: Rows,
    private readonly entries: Entries,
    private readonly translation: Int32Array,
    private readonly sums: Float32Array | undefined,
  ) {
    [this.weights, this.times, this.features] = [rows.weights, rows.times, rows.features].map(wordsOf);
  }

  /** Room for all the rows. */
  get length(): number {
    const { count, width, authors } = this.rows;
    return count * (HEADER + 2 * width) + authors.length + this.entries.words.length;
  }

  /** Writes a row at `at`, and returns its length. */
  pack(row: number, key: number, out: Uint32Array, at: number): number {
    const { hashes, labels, authors, authorOffsets, width } = this.rows;
    out[at + KEY] = key;
    out[at + HASH] = hashes[row];
    out[at + LABEL] = labels[row];
    out[at + WEIGHT] = this.weights[row];
    copy(this.times, 2 * row, out, at + TIME, 2);
    out[at + AUTHORS] = authorOffsets[row + 1] - authorOffsets[row];
    let end = at + HEADER;
    end += copy(authors, authorOffsets[row], out, end, out[at + AUTHORS]);
    end += copy(this.features, 2 * row * width, out, end, 2 * width);
    const start = end;
    end = this.translate(row, out, start);
    if (this.sums) end = this.merge(this.sums, out, start, end);
    out[at + TERMS] = this.terms;
    out[at] = end - at;
    return out[at];
  }

  private translate(row: number, out: Uint32Array, start: number): number {
    const { translation } = this;
    const { words, offsets } = this.entries;
    let at = start;
    let terms = 0;
    let tokens = 0;
    for (let i = offsets[row], end = offsets[row + 1]; i < end; i++) {
      const term = translation[words[i] >>> 8];
      const count = words[i] & 255;
      if (count === 0) i++;
      if (term < 0) continue;
      out[at++] = (term << 8) | count;
      if (count === 0) out[at++] = words[i];
      tokens += count || floatOf(words[i]);
      terms++;
    }
    this.terms = terms;
    this.tokens = tokens;
    return at;
  }

  /** Two forms of a word become one entry. */
  private merge(sums: Float32Array, out: Uint32Array, start: number, end: number): number {
    const distinct: number[] = [];
    for (let i = start; i < end; i++) {
      const term = out[i] >>> 8;
      if (sums[term] === 0) distinct.push(term);
      sums[term] += out[i] & 255 || floatOf(out[++i]);
    }
    let at = start;
    for (const term of distinct) {
      at = putEntry(out, at, term, sums[term]);
      sums[term] = 0;
    }
    this.terms = distinct.length;
    return at;
  }
}

function unpackEntries(words: Uint32Array, from: number, { terms, counts }: Rows, start: number, end: number): void {
  for (let i = start, at = from; i < end; i++) {
    const entry = words[at++];
    terms[i] = entry >>> 8;
    counts[i] = entry & 255 || floatOf(words[at++]);
  }
}

export function unpackRows(words: Uint32Array, skip: number, count: number, width: number): Rows {
  let first = 0;
  for (let row = 0; row < skip; row++) first += words[first];
  let [authorCount, termCount] = [0, 0];
  for (let row = 0, at = first; row < count; row++, at += words[at]) {
    authorCount += words[at + AUTHORS];
    termCount += words[at + TERMS];
  }
  const rows = allocateRows(count, authorCount, termCount, width);
  const [weights, times, features] = [rows.weights, rows.times, rows.features].map(wordsOf);
  const { authorOffsets, termOffsets } = rows;
  for (let row = 0, at = first; row < count; row++, at += words[at]) {
    rows.hashes[row] = words[at + HASH];
    rows.labels[row] = words[at + LABEL];
    weights[row] = words[at + WEIGHT];
    copy(words, at + TIME, times, 2 * row, 2);
    authorOffsets[row + 1] = authorOffsets[row] + words[at + AUTHORS];
    termOffsets[row + 1] = termOffsets[row] + words[at + TERMS];
    let from = at + HEADER;
    from += copy(words, from, rows.authors, authorOffsets[row], words[at + AUTHORS]);
    from += copy(words, from, features, 2 * row * width, 2 * width);
    unpackEntries(words, from, rows, termOffsets[row], termOffsets[row + 1]);
  }
  return rows;
}

/**
 * Copies the rows in words[0 … length) to the words after them, in the order of their keys, and returns the copy. Rows
 * with equal keys keep their order.
 */
export function sortByKey(words: Uint32Array, length: number): Uint32Array {
  let count = 0;
  for (let at = 0; at < length; at += words[at]) count++;
  const keyed = new BigUint64Array(count);
  const halves = wordsOf(keyed);
  for (let row = 0, at = 0; row < count; row++, at += words[at]) {
    halves[2 * row] = at;
    halves[2 * row + 1] = words[at + KEY];
  }
  keyed.sort();
  for (let row = 0, at = length; row < count; row++, at += words[at]) {
    const start = halves[2 * row];
    words.copyWithin(at, start, start + words[start]);
  }
  return words.subarray(length, 2 * length);
}
