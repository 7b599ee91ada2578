// Calibration by temperature scaling.
// Some likelihoods predict too timidly or too boldly, which one factor on the latents mends (Guo et al. 2017).
import type { Rows } from '../../corpus/rows.js';
import { scoreLabels } from '../classify/figures.js';
import type { Likelihood, Marginals } from './likelihoods/likelihood.js';
import { predict } from './predict.js';

/** In the factor's logarithm the log posterior is close to a parabola, which is fitted through points this far apart. */
const PROBE = 0.25;
const LONGEST_MOVE = 2 * PROBE;
const MOST_MOVES = 4;
/** Before q has settled, a row can seem to explain more than all of its own fit. */
const LEAST_REST = 0.05;

/** The most probable factor, given labelled rows that were not trained on. The search begins at `start`. */
export function fitSharpness(likelihood: Likelihood, marginals: Marginals, rows: Rows, start = 1): number {
  const priorPrecision = (likelihood.sharpened?.deviation ?? 1) ** -2;
  const logLikelihood = (log: number): number => {
    const probabilities = predict(likelihood, marginals, Math.exp(log));
    const { logProbability, count: weight } = scoreLabels(probabilities, probabilities.length / rows.count, rows);
    return weight > 0 ? (logProbability * rows.count) / weight : 0;
  };
  let log = Math.log(start);
  for (let n = 0, move = Infinity; n < MOST_MOVES && Math.abs(move) > PROBE; n++) {
    const [below, middle, above] = [log - PROBE, log, log + PROBE].map(logLikelihood);
    const slope = (above - below) / (2 * PROBE) - priorPrecision * log;
    const curvature = Math.max(0, 2 * middle - below - above) / PROBE ** 2 + priorPrecision;
    move = Math.max(-LONGEST_MOVE, Math.min(LONGEST_MOVE, slope / curvature));
    log += move;
  }
  return Math.exp(log);
}

/**
 * The marginals that training rows would have, had each been left out: its site is divided out of q. With t = aᵀS a,
 * t′ = t/(1 − γt) and μ′ = μ − t′g. For Gaussian sites this is exact (Rasmussen & Williams 2006, section 5.4.2).
 */
export function leaveOneOut(
  likelihood: Likelihood,
  marginals: Marginals & { residuals: Float64Array },
  { labels, weights, hashes }: Pick<Rows, 'labels' | 'weights' | 'hashes'>,
): Marginals {
  const { count, latents, residuals, learned } = marginals;
  const [mu, s] = [marginals.mu.slice(), marginals.s.slice()];
  const sizes = [count, mu.length, mu.length, count * learned.length];
  const [e, g, gamma, targets] = sizes.map((size) => new Float64Array(size));
  likelihood.expect({ ...marginals, labels, seeds: hashes }, { e, g, gamma, targets });
  for (let i = 0, at = 0; i < count; i++) {
    for (let j = 0; j < latents; j++, at++) {
      const t = s[at] - residuals[i];
      const without = t / Math.max(1 - weights[i] * gamma[at] * t, LEAST_REST);
      mu[at] -= without * weights[i] * g[at];
      s[at] = residuals[i] + without;
    }
  }
  return { ...marginals, mu, s };
}
