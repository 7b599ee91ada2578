// Rows end to end as 32-bit words, so that any run of them is one read. The spool never outlives its process.
// A row: length, shuffle key, hash, label, weight, time (2), authors, terms; then the authors, terms, counts, features.
import { allocateRows, type Rows } from '../../shared/corpus/rows.js';

export const KEY = 1;
const [HASH, LABEL, WEIGHT, TIME, AUTHORS, TERMS, HEADER] = [2, 3, 4, 5, 7, 8, 9];

function wordsOf(view: ArrayBufferView): Uint32Array {
  return new Uint32Array(view.buffer, view.byteOffset, view.byteLength / 4);
}

function copy(from: Uint32Array, start: number, to: Uint32Array, at: number, length: number): number {
  for (let i = 0; i < length; i++) to[at + i] = from[start + i];
  return length;
}

export function packedLength(rows: Rows): number {
  return rows.count * (HEADER + 2 * rows.width) + rows.authors.length + 2 * rows.terms.length;
}

/** Returns a function that writes one of the rows at `at`, and gives its length. */
export function rowPacker(rows: Rows): (row: number, key: number, out: Uint32Array, at: number) => number {
  const [weights, times, counts, features] = [rows.weights, rows.times, rows.counts, rows.features].map(wordsOf);
  const { authorOffsets, termOffsets, width } = rows;
  return (row, key, out, at) => {
    out[at + KEY] = key;
    out[at + HASH] = rows.hashes[row];
    out[at + LABEL] = rows.labels[row];
    out[at + WEIGHT] = weights[row];
    copy(times, 2 * row, out, at + TIME, 2);
    out[at + AUTHORS] = authorOffsets[row + 1] - authorOffsets[row];
    out[at + TERMS] = termOffsets[row + 1] - termOffsets[row];
    let end = at + HEADER;
    end += copy(rows.authors, authorOffsets[row], out, end, out[at + AUTHORS]);
    end += copy(rows.terms, termOffsets[row], out, end, out[at + TERMS]);
    end += copy(counts, termOffsets[row], out, end, out[at + TERMS]);
    end += copy(features, 2 * row * width, out, end, 2 * width);
    out[at] = end - at;
    return end - at;
  };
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
  const [weights, times, counts, features] = [rows.weights, rows.times, rows.counts, rows.features].map(wordsOf);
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
    from += copy(words, from, rows.terms, termOffsets[row], words[at + TERMS]);
    from += copy(words, from, counts, termOffsets[row], words[at + TERMS]);
    copy(words, from, features, 2 * row * width, 2 * width);
  }
  return rows;
}

/** Where each row starts, in the order of the rows' keys; rows with equal keys keep their order. */
export function startsByKey(words: Uint32Array): Uint32Array {
  const starts: number[] = [];
  for (let at = 0; at < words.length; at += words[at]) starts.push(at);
  const keyed = new BigUint64Array(starts.length);
  const halves = wordsOf(keyed);
  for (let row = 0; row < starts.length; row++) {
    halves[2 * row] = starts[row];
    halves[2 * row + 1] = words[starts[row] + KEY];
  }
  keyed.sort();
  return new Uint32Array(starts.length).map((_, row) => halves[2 * row]);
}
