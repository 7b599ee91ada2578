// Twins of the kernels for expectations of link functions.
import { logNormalCdf, normalCdf, normalDensity, normalHazard } from '../../math/normal.js';
import { SET_DRAWS } from './flags.js';

/** log Φ(z) and φ(z)/Φ(z), safe in both tails. */
export function normalTerms(count: number, points: Float64Array, logCdfs: Float64Array, hazards: Float64Array): void {
  for (let i = 0; i < count; i++) {
    const z = points[i];
    logCdfs[i] = logNormalCdf(z);
    hazards[i] = normalHazard(z);
  }
}

export interface ProbitMixtureArguments {
  count: number;
  shares: Float64Array;
  noises: Float64Array;
  means: Float64Array;
  variances: Float64Array;
  values: Float64Array;
  slopes: Float64Array;
  curvatures: Float64Array;
}

/**
 * For the link p(f) = Σ_k shares[k] · Φ(f/√noises[k]) and f ~ N(mean, variance): slopes = E p(−f),
 * curvatures = E p′(f), and values = −E ∫_f^∞ p(−u) du, which is E log p(f) when p is the logistic function.
 */
export function probitMixture(given: ProbitMixtureArguments): void {
  const { count, shares, noises, means, variances, values, slopes, curvatures } = given;
  for (let i = 0; i < count; i++) {
    let [spread, slope, curvature] = [0, 0, 0];
    for (let k = 0; k < shares.length; k++) {
      const deviation = Math.sqrt(variances[i] + noises[k]);
      const density = shares[k] * normalDensity(means[i] / deviation);
      slope += shares[k] * normalCdf(-means[i] / deviation);
      curvature += density / deviation;
      spread += density * deviation;
    }
    values[i] = means[i] * slope - spread;
    slopes[i] = slope;
    curvatures[i] = curvature;
  }
}

/** The mean of softmax(means + √variances ∘ ε) over the columns ε of noise[classes, draws]; draws is a multiple of 16. */
export function expectedSoftmax(
  rows: number,
  classes: number,
  draws: number,
  noise: Float32Array,
  means: Float64Array,
  variances: Float64Array,
  probabilities: Float64Array,
): void {
  const odds = new Float64Array(classes);
  probabilities.fill(0, 0, rows * classes);
  for (let row = 0; row < rows * classes; row += classes) {
    for (let draw = 0; draw < draws; draw++) {
      let [largest, total] = [-Infinity, 0];
      for (let c = 0; c < classes; c++) {
        odds[c] = means[row + c] + Math.sqrt(variances[row + c]) * noise[c * draws + draw];
        largest = Math.max(largest, odds[c]);
      }
      for (let c = 0; c < classes; c++) {
        odds[c] = Math.exp(odds[c] - largest);
        total += odds[c];
      }
      for (let c = 0; c < classes; c++) probabilities[row + c] += odds[c] / (total * draws);
    }
  }
}

/** The set of draws that one class of a row takes. */
function setOf(seed: number, c: number, sets: number): number {
  let x = (seed + Math.imul(c, 0x9e3779b1)) | 0;
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return Math.floor(((x >>> 0) * sets) / 2 ** 32);
}

export interface SampleSoftmaxArguments {
  rows: number;
  classes: number;
  sets: number;
  noise: Float32Array;
  seeds: Uint32Array;
  means: Float64Array;
  variances: Float64Array;
  logTotals: Float64Array;
  probabilities: Float64Array;
  curvatures: Float64Array;
}

/**
 * With f = means + √variances ∘ ε and p = softmax(f): the means of log Σ exp f, of p and of p(1 − p). A row's seed
 * picks each class's ε from noise[sets, SET_DRAWS].
 */
export function sampleSoftmax(given: SampleSoftmaxArguments): void {
  const { rows, classes, sets, noise, seeds, means, variances, logTotals, probabilities, curvatures } = given;
  const f = new Float64Array(classes);
  logTotals.fill(0, 0, rows);
  for (const sums of [probabilities, curvatures]) sums.fill(0, 0, rows * classes);
  for (let i = 0, row = 0; i < rows; i++, row += classes) {
    for (let draw = 0; draw < SET_DRAWS; draw++) {
      let [largest, total] = [-Infinity, 0];
      for (let c = 0; c < classes; c++) {
        f[c] = means[row + c] + Math.sqrt(variances[row + c]) * noise[setOf(seeds[i], c, sets) * SET_DRAWS + draw];
        largest = Math.max(largest, f[c]);
      }
      for (let c = 0; c < classes; c++) total += Math.exp(f[c] - largest);
      logTotals[i] += (largest + Math.log(total)) / SET_DRAWS;
      for (let c = 0; c < classes; c++) {
        const p = Math.exp(f[c] - largest) / total;
        probabilities[row + c] += p / SET_DRAWS;
        curvatures[row + c] += (p * (1 - p)) / SET_DRAWS;
      }
    }
  }
}
