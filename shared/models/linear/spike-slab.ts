// Spike-and-slab logistic regression (Clara 2021): q(θⱼ) = γⱼ N(μⱼ, σⱼ²) + (1 − γⱼ) δ₀, one coordinate at a time.
import { normalCdf, normalDensity } from '../../math/normal.js';
import { byColumn, type Gaussian } from './design.js';
import { unpackSums } from './gaussian.js';
import { type Examples, sigmoid } from './rules.js';

export type SlabPrior = {
  slab: 'laplace' | 'gaussian';
  /** γ₀ */
  share: number;
};

/** Column 0 is the intercept, which is always included, under a Gaussian slab. */
export interface Slabs extends Gaussian {
  prior: SlabPrior;
  scales: Float64Array;
  mu: Float64Array;
  sigma: Float64Array;
  gamma: Float64Array;
}

export interface Coordinate {
  mu: number;
  sigma: number;
  gamma: number;
}

const NEWTON = { steps: 30, halvings: 30, tolerance: 1e-6 };
const MAX_SWEEPS = 2000;
const TOLERANCE = 3e-4;

/** KL(N(μ, σ²) ‖ slab) */
function slabDivergence(slab: SlabPrior['slab'], scale: number, mu: number, sigma: number): number {
  if (slab === 'gaussian') return (mu * mu + sigma * sigma) / (2 * scale * scale) - Math.log(sigma / scale) - 0.5;
  const size = 2 * sigma * normalDensity(mu / sigma) + mu * (2 * normalCdf(mu / sigma) - 1);
  return size / scale - Math.log(sigma / scale) - 0.5 + 0.5 * Math.log(2 / Math.PI);
}

/** Propositions 3.8 to 3.10: the best q(θⱼ) where the rows give it the factor exp(Bθ − ½Aθ²). */
export function bestCoordinate({ slab, share }: SlabPrior, scale: number, a: number, b: number): Coordinate {
  const cost = (m: number, s: number): number => slabDivergence(slab, scale, m, s) + 0.5 * a * (m * m + s * s) - b * m;
  let sigma = (a + (slab === 'gaussian' ? 1 : 2 / Math.PI) / (scale * scale)) ** -0.5;
  let mu = b * sigma * sigma;
  let least = cost(mu, sigma);
  // The cost is convex, so Newton's method with halved steps finds its minimum.
  for (let step = 0; slab === 'laplace' && step < NEWTON.steps; step++) {
    const u = mu / sigma;
    const k = (2 * normalDensity(u)) / (scale * sigma);
    const [byMu, bySigma] = [(2 * normalCdf(u) - 1) / scale + a * mu - b, (k + a) * sigma - 1 / sigma];
    const [mm, ms, ss] = [k + a, -k * u, k * u * u + 1 / (sigma * sigma) + a];
    const determinant = mm * ss - ms * ms;
    const [dMu, dSigma] = [(ss * byMu - ms * bySigma) / determinant, (mm * bySigma - ms * byMu) / determinant];
    if (!(Math.abs(dMu) + Math.abs(dSigma) > NEWTON.tolerance * sigma)) break;
    for (let halvings = 0, t = 1; halvings < NEWTON.halvings; halvings++, t /= 2) {
      const tried = t * dSigma < sigma ? cost(mu - t * dMu, sigma - t * dSigma) : Infinity;
      if (tried > least) continue;
      [mu, sigma, least] = [mu - t * dMu, sigma - t * dSigma, tried];
      break;
    }
  }
  return { mu, sigma, gamma: sigmoid(Math.log(share / (1 - share)) - least) };
}

const ALWAYS: SlabPrior = { slab: 'gaussian', share: 1 };

