// Conjugate-computation variational inference for counts over time (Chang et al. 2020, section 3).
import { filterSites, type MaternPrior, type Sites, type Smoothed, smoothSites } from './state-space.js';
import type { CountLikelihood } from './state-space-likelihoods.js';

export interface CountProblem {
  /** They must not fall. */
  times: ArrayLike<number>;
  counts: ArrayLike<number>;
  /** Zero at a point that is only to be predicted. */
  exposures: ArrayLike<number>;
  likelihood: CountLikelihood;
  /** The prior mean of f, which the posterior's means leave out. */
  offset: number;
}

export interface CountPosterior extends Smoothed {
  prior: MaternPrior;
  sites: Sites;
  /** The sites that a full natural-gradient step would reach (eqs. 21-22). */
  targets: Sites;
  /** The evidence lower bound, less the terms in the counts alone. */
  bound: number;
}

/** Sites have settled when no mean moves further than this in a step. */
const MEAN_TOLERANCE = 1e-7;
const MAX_SITE_STEPS = 200;
/** A step this short that still lowers the bound is lost in rounding. */
const SHORTEST_STEP = 2 ** -20;
/** The bound is a difference of large sums, exact only to about this share of them. */
const ROUNDING = 1e-13;
/** In nats: far below any difference that the data could support. */
const BOUND_TOLERANCE = 1e-3;
const MAX_LEARNING_ROUNDS = 20;
/** Settings are searched in steps of a factor of e at first, and of about 1% at last. */
const FINEST_LOG_STEP = 1 / 128;

function assess(problem: CountProblem, sites: Sites, prior: MaternPrior): CountPosterior {
  const { times, counts, exposures, likelihood, offset } = problem;
  const smoothed = smoothSites(times, sites, prior);
  const targets = { g: new Float64Array(times.length), h: new Float64Array(times.length) };
  let bound = smoothed.logEvidence;
  for (let n = 0; n < times.length; n++) {
    if (exposures[n] === 0) continue;
    const [mean, variance] = [smoothed.latent.means[n], smoothed.latent.variances[n]];
    const { value, slope, curvature } = likelihood.expect(counts[n], exposures[n], offset + mean, variance);
    bound += value - sites.g[n] * mean + (sites.h[n] * (mean ** 2 + variance)) / 2;
    targets.g[n] = slope + curvature * mean;
    targets.h[n] = curvature;
  }
  return { ...smoothed, prior, sites, targets, bound };
}

/** Sites at each observation's own estimate, so that a burst far above the mean needs no long first step. */
function firstSites({ times, counts, exposures, likelihood, offset }: CountProblem): Sites {
  const sites = { g: new Float64Array(times.length), h: new Float64Array(times.length) };
  for (let n = 0; n < times.length; n++) {
    if (exposures[n] === 0) continue;
    const { mean, precision } = likelihood.guess(counts[n], exposures[n]);
    sites.g[n] = precision * (mean - offset);
    sites.h[n] = precision;
  }
  return sites;
}

/** The best Gaussian posterior under a fixed prior. A step that would lower the bound, or overflow, is halved. */
export function fitCounts(problem: CountProblem, prior: MaternPrior, start = firstSites(problem)): CountPosterior {
  let fit = assess(problem, start, prior);
  for (let step = 0, rate = 1; step < MAX_SITE_STEPS && rate >= SHORTEST_STEP; step++) {
    const { sites, targets, latent, bound, logEvidence } = fit;
    const blend = (name: keyof Sites): Float64Array =>
      sites[name].map((old, n) => old + rate * (targets[name][n] - old));
    const next = assess(problem, { g: blend('g'), h: blend('h') }, prior);
    if (!(next.bound >= bound - ROUNDING * (Math.abs(bound) + Math.abs(logEvidence)))) {
      rate /= 2;
      continue;
    }
    fit = next;
    if (next.latent.means.every((mean, n) => Math.abs(mean - latent.means[n]) < MEAN_TOLERANCE * rate)) break;
    rate = Math.min(1, rate * 1.25);
  }
  return fit;
}

/**
 * What an uncertain offset adds to the signal's variance at each time: (1 − u)² / (1/priorVariance + 1ᵀ(K + H⁻¹)⁻¹1),
 * where u is the smoother's answer to observations that are all 1. Without it a flat series seems exactly known.
 */
export function offsetVariances(
  times: ArrayLike<number>,
  { sites: { h }, prior }: CountPosterior,
  priorVariance: number,
): Float64Array {
  const { signal, latent } = smoothSites(times, { g: h, h }, prior);
  const precision = h.reduce((total, each, n) => total + each * (1 - latent.means[n]), 0);
  return signal.means.map((u) => (1 - u) ** 2 / (1 / priorVariance + Math.max(0, precision)));
}

type Setting = 'variance' | 'length' | 'noise';
/** The settings to learn, each with its least and greatest value. */
export type PriorRanges = Partial<Record<Setting, [number, number]>>;

/** A compass search on the logarithms of the settings. */
function maximise(objective: (prior: MaternPrior) => number, start: MaternPrior, ranges: PriorRanges): MaternPrior {
  let [best, highest] = [start, objective(start)];
  for (let step = 1; step >= FINEST_LOG_STEP; ) {
    const before = highest;
    for (const [name, [least, greatest]] of Object.entries(ranges) as [Setting, [number, number]][]) {
      for (const move of [step, -step]) {
        const trial = { ...best, [name]: Math.min(greatest, Math.max(least, best[name] * Math.exp(move))) };
        const value = objective(trial);
        if (!(value > highest)) continue;
        [best, highest] = [trial, value];
        break;
      }
    }
    if (highest - before < BOUND_TOLERANCE) step /= 2;
  }
  return best;
}

/**
 * Climbs the bound over the prior's settings. At settled sites the bound has the gradient of the filter's log
 * evidence with the sites held fixed, so the inner search costs one filter pass a trial.
 */
export function learnPrior(problem: CountProblem, start: MaternPrior, ranges: PriorRanges): CountPosterior {
  let fit = fitCounts(problem, start);
  for (let round = 0; round < MAX_LEARNING_ROUNDS; round++) {
    const { sites, prior, bound } = fit;
    const proposed = maximise((trial) => filterSites(problem.times, sites, trial).logEvidence, prior, ranges);
    const next = fitCounts(problem, proposed, sites);
    if (next.bound > bound) fit = next;
    if (!(next.bound > bound + BOUND_TOLERANCE)) break;
  }
  return fit;
}
