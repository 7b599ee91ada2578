// The softmax likelihood, by sampling and by a bound, and the predictions of all its relatives.
import { denseKernels, SET_DRAWS } from '../../../kernels/dense/index.js';
import { Random } from '../../../math/random.js';
import type { Likelihood, Marginals } from './likelihood.js';

const DRAWS = 256;
/** In training, each latent of a row takes one of the sets of draws that this many classes' noise is cut into. */
const POOL_CLASSES = 64;

/** [classes, DRAWS], for the most classes met so far. A class's draws do not depend on how many there are. */
let noise = new Float32Array(0);

/** Opposite pairs of normal draws, scaled to a variance of exactly 1. */
function drawNoise(classes: number): Float32Array<ArrayBuffer> {
  const draws = new Float32Array(classes * DRAWS);
  for (let c = 0; c < classes; c++) {
    const random = new Random(c);
    const half = Array.from({ length: DRAWS / 2 }, () => random.normal());
    const scale = Math.sqrt(half.length) / Math.hypot(...half);
    for (const [n, x] of half.entries()) draws.set([x * scale, -x * scale], c * DRAWS + 2 * n);
  }
  return draws;
}

function noiseFor(classes: number): Float32Array {
  if (noise.length < classes * DRAWS) noise = drawNoise(classes);
  return noise;
}

/** E softmax(f), over fixed draws, so that a row's probabilities repeat exactly. */
export function predictSoftmax({ count, latents, mu, s }: Marginals, probabilities: Float64Array): void {
  denseKernels().expectedSoftmax(count, latents, DRAWS, noiseFor(latents), mu, s, probabilities);
  normaliseRows(latents, probabilities.subarray(0, count * latents));
}

export function normaliseRows(width: number, values: Float64Array): void {
  for (let row = 0; row < values.length; row += width) {
    let total = 0;
    for (let at = row; at < row + width; at++) total += values[at];
    for (let at = row; at < row + width; at++) values[at] /= total;
  }
}

/** With p = softmax(f), over a few fresh draws:  e = E log p_y,  g = onehot(y) − E p,  γ = E p(1 − p). */
export const sampledSoftmax: Likelihood = {
  binary: false,

  expect({ count, latents, mu, s, labels, seeds }, { e, g, gamma }): void {
    const sets = (POOL_CLASSES * DRAWS) / SET_DRAWS;
    const draws = {
      rows: count,
      classes: latents,
      sets,
      noise: noiseFor(POOL_CLASSES),
      seeds,
      means: mu,
      variances: s,
    };
    denseKernels().sampleSoftmax({ ...draws, logTotals: e, probabilities: g, curvatures: gamma });
    for (let at = 0; at < count * latents; at++) g[at] = -g[at];
    for (let i = 0; i < count; i++) {
      e[i] = mu[i * latents + labels[i]] - e[i];
      g[i * latents + labels[i]] += 1;
    }
  },

  predict: predictSoftmax,
};

/** Liu et al. (2019), eq. 25:  e = −log(1 + Σ_{c≠y} U_c),  U_c = exp(μ_c − μ_y + (s_c + s_y)/2). */
export const softmaxBound: Likelihood = {
  binary: false,
  sharpened: { deviation: 0.2 },

  expect({ count, latents, mu, s, labels }, { e, g, gamma }): void {
    for (let i = 0; i < count; i++) {
      const [start, end, own] = [i * latents, (i + 1) * latents, i * latents + labels[i]];
      let [largest, total] = [0, 0];
      for (let c = start; c < end; c++) {
        gamma[c] = c === own ? 0 : mu[c] - mu[own] + (s[c] + s[own]) / 2;
        largest = Math.max(largest, gamma[c]);
      }
      for (let c = start; c < end; c++) {
        gamma[c] = Math.exp(gamma[c] - largest);
        total += gamma[c];
      }
      for (let c = start; c < end; c++) {
        gamma[c] /= total;
        g[c] = -gamma[c];
      }
      e[i] = -largest - Math.log(total);
      gamma[own] = 1 - gamma[own];
      g[own] = gamma[own];
    }
  },

  predict: predictSoftmax,
};
