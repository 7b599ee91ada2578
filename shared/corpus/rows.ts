// What a model sees of the data. This file imports no code, so models may import it.
import type { Numbers, NumbersType } from '../memory/tensors.js';

export type Need = 'required' | 'optional' | 'unused';

/** Which parts of a record a model reads. A training row that lacks a required part is rejected. */
export interface Needs {
  /** `either` lets the input decide: text where there is a text column, else a table. `pairs` are judgements. */
  content: 'text' | 'table' | 'either' | 'pairs';
  time: Need;
  author: Need;
  label: Need;
  /** A row's one group, such as its bag. It takes the author's place in `Rows` and `Lexicon`, so `author` is unused. */
  group?: Need;
  /** The model weighs each word itself, so by default common and rare ones stay. `pairs` adds neighbouring words. */
  words?: 'all' | 'pairs';
  /** A document whose terms come with counts must have whole ones. */
  wholeCounts?: boolean;
  /** A table's label is no class, but a number, or a count with its exposure. They come as `TARGET_FIELDS`. */
  target?: 'number' | 'count';
}

/** With `Needs.target` these are the first fields, and no features. In scoring the target is NaN. */
export const TARGET_FIELDS = ['(target)', '(exposure)'];

/** A feature column of a table. */
export type Field = { name: string; kind: 'number' } | { name: string; kind: 'category'; categories: string[] };

/** The names behind the numbers in `Rows`. On a stream a retired slot holds '' until it is used again. */
export interface Lexicon {
  terms: string[];
  authors: string[];
  labels: string[];
  /** Empty for text. */
  fields: Field[];
}

/** The label of a row that says "winner beats loser". The two are its authors, in that order. */
export const JUDGEMENT = -2;
/** As `JUDGEMENT`, but neither item won. */
export const TIE = -3;

export const isJudgement = (label: number): boolean => label === JUDGEMENT || label === TIE;

/** A batch with its names looked up in the lexicon. Unknown terms and authors are left out. */
export interface Rows {
  count: number;
  /** A hash of each row's content, the same wherever the row is read. */
  hashes: Uint32Array;
  /** Milliseconds since 1970 in UTC; NaN where there is none. */
  times: Float64Array;
  weights: Float32Array;
  /** −1 where the label is missing or unknown. */
  labels: Int32Array;
  /** Row i has authors[authorOffsets[i] … authorOffsets[i + 1]). Offsets start at 0. */
  authorOffsets: Uint32Array;
  authors: Uint32Array;
  /** Row i has the distinct terms[termOffsets[i] … termOffsets[i + 1]), and their counts. Offsets start at 0. */
  termOffsets: Uint32Array;
  terms: Uint32Array;
  counts: Float32Array;
  /** The number of fields. */
  width: number;
  /** [count, width]: a number, or a category's index (−1 if unknown); NaN where missing. */
  features: Float64Array;
  /** In a local step: the rows are drawn from an endless stream's past, and have been counted before. */
  isReplayed?: boolean;
}

/** Where arrays come from, such as an arena. */
export interface Allocator {
  zeros<Data extends Numbers>(type: NumbersType<Data>, length: number): Data;
}

const HEAP: Allocator = { zeros: (type, length) => new type(length) };

/** Zeroed rows with room for the given totals. */
export function allocateRows(count: number, authors: number, terms: number, width: number, from = HEAP): Rows {
  return {
    count,
    hashes: from.zeros(Uint32Array, count),
    times: from.zeros(Float64Array, count),
    weights: from.zeros(Float32Array, count),
    labels: from.zeros(Int32Array, count),
    authorOffsets: from.zeros(Uint32Array, count + 1),
    authors: from.zeros(Uint32Array, authors),
    termOffsets: from.zeros(Uint32Array, count + 1),
    terms: from.zeros(Uint32Array, terms),
    counts: from.zeros(Float32Array, terms),
    width,
    features: from.zeros(Float64Array, count * width),
  };
}

/** Copies the picked rows of each source, in order, into new rows. */
export function gatherRows(picks: { rows: Rows; indices: ArrayLike<number> }[], from = HEAP): Rows {
  let [count, authors, terms] = [0, 0, 0];
  for (const { rows, indices } of picks) {
    count += indices.length;
    for (let n = 0; n < indices.length; n++) {
      authors += rows.authorOffsets[indices[n] + 1] - rows.authorOffsets[indices[n]];
      terms += rows.termOffsets[indices[n] + 1] - rows.termOffsets[indices[n]];
    }
  }
  const out = allocateRows(count, authors, terms, picks[0]?.rows.width ?? 0, from);
  let to = 0;
  for (const { rows, indices } of picks) for (let n = 0; n < indices.length; n++) copyRow(rows, indices[n], out, to++);
  return out;
}

function copyRow(rows: Rows, from: number, out: Rows, to: number): void {
  out.hashes[to] = rows.hashes[from];
  out.times[to] = rows.times[from];
  out.weights[to] = rows.weights[from];
  out.labels[to] = rows.labels[from];
  let author = out.authorOffsets[to];
  for (let i = rows.authorOffsets[from]; i < rows.authorOffsets[from + 1]; i++) out.authors[author++] = rows.authors[i];
  out.authorOffsets[to + 1] = author;
  const { terms, counts } = rows;
  const { terms: outTerms, counts: outCounts } = out;
  let term = out.termOffsets[to];
  for (let i = rows.termOffsets[from], end = rows.termOffsets[from + 1]; i < end; i++, term++) {
    outTerms[term] = terms[i];
    outCounts[term] = counts[i];
  }
  out.termOffsets[to + 1] = term;
  for (let d = 0; d < rows.width; d++) out.features[to * rows.width + d] = rows.features[from * rows.width + d];
}

export function selectRows(rows: Rows, indices: ArrayLike<number>): Rows {
  return gatherRows([{ rows, indices }]);
}

function range(from: number, to: number): Uint32Array {
  return new Uint32Array(Math.max(0, to - from)).map((_, i) => from + i);
}

export function sliceRows(rows: Rows, from: number, to: number): Rows {
  return selectRows(rows, range(from, Math.min(to, rows.count)));
}

export function concatRows(parts: Rows[]): Rows {
  return gatherRows(parts.map((rows) => ({ rows, indices: range(0, rows.count) })));
}

/** Consecutive pieces of at most `size` rows. */
export function splitRows(rows: Rows, size: number): Rows[] {
  return Array.from({ length: Math.ceil(rows.count / size) }, (_, i) => sliceRows(rows, i * size, (i + 1) * size));
}

export function countTokens({ counts }: Rows): number {
  let tokens = 0;
  for (let i = 0; i < counts.length; i++) tokens += counts[i];
  return tokens;
}

/** A text row with no known word teaches nothing, nor a judgement of an unknown item: training skips them. */
export function isEmptyRow(rows: Rows, row: number): boolean {
  if (isJudgement(rows.labels[row])) return rows.authorOffsets[row + 1] - rows.authorOffsets[row] < 2;
  return rows.width === 0 && rows.termOffsets[row] === rows.termOffsets[row + 1];
}

/** Whether a row is kept out of training, to measure quality on. It depends on the row alone. */
export function isHeldOut(hash: number, share: number): boolean {
  return hash < share * 2 ** 32;
}
