// The collapsed fit: the mode of θ = log a under the prior θ_w ~ N(m, s²), that prior, and the common factor on a.
import type { Rows } from '../../corpus/rows.js';
import { sum } from '../../math/shares.js';
import { type Dirichlet, freshDraws, lengthOf } from './documents.js';

const MOST_ITERATIONS = 50;
/** Newton's steps converge quadratically, so what is left after one this small is of the order of its square. */
const LAST_STEP = 1e-3;
/** Where all words are equally common s² falls for ever, and from 0 it could not rise again. */
const LEAST_PRIOR_VARIANCE = 1e-3;
/** A is searched between these. At the upper end a word's repeats are chance, and the model is a plain unigram. */
const TOTAL_RANGE = { least: 2 ** -4, most: 2 ** 24 };
const LOG_FACTOR_TOLERANCE = 1e-3;
/** A slope under this, a document, is rounding error: as with documents of one word, which say nothing of A. */
const FLAT_SLOPE = 1e-9;

export type Prior = { mean: number; variance: number };

/** What the corpus says, as `sumDocuments` sums it. */
export interface Evidence {
  /** [V] */
  S: Float64Array;
  R: number;
  /** D */
  documents: number;
}

/** Solves S − R a − (θ − m)/s² = 0 for each word, in place. */
export function solveRates(theta: Float64Array, { S, R }: Evidence, { mean, variance }: Prior): void {
  for (let w = 0; w < theta.length; w++) {
    for (let n = 0, delta = Infinity; n < MOST_ITERATIONS && Math.abs(delta) > LAST_STEP; n++) {
      const expected = R * Math.exp(theta[w]);
      delta = (S[w] - expected - (theta[w] - mean) / variance) / (expected + 1 / variance);
      // Upwards, Newton's step overshoots exponentially.
      theta[w] += delta > 0 ? Math.log1p(delta) : delta;
    }
  }
}

/** m = mean θ, and s² = var θ + mean 1/(R a + 1/s²). */
export function fitPrior(theta: Float64Array, R: number, { variance }: Prior): Prior {
  const mean = sum(theta) / theta.length;
  let squares = 0;
  for (let w = 0; w < theta.length; w++)
    squares += (theta[w] - mean) ** 2 + 1 / (R * Math.exp(theta[w]) + 1 / variance);
  return { mean, variance: Math.max(LEAST_PRIOR_VARIANCE, squares / theta.length) };
}

/** ∂ log p(rows)/∂ log c, for the rates c·a. */
function slopeAt({ a, A }: Dirichlet, rows: Rows, c: number): number {
  const { termOffsets, terms, counts, weights } = rows;
  let slope = 0;
  for (let d = 0; d < rows.count; d++) {
    let draws = -freshDraws(c * A, lengthOf(rows, d));
    for (let i = termOffsets[d]; i < termOffsets[d + 1]; i++)
      draws += counts[i] === 1 ? 1 : freshDraws(c * a[terms[i]], counts[i]);
    slope += weights[d] * draws;
  }
  return slope;
}

/** The logarithm of the common factor on a under which the rows are likeliest. The solves alone hardly move A. */
export function searchFactor(rates: Dirichlet, rows: Rows): number {
  const slope = (logFactor: number): number => slopeAt(rates, rows, Math.exp(logFactor));
  const first = slope(0);
  if (Math.abs(first) <= FLAT_SLOPE * sum(rows.weights)) return 0;
  const sign = Math.sign(first);
  const limit = Math.max(0, sign * Math.log((sign > 0 ? TOTAL_RANGE.most : TOTAL_RANGE.least) / rates.A));
  // Strides grow until the slope turns, and the last is then halved.
  let [near, far] = [0, Math.min(limit, LOG_FACTOR_TOLERANCE)];
  while (near < limit && sign * slope(sign * far) > 0) [near, far] = [far, Math.min(limit, 4 * far)];
  while (far - near > LOG_FACTOR_TOLERANCE) {
    const middle = (near + far) / 2;
    if (sign * slope(sign * middle) > 0) near = middle;
    else far = middle;
  }
  return sign * near;
}
