// The distribution of a count y ~ Poisson(e^f) with f ~ N(μ, s): the prediction of a Poisson regression.
import { logGamma } from '../../math/gamma.js';
import { normalCdf } from '../../math/normal.js';
import { gaussHermite } from '../../math/quadrature.js';

const NODES = { density: 32, cdf: 12 };
const NEWTON_STEPS = 100;
/** From this count on, Wilson and Hilferty's cube root gives the Poisson distribution function to 1e-4. */
const CUBE_ROOT_FROM = 100;
/** The grid over the logarithm of a gamma variable, in its standard deviations. The left tail is the long one. */
const GRID = { from: -14, to: 5, step: 0.5, leastWeight: 1e-6 };
/** A quantile is found exactly, or to this share of itself. */
const QUANTILE_PRECISION = 1e-9;
const LEAST_VARIANCE = 1e-12;

export function logPoisson(y: number, logRate: number): number {
  return y * logRate - Math.exp(logRate) - logGamma(y + 1);
}

/** log p(y), by Gauss-Hermite quadrature about the integrand's mode. */
export function logProbability(y: number, mu: number, variance: number): number {
  const s = Math.max(variance, LEAST_VARIANCE);
  // The mode lies below both μ and log y, or between them, and from above Newton's steps never overshoot.
  let mode = Math.max(mu, Math.log(y));
  for (let n = 0, step = Infinity; n < NEWTON_STEPS && Math.abs(step) > 1e-9; n++) {
    step = (y - Math.exp(mode) - (mode - mu) / s) / (Math.exp(mode) + 1 / s);
    mode += step;
  }
  const rate = Math.exp(mode);
  const spread = 1 / Math.sqrt(rate + 1 / s);
  const { nodes, weights } = gaussHermite(NODES.density);
  let integral = 0;
  for (let q = 0; q < nodes.length; q++) {
    // What the integrand has beyond its Laplace approximation.
    const t = spread * nodes[q];
    integral += weights[q] * Math.exp(-rate * (Math.expm1(t) - t - (t * t) / 2));
  }
  return logPoisson(y, mode) - (mode - mu) ** 2 / (2 * s) + Math.log((integral * spread) / Math.sqrt(s));
}

function poissonCdf(k: number, rate: number): number {
  const shape = k + 1;
  if (k >= CUBE_ROOT_FROM) return normalCdf((1 - 1 / (9 * shape) - Math.cbrt(rate / shape)) * 3 * Math.sqrt(shape));
  let [term, total] = [Math.exp(-rate), 0];
  for (let j = 1; j <= shape; j++) {
    total += term;
    term *= rate / j;
  }
  return total;
}

/** P(y ≤ k) = P(f < log G), with G ~ Gamma(k + 1). The integral runs over the narrower of f and log G. */
export function cdf(k: number, mu: number, s: number): number {
  const shape = k + 1;
  const deviation = Math.sqrt(s);
  let total = 0;
  if (s * shape < 1) {
    const { nodes, weights } = gaussHermite(NODES.cdf);
    for (let q = 0; q < nodes.length; q++) total += weights[q] * poissonCdf(k, Math.exp(mu + deviation * nodes[q]));
    return total;
  }
  let mass = 0;
  for (let z = GRID.from; z <= GRID.to; z += GRID.step) {
    const t = z / Math.sqrt(shape);
    const weight = Math.exp(-shape * (Math.expm1(t) - t));
    if (weight < GRID.leastWeight) continue;
    mass += weight;
    total += weight * normalCdf((Math.log(shape) + t - mu) / deviation);
  }
  return total / mass;
}

/** The least k with P(y ≤ k) ≥ Φ(z). */
export function quantile(z: number, mu: number, s: number): number {
  const level = normalCdf(z);
  const reaches = (k: number): boolean => k >= 0 && cdf(k, mu, s) >= level;
  const median = Math.exp(mu);
  const guess = Math.floor((median + 1) * Math.exp(z * Math.sqrt(s + median / (median + 1) ** 2)) - 1);
  const unit = Math.max(1, Math.floor(guess * QUANTILE_PRECISION));
  let [below, above] = [guess, guess];
  if (reaches(guess)) {
    below -= unit;
    for (let stride = unit; reaches(below); stride *= 2) [above, below] = [below, below - stride];
  } else {
    above += unit;
    for (let stride = unit; above < Infinity && !reaches(above); stride *= 2) [below, above] = [above, above + stride];
  }
  while (above - below > Math.max(1, below * QUANTILE_PRECISION) && above < Infinity) {
    const middle = Math.floor((below + above) / 2);
    if (reaches(middle)) above = middle;
    else below = middle;
  }
  return above;
}
