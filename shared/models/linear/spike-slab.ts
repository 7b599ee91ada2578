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

/** A step this short, in units of σ, leaves an error of about its square. */
const NEWTON = { steps: 50, lastStep: 1e-3 };
const MAX_SWEEPS = 2000;
const TOLERANCE = 3e-4;

/** KL(N(μ, σ²) ‖ slab) */
function slabDivergence(slab: SlabPrior['slab'], scale: number, mu: number, sigma: number): number {
  if (slab === 'gaussian') return (mu * mu + sigma * sigma) / (2 * scale * scale) - Math.log(sigma / scale) - 0.5;
  const size = 2 * sigma * normalDensity(mu / sigma) + mu * (2 * normalCdf(mu / sigma) - 1);
  return size / scale - Math.log(sigma / scale) - 0.5 + 0.5 * Math.log(2 / Math.PI);
}

function costOf(slab: SlabPrior['slab'], scale: number, a: number, b: number, mu: number, sigma: number): number {
  return slabDivergence(slab, scale, mu, sigma) + 0.5 * a * (mu * mu + sigma * sigma) - b * mu;
}

/** The Laplace slab's cost is convex, so Newton's method with halved steps finds its minimum from anywhere. */
function descend(scale: number, a: number, b: number, at: Coordinate): void {
  for (let step = 0; step < NEWTON.steps; step++) {
    const { mu, sigma } = at;
    const u = mu / sigma;
    const k = (2 * normalDensity(u)) / (scale * sigma);
    const byMu = (2 * normalCdf(u) - 1) / scale + a * mu - b;
    const bySigma = (k + a) * sigma - 1 / sigma;
    const across = k * u;
    const bySigmaTwice = across * u + 1 / (sigma * sigma) + a;
    const determinant = (k + a) * bySigmaTwice - across * across;
    const dMu = (bySigmaTwice * byMu + across * bySigma) / determinant;
    const dSigma = ((k + a) * bySigma + across * byMu) / determinant;
    const isLast = Math.abs(dMu) + Math.abs(dSigma) < NEWTON.lastStep * sigma;
    let t = 1;
    if (!isLast) {
      const cost = costOf('laplace', scale, a, b, mu, sigma);
      while (t * dSigma >= sigma || costOf('laplace', scale, a, b, mu - t * dMu, sigma - t * dSigma) > cost) t /= 2;
    }
    at.mu -= t * dMu;
    at.sigma -= t * dSigma;
    if (isLast) return;
  }
}

/**
 * Propositions 3.8 to 3.10: the best q(θⱼ) where the rows give it the factor exp(Bθ − ½Aθ²). The search starts at the
 * coordinate's last μ and σ, if it has any.
 */
export function bestCoordinate(
  { slab, share }: SlabPrior,
  scale: number,
  a: number,
  b: number,
  mu = 0,
  sigma = 0,
): Coordinate {
  const best = { mu, sigma, gamma: 0 };
  if (slab === 'gaussian' || sigma === 0) {
    best.sigma = 1 / Math.sqrt(a + (slab === 'gaussian' ? 1 : 2 / Math.PI) / (scale * scale));
    best.mu = b * best.sigma * best.sigma;
  }
  if (slab === 'laplace') descend(scale, a, b, best);
  best.gamma = sigmoid(Math.log(share / (1 - share)) - costOf(slab, scale, a, b, best.mu, best.sigma));
  return best;
}

const ALWAYS: SlabPrior = { slab: 'gaussian', share: 1 };

/** Returns the change in E θⱼ. */
function updateCoordinate(q: Slabs, j: number, a: number, b: number): number {
  const { mu, sigma, gamma } = bestCoordinate(j === 0 ? ALWAYS : q.prior, q.scales[j], a, b, q.mu[j], q.sigma[j]);
  const change = gamma * mu - q.mean[j];
  q.mu[j] = mu;
  q.sigma[j] = sigma;
  q.gamma[j] = gamma;
  q.mean[j] = gamma * mu;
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
