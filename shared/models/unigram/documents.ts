// A document's terms in the hierarchical unigram model (Wang & Blei 2013, section 2.2). Each document draws its own
// word rates z ~ Dir(a), with A = Σ a, and then N words with counts x. Here z is integrated out.
import type { Rows } from '../../corpus/rows.js';
import { digamma, logGamma } from '../../math/gamma.js';
import { largest } from '../../math/shares.js';
import type { Arena } from '../../memory/arena.js';
import { compactKeys, type KeyedStatistic, type Statistic } from '../statistics.js';

/** Up to this count, a difference of log Γ or of ψ is quicker and more accurate term by term. */
const SUMMED_COUNT = 8;

export interface Dirichlet {
  /** [V] */
  a: Float64Array;
  A: number;
}

/** A word's sums are S_w = Σ_d a_w [ψ(a_w + x_dw) − ψ(a_w)] and its tokens. */
export const WORD = { S: 0, tokens: 1, width: 2 };
/** The totals are R = Σ_d [ψ(A + N_d) − ψ(A)] and the documents' weight. */
export const TOTAL = { R: 0, documents: 1, width: 2 };

export type UnigramSums = { words: KeyedStatistic<Float64Array>; totals: Statistic<Float64Array> };

/** a [ψ(a + x) − ψ(a)]: how many of x tokens are fresh draws, and not repeats. It is 1 for x = 1. */
export function freshDraws(a: number, x: number): number {
  if (x > SUMMED_COUNT) return a * (digamma(a + x) - digamma(a));
  let draws = Math.min(x, 1);
  for (let j = 1; j < x; j++) draws += a / (a + j);
  return draws;
}

/** log Γ(a + x) − log Γ(a) */
function logRising(a: number, x: number): number {
  if (x > SUMMED_COUNT) return logGamma(a + x) - logGamma(a);
  let product = 1;
  for (let j = 0; j < x; j++) product *= a + j;
  return Math.log(product);
}

export function lengthOf({ termOffsets, counts }: Rows, d: number): number {
  let N = 0;
  for (let i = termOffsets[d]; i < termOffsets[d + 1]; i++) N += counts[i];
  return N;
}

/** The local step. It touches a document's own words only. */
export function sumDocuments({ a, A }: Dirichlet, rows: Rows, arena: Arena): UnigramSums {
  const { termOffsets, terms, counts, weights } = rows;
  const { keys, places } = compactKeys(terms, arena);
  const words = arena.zeros(Float64Array, keys.length * WORD.width);
  const totals = arena.zeros(Float64Array, TOTAL.width);
  for (let d = 0; d < rows.count; d++) {
    const weight = weights[d];
    let N = 0;
    for (let i = termOffsets[d], end = termOffsets[d + 1]; i < end; i++) {
      const x = counts[i];
      const at = places[i] * WORD.width;
      words[at + WORD.S] += x === 1 ? weight : weight * freshDraws(a[terms[i]], x);
      words[at + WORD.tokens] += weight * x;
      N += x;
    }
    totals[TOTAL.R] += (weight * freshDraws(A, N)) / A;
    totals[TOTAL.documents] += weight;
  }
  return { words: { data: words, keys, width: WORD.width }, totals: { data: totals } };
}

/** Of the words in their order: log Γ(A) − log Γ(A + N) + Σ_w [log Γ(a_w + x_w) − log Γ(a_w)]. */
export function logProbabilityOf({ a, A }: Dirichlet, rows: Rows, d: number): number {
  let logProbability = 0;
  for (let i = rows.termOffsets[d]; i < rows.termOffsets[d + 1]; i++)
    logProbability += logRising(a[rows.terms[i]], rows.counts[i]);
  return logProbability - logRising(A, lengthOf(rows, d));
}

/**
 * The mean of −log(a_w/A) over distinct words; null if there is none. The log probability a word would not serve,
 * since it forgives a foreign word's repeats.
 */
export function surpriseOf({ a, A }: Dirichlet, { termOffsets, terms }: Rows, d: number): number | null {
  const [from, to] = [termOffsets[d], termOffsets[d + 1]];
  let total = 0;
  for (let i = from; i < to; i++) total -= Math.log(a[terms[i]] / A);
  return to > from ? total / (to - from) : null;
}

/** The terms with the largest x_w log[(a_w + x_w) A / ((A + N) a_w)], where that is above 0. */
export function keywordsOf({ a, A }: Dirichlet, rows: Rows, d: number, most: number): number[] {
  const [from, to] = [rows.termOffsets[d], rows.termOffsets[d + 1]];
  const shrinkage = Math.log1p(lengthOf(rows, d) / A);
  const gains = new Float64Array(to - from);
  for (let i = from; i < to; i++) {
    gains[i - from] = rows.counts[i] * (Math.log1p(rows.counts[i] / a[rows.terms[i]]) - shrinkage);
  }
  return largest(gains, most)
    .filter((n) => gains[n] > 0)
    .map((n) => rows.terms[from + n]);
}

/** Σ log p(next = w) over the hidden tokens of document d, where p(next = w) = (a_w + x_w)/(A + N). */
export function completionOf({ a, A }: Dirichlet, observed: Rows, hidden: Rows, d: number): number {
  const seen = new Map<number, number>();
  for (let i = observed.termOffsets[d]; i < observed.termOffsets[d + 1]; i++)
    seen.set(observed.terms[i], observed.counts[i]);
  const total = A + lengthOf(observed, d);
  let logProbability = 0;
  for (let i = hidden.termOffsets[d]; i < hidden.termOffsets[d + 1]; i++) {
    const w = hidden.terms[i];
    logProbability += hidden.counts[i] * Math.log((a[w] + (seen.get(w) ?? 0)) / total);
  }
  return logProbability;
}
