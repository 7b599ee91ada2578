// From marginals to probabilities, with the sharpening that some likelihoods need (Guo et al. 2017).
import type { Rows } from '../../corpus/rows.js';
import { scoreLabels } from '../classify/figures.js';
import type { Likelihood, Marginals } from './likelihoods/likelihood.js';

/** The prior deviation of the factor's logarithm: a handful of rows leaves the factor near 1. */
const PRIOR_DEVIATION = 0.2;
/** The log posterior is close to a parabola, so it is fitted by one through three points this far apart. */
const PROBE = 0.25;
const MAX_LOG_FACTOR = 2 * PROBE;

/** [n, C], for the latents multiplied by `sharpness`. */
export function predict(likelihood: Likelihood, marginals: Marginals, sharpness = 1): Float64Array {
  const probabilities = new Float64Array(marginals.count * Math.max(2, marginals.latents));
  const [mu, s] = [marginals.mu.map((x) => x * sharpness), marginals.s.map((x) => x * sharpness ** 2)];
  likelihood.predict({ ...marginals, mu, s }, probabilities);
  return probabilities;
}

/** The most probable factor, given labelled rows that were not trained on. */
export function fitSharpness(likelihood: Likelihood, marginals: Marginals, rows: Rows): number {
  const [below, middle, above] = [-PROBE, 0, PROBE].map((log) => {
    const { logProbability, count: weight } = scoreLabels(
      predict(likelihood, marginals, Math.exp(log)),
      marginals.latents,
      rows,
    );
    return weight > 0 ? (logProbability * rows.count) / weight : 0;
  });
  const slope = (above - below) / (2 * PROBE);
  const curvature = Math.max(0, 2 * middle - below - above) / PROBE ** 2 + 1 / PRIOR_DEVIATION ** 2;
  return Math.exp(Math.max(-MAX_LOG_FACTOR, Math.min(MAX_LOG_FACTOR, slope / curvature)));
}
