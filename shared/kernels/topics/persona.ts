// DAPPER's local step (Giaquinto & Banerjee 2018) by CVI (Khan & Lin 2017). docs/dapper.md says where it departs
// from the printed updates.
import { digamma } from '../../math/gamma.js';
import { softmax, sum } from '../../math/shares.js';
import { type ShardArguments, TINY_MASS, temper, wordTable } from './table.js';

/** The prior of each document: P personas in T slices. */
export interface PriorArguments {
  topics: number;
  personas: number;
  /** a and u: [T, P, K] */
  means: Float32Array;
  variances: Float32Array;
  /** Λ = 1/σ²: [K] */
  precision: Float32Array;
  /** [documents] */
  slices: Uint32Array;
  /** δ: [documents, P] */
  delta: Float32Array;
}

/** Until m has taken in the document's words, any persona may yet prove to be its own. */
const OPEN_ITERATIONS = 2;

interface Fit {
  m: Float64Array;
  v: Float64Array;
  tau: Float64Array;
}

/**
 * `countTopics` gives the expected topic counts s under the weights e ∝ exp m. `logWeight` turns δ into
 * E log κ (ψ), or into log E κ, up to a constant.
 */
function fitDocument(
  { personas, means, variances, precision: lambda, slices, delta }: PriorArguments,
  d: number,
  tokens: number,
  iterations: number,
  logWeight: (delta: number) => number,
  countTopics: (e: Float64Array) => ArrayLike<number>,
  least = 0,
): Fit {
  const topics = lambda.length;
  const start = slices[d] * personas * topics;
  const a = means.subarray(start, start + personas * topics);
  // b_p = E log κ_p − ½ Σ Λ (a² + u), up to a constant
  const b = Float64Array.from(delta.subarray(d * personas, (d + 1) * personas), logWeight);
  const tau = softmax(b.slice());
  for (let i = 0; i < a.length; i++) {
    b[Math.floor(i / topics)] -= 0.5 * lambda[i % topics] * (a[i] * a[i] + variances[start + i]);
  }
  const mu = new Float64Array(topics);
  const mixPersonas = (): void => {
    mu.fill(0);
    for (let p = 0; p < personas; p++)
      for (let k = 0; k < topics && tau[p] >= least; k++) mu[k] += tau[p] * a[p * topics + k];
  };
  mixPersonas();
  const m = mu.slice();
  const r = softmax(m.slice(), tokens);
  const v = r.map((rate, k) => 1 / (lambda[k] + rate));
  const e = new Float64Array(topics);
  for (let iteration = 0; iteration < iterations; iteration++) {
    e.set(m);
    const s = countTopics(softmax(e));
    for (let k = 0; k < topics; k++) r[k] = m[k] + v[k] / 2;
    softmax(r, tokens);
    let offset = 0;
    for (let k = 0; k < topics; k++) {
      const h = lambda[k] + r[k];
      const step = (s[k] - r[k] - lambda[k] * (m[k] - mu[k])) / h;
      m[k] += step > 0 ? Math.log1p(step) : step; // a full Newton step would overshoot the exponential
      const y = 1 / (1 + (v[k] * v[k] * r[k]) / 2); // undamped, v oscillates once σ² nears 6
      v[k] = 1 / ((1 - y) / v[k] + y * h);
      offset += lambda[k] * (m[k] - mu[k]);
    }
    // Softmax ignores a common shift of m, so solve for that direction exactly.
    const shift = offset / sum(lambda);
    for (let k = 0; k < topics; k++) m[k] -= shift;
    for (let p = 0; p < personas; p++) tau[p] = iteration >= OPEN_ITERATIONS && tau[p] < least ? -Infinity : b[p];
    for (let p = 0; p < personas; p++) for (let k = 0; k < topics; k++) tau[p] += lambda[k] * a[p * topics + k] * m[k];
    softmax(tau);
    mixPersonas();
  }
  return { m, v, tau };
}

export interface StepArguments extends ShardArguments, PriorArguments {
  /** The table is raised to this power for the word counts only. */
  power: number;
  iterations: number;
  /** Out, and zero before: [keys, K] */
  wordCounts: Float32Array;
  /** Out: s, m and v as [documents, K], and τ as [documents, P] */
  topicCounts: Float32Array;
  m: Float32Array;
  v: Float32Array;
  tau: Float32Array;
}

