// The likelihoods of counts over time: Poisson and binomial.
import { gaussHermite } from './quadrature.js';

/** Under f ~ N(mean, variance): E log p(y|f) less the terms in y alone, E ∂log p/∂f and −E ∂²log p/∂f². */
export interface Expectations {
  value: number;
  slope: number;
  curvature: number;
}

/** A count out of an exposure: events in a length of time, or successes in a number of trials. */
export interface CountLikelihood {
  expect(count: number, exposure: number, mean: number, variance: number): Expectations;
  /** The f of a rate. */
  link(rate: number): number;
  meanRate(mean: number, variance: number): number;
  /** Where one observation alone puts f, and how firmly. Half a count keeps it finite. */
  guess(count: number, exposure: number): { mean: number; precision: number };
}

const QUADRATURE_ORDER = 20;

const poisson: CountLikelihood = {
  expect(count, exposure, mean, variance) {
    const expected = exposure * Math.exp(mean + variance / 2);
    return { value: count * (mean + Math.log(exposure)) - expected, slope: count - expected, curvature: expected };
  },
  link: Math.log,
  meanRate: (mean, variance) => Math.exp(mean + variance / 2),
  guess: (count, exposure) => ({ mean: Math.log((count + 0.5) / exposure), precision: count }),
};

const bernoulli: CountLikelihood = {
  expect(count, trials, mean, variance) {
    const { nodes, weights } = gaussHermite(QUADRATURE_ORDER);
    const sums = { value: count * mean, slope: count, curvature: 0 };
    for (let q = 0; q < nodes.length; q++) {
      const f = mean + Math.sqrt(variance) * nodes[q];
      const [odds, weight] = [Math.exp(-Math.abs(f)), trials * weights[q]];
      sums.value -= weight * (Math.max(f, 0) + Math.log1p(odds));
      sums.slope -= (weight * (f > 0 ? 1 : odds)) / (1 + odds);
      sums.curvature += (weight * odds) / (1 + odds) ** 2;
    }
    return sums;
  },
  link: (rate) => Math.log(rate / (1 - rate)),
  meanRate: (mean, variance) => 1 - bernoulli.expect(1, 1, mean, variance).slope,
  guess: (count, trials) => ({
    mean: Math.log((count + 0.5) / (trials - count + 0.5)),
    precision: (count * (trials - count)) / trials,
  }),
};

export const COUNT_LIKELIHOODS = { poisson, bernoulli };
export type CountLikelihoodName = keyof typeof COUNT_LIKELIHOODS;
