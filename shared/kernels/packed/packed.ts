// Twins of the kernels for packed rows: rows end to end as 32-bit words.
// A row: length, shuffle key, hash, label, weight, time (2), authors, terms; then the authors, features and entries.
// An entry is a term in 24 bits and its count in 8. A count that does not fit is 0 there, and follows as a float.

export const [KEY, HASH, LABEL, WEIGHT, TIME, AUTHORS, TERMS, HEADER] = [1, 2, 3, 4, 5, 7, 8, 9];

const float = new Float32Array(1);
const floatBits = new Uint32Array(float.buffer);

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

export function copyWords(from: Uint32Array, start: number, to: Uint32Array, at: number, length: number): number {
  for (let i = 0; i < length; i++) to[at + i] = from[start + i];
  return length;
}

/**
 * Row i has terms[starts[i] … starts[i + 1]), with counts above 0. Its entries go to words[offsets[i] … offsets[i + 1]).
 * `words` has room for two for each term.
 */
export function packEntries(
  starts: Uint32Array,
  terms: Uint32Array,
  counts: Float32Array,
  words: Uint32Array,
  offsets: Uint32Array,
): void {
  let at = 0;
  offsets[0] = 0;
  for (let row = 1; row < starts.length; row++) {
    for (let i = starts[row - 1], end = starts[row]; i < end; i++) at = putEntry(words, at, terms[i], counts[i]);
    offsets[row] = at;
  }
}

export interface PackRowsArguments {
  /** [rows + 1] */
  entryOffsets: Uint32Array;
  entries: Uint32Array;
  /** [rows + 1] */
  authorOffsets: Uint32Array;
  authors: Uint32Array;
  hashes: Uint32Array;
  /** These four are the bits of the rows' numbers. */
  labels: Uint32Array;
  weights: Uint32Array;
  times: Uint32Array;
  features: Uint32Array;
  /** Words of `features` in a row. */
  featureWords: number;
  /** The number that each term gets, or −1 to leave it out. */
  translation: Int32Array;
  /** If two terms get one number, a zero for each number; else empty. */
  sums: Float32Array;
  out: Uint32Array;
  /** out [rows]: the tokens that were kept */
  tokens: Float64Array;
}

/** Two forms of a word become one entry. Returns the new end. */
function merge(sums: Float32Array, out: Uint32Array, row: number, start: number, end: number): number {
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
  out[row + TERMS] = distinct.length;
  return at;
}

/** Writes the rows with their terms translated, and keys of 0. Returns the words written. */
export function packRows(given: PackRowsArguments): number {
  const { entryOffsets, entries, authorOffsets, featureWords, translation, sums, out, tokens } = given;
  let end = 0;
  for (let row = 0; row + 1 < entryOffsets.length; row++) {
    const at = end;
    out[at + KEY] = 0;
    out[at + HASH] = given.hashes[row];
    out[at + LABEL] = given.labels[row];
    out[at + WEIGHT] = given.weights[row];
    copyWords(given.times, 2 * row, out, at + TIME, 2);
    out[at + AUTHORS] = authorOffsets[row + 1] - authorOffsets[row];
    end += HEADER + copyWords(given.authors, authorOffsets[row], out, at + HEADER, out[at + AUTHORS]);
    end += copyWords(given.features, row * featureWords, out, end, featureWords);
    const start = end;
    out[at + TERMS] = tokens[row] = 0;
    for (let i = entryOffsets[row]; i < entryOffsets[row + 1]; i++) {
      const term = translation[entries[i] >>> 8];
      const count = entries[i] & 255;
      if (count === 0) i++;
      if (term < 0) continue;
      out[end++] = (term << 8) | count;
      if (count === 0) out[end++] = entries[i];
      tokens[row] += count || floatOf(entries[i]);
      out[at + TERMS]++;
    }
    if (sums.length > 0) end = merge(sums, out, at, start, end);
    out[at] = end - at;
  }
  return end;
}

/** Copies the rows that begin at `starts`, which rise, to `out` in the order of their keys. Returns the words written. */
export function sortRows(words: Uint32Array, starts: Uint32Array, out: Uint32Array): number {
  let end = 0;
  for (const start of starts.toSorted((a, b) => words[a + KEY] - words[b + KEY] || a - b)) {
    end += copyWords(words, start, out, end, words[start]);
  }
  return end;
}

/** The entries of row i are words[spans[2i] … spans[2i + 1]). They go to `terms` and `counts`, row after row. */
export function unpackEntries(words: Uint32Array, spans: Uint32Array, terms: Uint32Array, counts: Float32Array): void {
  for (let row = 0, i = 0; row < spans.length; row += 2) {
    for (let at = spans[row]; at < spans[row + 1]; i++) {
      const entry = words[at++];
      terms[i] = entry >>> 8;
      counts[i] = entry & 255 || floatOf(words[at++]);
    }
  }
}