export function personaStep(given: StepArguments): void {
  const { topics, offsets, places, counts, power, iterations, wordCounts, topicCounts, m, v, tau } = given;
  const plain = wordTable(given);
  const tempered = temper(plain.slice(), power);
  /** Adds c_w φ_w, with φ_w ∝ W_w ⊙ e, at `into[start …]`. */
  const addWord = (table: Float64Array, i: number, e: Float64Array, into: Float32Array, start: number): void => {
    const row = places[i] * topics;
    let mass = TINY_MASS;
    for (let k = 0; k < topics; k++) mass += table[row + k] * e[k];
    const f = counts[i] / mass;
    for (let k = 0; k < topics; k++) into[start + k] += f * table[row + k] * e[k];
  };
  const s = new Float32Array(topics);
  for (let d = 0; d + 1 < offsets.length; d++) {
    const [from, to] = [offsets[d], offsets[d + 1]];
    const fit = fitDocument(given, d, sum(counts.subarray(from, to)), iterations, digamma, (e) => {
      s.fill(0);
      for (let i = from; i < to; i++) addWord(plain, i, e, s, 0);
      return s;
    });
    topicCounts.set(s, d * topics);
    m.set(fit.m, d * topics);
    v.set(fit.v, d * topics);
    tau.set(fit.tau, d * fit.tau.length);
    const e = softmax(fit.m);
    for (let i = from; i < to; i++) addWord(tempered, i, e, wordCounts, places[i] * topics);
  }
}

export interface FitArguments extends PriorArguments {
  iterations: number;
  /** A persona with a smaller τ is left out of the prior's mean, and after the first iterations for good. */
  least: number;
  topicCounts: Float32Array;
  m: Float32Array;
  v: Float32Array;
  tau: Float32Array;
}

/** The same updates with each document's topic counts [documents, K] given. Writes m, v and τ.
 * κ is collapsed too: with ψ(δ), an author's first document would fix their persona for good.
 */
export function fitPersonas(given: FitArguments): void {
  const { topics, slices, iterations, topicCounts, m, v, tau } = given;
  for (let d = 0; d < slices.length; d++) {
    const s = topicCounts.subarray(d * topics, (d + 1) * topics);
    const fit = fitDocument(given, d, sum(s), iterations, Math.log, () => s, given.least);
    m.set(fit.m, d * topics);
    v.set(fit.v, d * topics);
    tau.set(fit.tau, d * fit.tau.length);
  }
}

export interface MixArguments extends PriorArguments {
  strength: number;
  least: number;
  alpha: Float32Array;
}

/** The Dirichlet that stands in for each document's prior: α = least + strength · Σ_p E κ_p softmax(a_p + σ²/2). */
export function mixPriors(given: MixArguments): void {
  const { topics, personas, means: a, precision, slices, delta, strength, least, alpha } = given;
  const shares = new Float64Array(topics);
  for (let d = 0; d < slices.length; d++) {
    const total = sum(delta.subarray(d * personas, (d + 1) * personas));
    alpha.fill(least, d * topics, (d + 1) * topics);
    for (let p = 0; p < personas; p++) {
      for (let k = 0; k < topics; k++) shares[k] = a[(slices[d] * personas + p) * topics + k] + 0.5 / precision[k];
      softmax(shares, (strength * delta[d * personas + p]) / total);
      for (let k = 0; k < topics; k++) alpha[d * topics + k] += shares[k];
    }
  }
}

export interface SumArguments extends PriorArguments {
  m: Float32Array;
  v: Float32Array;
  tau: Float32Array;
  /** Each document's row of `sliceSums`. */
  slicePlaces: Uint32Array;
  /** Added to. A row is S = Σ τ m as [P, K], then n = Σ τ as [P], then the number of documents. */
  sliceSums: Float32Array;
  /** Added to: R = Σ [v + Σ_p τ_p ((m − a_p)² + u_p)], [K] */
  spread: Float32Array;
}

export function sumPersonas(given: SumArguments): void {
  const { topics, personas, means: a, variances: u, slices, m, v, tau, slicePlaces, sliceSums, spread } = given;
  const width = personas * (topics + 1) + 1;
  for (let d = 0; d < slices.length; d++) {
    const row = slicePlaces[d] * width;
    sliceSums[row + width - 1] += 1;
    for (let k = 0; k < topics; k++) spread[k] += v[d * topics + k];
    for (let p = 0; p < personas; p++) {
      const share = tau[d * personas + p];
      sliceSums[row + personas * topics + p] += share;
      for (let k = 0; k < topics; k++) {
        const cell = (slices[d] * personas + p) * topics + k;
        sliceSums[row + p * topics + k] += share * m[d * topics + k];
        spread[k] += share * ((m[d * topics + k] - a[cell]) ** 2 + u[cell]);
      }
    }
  }
}
