// The correlated topic model's kernels, for D documents and K topics. document.ts has the updates.
import { softmax, sum } from '../../math/shares.js';
import {
  begin,
  type Document,
  factorCurvature,
  METHODS,
  MOST_TOKENS,
  ownPrecision,
  type Prior,
  pullOn,
  STEPS,
  solveLower,
} from './document.js';

/** The arguments that every kernel here takes. */
export interface LogitArguments {
  /** [K] μ and [K, K] Λ */
  mean: Float32Array;
  precision: Float32Array;
  method: number;
  /** [D, K] each: expected topic counts, and the logits' means and variances. Laplace's method has no use for v. */
  counts: Float32Array;
  m: Float32Array;
  v: Float32Array;
}

function eachDocument(
  { mean, precision, counts, m: means, v: variances }: LogitArguments,
  visit: (prior: Prior, document: Document, start: number) => void,
): void {
  for (let start = 0; start < counts.length; start += mean.length) {
    const [s, m, v] = [counts, means, variances].map((all) =>
      Float64Array.from(all.subarray(start, start + mean.length)),
    );
    const scale = MOST_TOKENS / Math.max(MOST_TOKENS, sum(s));
    visit({ mean, precision }, { s: s.map((count) => count * scale), m, v }, start);
  }
}

/** Updates m and v. With `fresh` they start from the counts, and otherwise from where they are. */
export function fitLogits(given: LogitArguments & { fresh: number; iterations: number }): void {
  const { method, m, v, fresh, iterations } = given;
  eachDocument(given, (prior, document, start) => {
    if (fresh) begin(prior, document);
    for (let i = 0; i < iterations; i++) STEPS[method](prior, document);
    m.set(document.m, start);
    v.set(document.v, start);
  });
}

/**
 * [D, K]: least + total · softmax m. With `fromOthers`, log E[exp θ_k] under the prior given the document's other
 * logits stands for m_k: what the correlations lead one to expect of a topic before seeing its own words.
 */
export function weighTopics(
  given: LogitArguments & { fromOthers: number; total: number; least: number; weights: Float32Array },
): void {
  const { fromOthers, total, least, weights } = given;
  eachDocument(given, (prior, { m }, start) => {
    const logits = m.map((own, k) => (fromOthers ? own + (0.5 - pullOn(prior, m, k)) / ownPrecision(prior, k) : own));
    for (const [k, weight] of softmax(logits, total).entries()) weights[start + k] = least + weight;
  });
}

/** The columns of L⁻¹, whose inner products are Laplace's V. */
function covarianceRoots(prior: Prior, { s, m }: Document): Float64Array[] {
  const lower = factorCurvature(prior, sum(s), softmax(m.slice()));
  return Array.from(m, (_, k) =>
    solveLower(
      lower,
      m.map((_, j) => Number(j === k)),
    ),
  );
}

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** Adds Σ m to `firsts`, and Σ (mmᵀ + V) to `seconds`: a lower triangle, packed by rows. */
export function sumMoments(given: LogitArguments & { firsts: Float64Array; seconds: Float64Array }): void {
  const { method, firsts, seconds } = given;
  eachDocument(given, (prior, document) => {
    const { m, v } = document;
    const roots = METHODS[method] === 'laplace' ? covarianceRoots(prior, document) : undefined;
    for (let i = 0, cell = 0; i < m.length; i++) {
      firsts[i] += m[i];
      for (let j = 0; j <= i; j++)
        seconds[cell++] += m[i] * m[j] + (roots ? dot(roots[i], roots[j]) : i === j ? v[i] : 0);
    }
  });
}

/** [D, K]: each log share's standard deviation under Laplace's V, to first order: ‖L⁻¹(e_k − π)‖. */
export function logShareErrors(given: LogitArguments & { errors: Float32Array }): void {
  const { errors } = given;
  eachDocument(given, (prior, { s, m }, start) => {
    const pi = softmax(m.slice());
    const lower = factorCurvature(prior, sum(s), pi);
    for (let k = 0; k < m.length; k++) {
      const root = solveLower(
        lower,
        pi.map((share, j) => Number(j === k) - share),
      );
      errors[start + k] = Math.sqrt(dot(root, root));
    }
  });
}