/** Returns the change in E θⱼ. */
function updateCoordinate(q: Slabs, j: number, a: number, b: number): number {
  const { mu, sigma, gamma } = bestCoordinate(j === 0 ? ALWAYS : q.prior, q.scales[j], a, b);
  const change = gamma * mu - q.mean[j];
  [q.mu[j], q.sigma[j], q.gamma[j], q.mean[j]] = [mu, sigma, gamma, gamma * mu];
  q.covariance[j] = gamma * (sigma * sigma + (1 - gamma) * mu * mu);
  return change;
}

/** One sweep from the sums G and g alone. */
export function sweepSums(q: Slabs, sums: Float64Array): void {
  const p = q.mean.length;
  const { gram, shift } = unpackSums(p, sums);
  for (let j = 0; j < p; j++) {
    let b = shift[j];
    for (let k = 0; k < p; k++) if (k !== j) b -= gram[j * p + k] * q.mean[k];
    updateCoordinate(q, j, gram[j * p + j], b);
  }
}

/** KL(q ‖ prior) */
export function slabsDivergence({ prior: { slab, share }, scales, mu, sigma, gamma }: Slabs): number {
  const relative = (x: number, y: number): number => (x > 0 ? x * Math.log(x / y) : 0);
  let total = slabDivergence('gaussian', scales[0], mu[0], sigma[0]);
  for (let j = 1; j < mu.length; j++) {
    const choice = relative(gamma[j], share) + relative(1 - gamma[j], 1 - share);
    total += choice + gamma[j] * slabDivergence(slab, scales[j], mu[j], sigma[j]);
  }
  return total;
}

/**
 * Algorithm 1, on all rows, in the order of the columns; optima are local, so put the most telling first. A sweep costs
 * a few passes over the entries that are not zero. Returns the bound, and the last sweep's largest change.
 */
export function fitSlabs(
  q: Slabs,
  { design, labels, weights }: Examples,
  maxSweeps = MAX_SWEEPS,
): { bound: number; change: number } {
  const { offsets, columns: rows, values } = byColumn(design);
  const [m, v, w, residuals] = Array.from({ length: 4 }, () => new Float64Array(design.count));
  const addColumn = (j: number): void => {
    const [mean, variance] = [q.mean[j], q.covariance[j]];
    for (let at = offsets[j]; at < offsets[j + 1]; at++) {
      m[rows[at]] += values[at] * mean;
      v[rows[at]] += values[at] * values[at] * variance;
    }
  };
  const tilt = (): number => {
    let expected = 0;
    for (let i = 0; i < design.count; i++) {
      const c = Math.max(Math.sqrt(m[i] * m[i] + v[i]), Number.EPSILON);
      w[i] = (weights[i] * Math.tanh(c / 2)) / (2 * c);
      residuals[i] = weights[i] * (labels[i] - 0.5) - w[i] * m[i];
      expected += weights[i] * ((labels[i] - 0.5) * m[i] - c / 2 - Math.log1p(Math.exp(-c)));
      m[i] = v[i] = 0;
    }
    return expected;
  };
  for (let j = 0; j < design.width; j++) addColumn(j);
  let [expected, largest] = [tilt(), Infinity];
  for (let sweep = 0; sweep < maxSweeps && largest >= TOLERANCE; sweep++) {
    largest = 0;
    for (let j = 0; j < design.width; j++) {
      let [a, b] = [0, 0];
      for (let at = offsets[j]; at < offsets[j + 1]; at++) {
        a += w[rows[at]] * values[at] * values[at];
        b += values[at] * residuals[rows[at]];
      }
      const gamma = q.gamma[j];
      const change = updateCoordinate(q, j, a, b + a * q.mean[j]);
      for (let at = offsets[j]; at < offsets[j + 1]; at++) residuals[rows[at]] -= w[rows[at]] * values[at] * change;
      addColumn(j);
      largest = Math.max(largest, Math.abs(change), Math.abs(q.gamma[j] - gamma));
    }
    expected = tilt();
  }
  return { bound: expected - slabsDivergence(q), change: largest };
}
