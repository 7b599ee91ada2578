import { logNormalCdf, normalCdf, normalDensity, normalHazard } from '../../math/normal.js';

/** log Φ(z) and φ(z)/Φ(z), safe in both tails. */
export function normalTerms(count: number, points: Float64Array, logCdfs: Float64Array, hazards: Float64Array): void {
  for (let i = 0; i < count; i++) {
    const z = points[i];
    logCdfs[i] = logNormalCdf(z);
    hazards[i] = normalHazard(z);
  }
}

/**
 * For the link p(f) = Σ_k shares[k] · Φ(f/√noises[k]) and f ~ N(mean, variance): slopes = E p(−f),
 * curvatures = E p′(f), and values = −E ∫_f^∞ p(−u) du, which is E log p(f) when p is the logistic function.
 */
export function probitMixture(
  count: number,
  shares: Float64Array,
  noises: Float64Array,
  means: Float64Array,
  variances: Float64Array,
  values: Float64Array,
  slopes: Float64Array,
  curvatures: Float64Array,
): void {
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
