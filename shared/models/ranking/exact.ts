// Draws from the exact posterior, which is unified skew-normal (Li 2024, eq. 3.18): θ ~ N(0, diag(scales²)) · Π Φ(dᵀθ).
import { denseKernels, multiply, TRANSPOSE_A } from '../../kernels/dense/index.js';
import { logNormalCdf, normalHazard } from '../../math/normal.js';
import type { Random } from '../../math/random.js';
import { addSites, type Design, forEachEntry, type Gaussian } from '../linear/design.js';
import { applyMatrix, unpackSums } from '../linear/gaussian.js';
import { converge, startPosterior } from '../linear/posterior.js';
import { type Examples, sumsLength } from '../linear/rules.js';
import { invertCholesky } from '../numerics/cholesky.js';

export interface Draws {
  sampler: 'rejection' | 'gibbs';
  /** [draws, p] */
  draws: Float32Array;
}

/** Rejection gives way to Gibbs sampling if it accepts less than this share of its first proposals. */
const LEAST_ACCEPTANCE = 0.05;
const TRIAL_PROPOSALS = 1000;
const BURN_IN = 200;

function rowTimes({ width, values, offsets, columns }: Design, t: number, theta: Float64Array): number {
  const [start, end] = offsets ? [offsets[t], offsets[t + 1]] : [t * width, (t + 1) * width];
  let sum = 0;
  for (let at = start; at < end; at++) sum += values[at] * theta[columns ? columns[at] : at - start];
  return sum;
}

function transposeTimes(design: Design, amounts: Float64Array): Float64Array {
  const sums = new Float64Array(design.width);
  forEachEntry(design, (t, j, value) => {
    sums[j] += value * amounts[t];
  });
  return sums;
}

/**
 * Independent draws. log Φ is concave, so its tangents at `near` lie above it, and the prior times those tangents is a
 * normal to propose from. That accepts far more often than the 2⁻ᵀ of proposing from the prior.
 */
export function drawByRejection(
  { design, weights }: Examples,
  scales: Float64Array,
  near: Float64Array,
  count: number,
  random: Random,
): Float32Array | undefined {
  const touches = weights.map((_, t) => rowTimes(design, t, near));
  const [heights, slopes] = [touches.map(logNormalCdf), touches.map(normalHazard)];
  const centre = transposeTimes(
    design,
    slopes.map((slope, t) => slope * weights[t]),
  ).map((pull, j) => pull * scales[j] ** 2);
  const [draws, theta] = [new Float32Array(count * design.width), new Float64Array(design.width)];
  for (let kept = 0, proposals = 0; kept < count; proposals++) {
    if (proposals === TRIAL_PROPOSALS && kept < LEAST_ACCEPTANCE * proposals) return undefined;
    for (let j = 0; j < theta.length; j++) theta[j] = centre[j] + scales[j] * random.normal();
    let room = -Math.log(random.uniform());
    for (let t = 0; t < design.count && room > 0; t++) {
      const f = rowTimes(design, t, theta);
      room -= weights[t] * (heights[t] + slopes[t] * (f - touches[t]) - logNormalCdf(f));
    }
    if (room > 0) draws.set(theta, design.width * kept++);
  }
  return draws;
}

/** N(mean, 1) cut to above 0; in the tail by Robert's (1995) exponential proposal. */
export function drawPositive(mean: number, random: Random): number {
  const rate = (Math.sqrt(mean * mean + 4) - mean) / 2;
  for (;;) {
    const z = mean > 0 ? mean + random.normal() : -Math.log(random.uniform()) / rate;
    if (mean > 0 ? z > 0 : random.uniform() < Math.exp(-0.5 * (z - mean - rate) ** 2)) return z;
  }
}

/** Eq. 6.11: z ~ N(Dθ, I) cut to z > 0, then θ ~ N(VDᵀz, V) with V = (Σ₀⁻¹ + DᵀD)⁻¹. Weights must be whole. */
export function drawByGibbs(
  examples: Examples,
  scales: Float64Array,
  near: Float64Array,
  count: number,
  random: Random,
): Float32Array {
  const { design, weights } = examples;
  const p = design.width;
  const sums = new Float64Array(sumsLength(p));
  addSites(design, weights, weights, sums);
  const { gram } = unpackSums(p, sums);
  for (let j = 0; j < p; j++) gram[j * p + j] += scales[j] ** -2;
  const factorInverse = new Float64Array(p * p);
  invertCholesky(p, gram, factorInverse);
  const [draws, theta, z] = [new Float32Array(count * p), near.slice(), new Float64Array(design.count)];
  for (let draw = -BURN_IN; draw < count; draw++) {
    for (let t = 0; t < design.count; t++) {
      const mean = rowTimes(design, t, theta);
      z[t] = 0;
      for (let repeat = 0; repeat < weights[t]; repeat++) z[t] += drawPositive(mean, random);
    }
    // θ = L⁻ᵀ(L⁻¹Dᵀz + ε)
    const whitened = applyMatrix(factorInverse, transposeTimes(design, z));
    theta.fill(0);
    for (let k = 0; k < p; k++) {
      const amount = whitened[k] + random.normal();
      for (let j = 0; j <= k; j++) theta[j] += amount * factorInverse[k * p + j];
    }
    if (draw >= 0) draws.set(theta, draw * p);
  }
  return draws;
}

export function drawExactly(examples: Examples, scales: Float64Array, count: number, random: Random): Draws {
  const mode = startPosterior('probit-mode', 'gaussian', scales);
  converge(mode, new Map([[0, examples]]));
  const near = mode.tensors.means.data;
  const draws = drawByRejection(examples, scales, near, count, random);
  return draws
    ? { sampler: 'rejection', draws }
    : { sampler: 'gibbs', draws: drawByGibbs(examples, scales, near, count, random) };
}

/** Writes the draws' mean and covariance. */
export function takeMoments(draws: Float32Array, { mean, covariance }: Gaussian): void {
  const p = mean.length;
  const count = draws.length / p;
  for (let at = 0; at < draws.length; at++) mean[at % p] += draws[at] / count;
  const gaps = Float64Array.from(draws, (x, at) => (x - mean[at % p]) / Math.sqrt(count));
  multiply([p, count, p], gaps, gaps, covariance, TRANSPOSE_A);
}

/** For each row d: the share of draws with dᵀθ > 0, ties counting half, and the mean of Φ(dᵀθ). */
export function averageDraws(
  design: Design,
  draws: Float32Array,
): { confidences: Float64Array; chances: Float64Array } {
  const { count, width, values, offsets, columns } = design;
  const total = draws.length / width;
  const [confidences, chances] = [new Float64Array(count), new Float64Array(count)];
  const [f, logCdfs, unused] = Array.from({ length: 3 }, () => new Float64Array(total));
  for (let t = 0; t < count; t++) {
    const [start, end] = offsets ? [offsets[t], offsets[t + 1]] : [t * width, (t + 1) * width];
    f.fill(0);
    for (let at = start; at < end; at++) {
      const j = columns ? columns[at] : at - start;
      for (let s = 0; s < total; s++) f[s] += values[at] * draws[s * width + j];
    }
    denseKernels().normalTerms(total, f, logCdfs, unused);
    for (let s = 0; s < total; s++) {
      confidences[t] += (1 + Math.sign(f[s])) / 2;
      chances[t] += Math.exp(logCdfs[s]);
    }
  }
  return { confidences: confidences.map((sum) => sum / total), chances: chances.map((sum) => sum / total) };
}
