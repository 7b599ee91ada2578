// Rows end to end as 32-bit words, so that any run of them is one read. The spool never outlives its process.
// shared/kernels/packed has the layout.
import { allocateRows, type Rows } from '../../shared/corpus/rows.js';
import { packedKernels } from '../../shared/kernels/packed/index.js';
import { AUTHORS, copyWords, HASH, HEADER, LABEL, TERMS, TIME, WEIGHT } from '../../shared/kernels/packed/packed.js';

/** The entries of some rows: those of row i are words[offsets[i] … offsets[i + 1]). */
export interface Entries {
  words: Uint32Array;
  offsets: Uint32Array;
}

function wordsOf(view: ArrayBufferView): Uint32Array {
  return new Uint32Array(view.buffer, view.byteOffset, view.byteLength / 4);
}

/** Counts are above 0. `room` has two words for each term. */
export function packEntries(starts: Uint32Array, terms: Uint32Array, counts: Float32Array, room: Uint32Array): Entries {
  const offsets = new Uint32Array(starts.length);
  packedKernels().packEntries(starts, terms, counts, room, offsets);
  return { words: room.subarray(0, offsets[starts.length - 1]), offsets };
}

/** A batch whose terms have yet to get the lexicon's numbers. */
export interface Untranslated {
  /** All but the terms. */
  rows: Rows;
  entries: Entries;
  /** −1 for an unknown term. */
  translation: Int32Array;
  /** If that gives two terms one number, a zero for each number. */
  sums: Float32Array | undefined;
}

/** The most words that `packRows` writes. */
export function packedLength({ rows, entries }: Untranslated): number {
  return rows.count * (HEADER + 2 * rows.width) + rows.authors.length + entries.words.length;
}

/** Returns the known tokens of each row. */
export function packRows({ rows, entries, translation, sums }: Untranslated, out: Uint32Array): Float64Array {
  const tokens = new Float64Array(rows.count);
  packedKernels().packRows({
    entryOffsets: entries.offsets,
    entries: entries.words,
    authorOffsets: rows.authorOffsets,
    authors: rows.authors,
    hashes: rows.hashes,
    labels: wordsOf(rows.labels),
    weights: wordsOf(rows.weights),
    times: wordsOf(rows.times),
    features: wordsOf(rows.features),
    featureWords: 2 * rows.width,
    translation,
    sums: sums ?? new Float32Array(0),
    out,
    tokens,
  });
  return tokens;
}

/** Where the rows of `words` start: at most `count` of them, after the first `skip`. */
export function rowStarts(words: Uint32Array, skip = 0, count = Infinity): Uint32Array {
  const starts: number[] = [];
  for (let at = 0, row = 0; at < words.length && row < skip + count; at += words[at], row++) {
    if (row >= skip) starts.push(at);
  }
  return new Uint32Array(starts);
}

export function unpackRows(words: Uint32Array, starts: Uint32Array, width: number): Rows {
  let [authorCount, termCount] = [0, 0];
  for (let row = 0; row < starts.length; row++) {
    authorCount += words[starts[row] + AUTHORS];
    termCount += words[starts[row] + TERMS];
  }
  const rows = allocateRows(starts.length, authorCount, termCount, width);
  const [weights, times, features] = [rows.weights, rows.times, rows.features].map(wordsOf);
  const { authorOffsets, termOffsets } = rows;
  const spans = new Uint32Array(2 * starts.length);
  for (let row = 0; row < starts.length; row++) {
    const at = starts[row];
    rows.hashes[row] = words[at + HASH];
    rows.labels[row] = words[at + LABEL];
    weights[row] = words[at + WEIGHT];
    copyWords(words, at + TIME, times, 2 * row, 2);
    authorOffsets[row + 1] = authorOffsets[row] + words[at + AUTHORS];
    termOffsets[row + 1] = termOffsets[row] + words[at + TERMS];
    const from = at + HEADER + copyWords(words, at + HEADER, rows.authors, authorOffsets[row], words[at + AUTHORS]);
    spans[2 * row] = from + copyWords(words, from, features, 2 * row * width, 2 * width);
    spans[2 * row + 1] = at + words[at];
  }
  packedKernels().unpackEntries(words, spans, rows.terms, rows.counts);
  return rows;
}

/** Copies the rows at `starts` to `room`, in the order of their keys, and returns the copy. */
export function sortByKey(words: Uint32Array, starts: Uint32Array, room: Uint32Array): Uint32Array {
  return room.subarray(0, packedKernels().sortRows(words, starts, room));
}
