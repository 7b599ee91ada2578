// One document of the correlated topic model: q(θ) = N(m, V) for its logits θ ~ N(μ, Λ⁻¹), given its expected topic
// counts s, which sum to N. Twin: block.h.
import { softmax, sum } from '../../math/shares.js';

/** A kernel's `method` is an index into this. */
export const METHODS = ['cvi', 'laplace', 'delta'] as const;

/** A longer document is scaled down to this: its shares are sharp already, and float32 would lose the prior. */
export const MOST_TOKENS = 10_000;
const LEAST_PIVOT = 1e-4;
const TINY_COUNT = 1e-20;

export interface Prior {
  /** [K] μ and [K, K] Λ */
  mean: Float32Array;
  precision: Float32Array;
}

export interface Document {
  s: Float64Array;
  m: Float64Array;
  v: Float64Array;
}

/** (Λ(m − μ))_k */
export function pullOn({ mean, precision }: Prior, m: Float64Array, k: number): number {
  let pull = 0;
  for (let j = 0; j < m.length; j++) pull += precision[k * m.length + j] * (m[j] - mean[j]);
  return pull;
}

export function ownPrecision({ mean, precision }: Prior, k: number): number {
  return precision[k * mean.length + k];
}

/** Softmax ignores a common shift, so the prior alone settles it: m −= 1ᵀΛ(m − μ) / 1ᵀΛ1. */
function recentre(prior: Prior, m: Float64Array): void {
  const shift = sum(m.map((_, k) => pullOn(prior, m, k))) / sum(prior.precision);
  for (let k = 0; k < m.length; k++) m[k] -= shift;
}

/** A Newton step upwards would overshoot the exponential. */
function guarded(step: number): number {
  return step > 0 ? Math.log1p(step) : step;
}

/** From the counts, plus one token spread as the prior's shares are. */
export function begin(prior: Prior, { s, m, v }: Document): void {
  const shares = softmax(Float64Array.from(prior.mean));
  for (let k = 0; k < m.length; k++) {
    m[k] = Math.log(s[k] + shares[k] + TINY_COUNT);
    v[k] = 1 / (ownPrecision(prior, k) + s[k]);
  }
  recentre(prior, m);
}

/**
 * Climbs g = s − expected − Λ(m − μ) one topic at a time. Moving all at once with this divisor diverges when Λ is
 * badly conditioned.
 */
function climb(prior: Prior, { s, m }: Document, expected: Float64Array, curvature: Float64Array): void {
  for (let k = 0; k < m.length; k++) {
    m[k] += guarded((s[k] - expected[k] - pullOn(prior, m, k)) / (curvature[k] + ownPrecision(prior, k)));
  }
  recentre(prior, m);
}

/**
 * Conjugate-computation VI (Khan & Lin 2017) on the bound of Blei & Lafferty (2007), with r = N softmax(m + v/2).
 * 1/v moves towards h = Λ_kk + r by the share 1/(1 + v²r/2), which keeps it from oscillating.
 */
function stepCvi(prior: Prior, document: Document): void {
  const { s, m, v } = document;
  const r = softmax(
    m.map((mean, k) => mean + v[k] / 2),
    sum(s),
  );
  climb(prior, document, r, r);
  for (let k = 0; k < m.length; k++) {
    const half = (v[k] * r[k]) / 2;
    v[k] = (1 + v[k] * half) / (half + ownPrecision(prior, k) + r[k]);
  }
}

/**
 * The delta method (Wang & Blei 2013, eq. 16), with π = softmax m and w = v(1 − 2π). The gradient of its trace term
 * is −(N/2) π (w − π·w); the one printed in their appendix B lacks N and the weights v.
 */
function stepDelta(prior: Prior, document: Document): void {
  const { s, m, v } = document;
  const [tokens, pi] = [sum(s), softmax(m.slice())];
  for (let k = 0; k < m.length; k++) v[k] = 1 / (ownPrecision(prior, k) + tokens * pi[k] * (1 - pi[k]));
  const w = v.map((variance, k) => variance * (1 - 2 * pi[k]));
  const average = sum(w.map((each, k) => each * pi[k]));
  const expected = pi.map((share, k) => tokens * share * (1 + (w[k] - average) / 2));
  const curvature = pi.map((share, k) => tokens * share * (1 + v[k] / 2));
  climb(prior, document, expected, curvature);
}

/** L, where LLᵀ = Λ + N (diag π − ππᵀ): the precision of Laplace's method (Wang & Blei 2013, eq. 11-13). */
export function factorCurvature({ precision }: Prior, tokens: number, pi: Float64Array): Float64Array {
  const topics = pi.length;
  const lower = new Float64Array(topics * topics);
  for (let i = 0; i < topics; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = precision[i * topics + j] + tokens * pi[i] * (Number(i === j) - pi[j]);
      for (let k = 0; k < j; k++) rest -= lower[i * topics + k] * lower[j * topics + k];
      lower[i * topics + j] = j < i ? rest / lower[j * topics + j] : Math.sqrt(Math.max(rest, LEAST_PIVOT));
    }
  }
  return lower;
}

/** In place: x ← L⁻¹x */
export function solveLower(lower: Float64Array, x: Float64Array): Float64Array {
  for (let i = 0; i < x.length; i++) {
    for (let k = 0; k < i; k++) x[i] -= lower[i * x.length + k] * x[k];
    x[i] /= lower[i * x.length + i];
  }
  return x;
}

function stepLaplace(prior: Prior, { s, m }: Document): void {
  const [tokens, pi] = [sum(s), softmax(m.slice())];
  const lower = factorCurvature(prior, tokens, pi);
  const step = solveLower(
    lower,
    s.map((count, k) => count - tokens * pi[k] - pullOn(prior, m, k)),
  );
  for (let i = m.length - 1; i >= 0; i--) {
    step[i] /= lower[i * m.length + i];
    for (let k = 0; k < i; k++) step[k] -= lower[i * m.length + k] * step[i];
    m[i] += guarded(step[i]);
  }
  recentre(prior, m);
}

/** In the order of METHODS. */
export const STEPS = [stepCvi, stepLaplace, stepDelta];
