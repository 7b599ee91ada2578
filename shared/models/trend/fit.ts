// A rate over time, with a credible band and a forecast, by a state-space Gaussian process.
import { InputError } from '../../errors.js';
import { sum } from '../../math/shares.js';
import { type MaternPrior, SMOOTHNESSES } from '../../math/state-space.js';
import {
  type CountPosterior,
  type CountProblem,
  fitCounts,
  learnPrior,
  offsetVariances,
  type PriorRanges,
} from '../../math/state-space-fit.js';
import { COUNT_LIKELIHOODS, type CountLikelihoodName } from '../../math/state-space-likelihoods.js';
import type { Series } from './series.js';

/** What is left out of the prior is learned. Times and `length` are in milliseconds. */
export interface TrendSettings extends Partial<MaternPrior> {
  likelihood: CountLikelihoodName;
  /** The end of the forecast. Default: a tenth of the series' span beyond it. */
  until?: number;
  /** What the rate returns to far from the data. Default: the series' overall rate. */
  baseRate?: number;
}

export interface TrendPoint {
  time: number;
  /** The posterior mean, and the ends of the central 95% band. */
  rate: number;
  low: number;
  high: number;
  /** Both are 0 in a gap and in the forecast. */
  count: number;
  exposure: number;
  forecast: boolean;
}

export interface Trend {
  likelihood: CountLikelihoodName;
  prior: MaternPrior;
  points: TrendPoint[];
}

const BAND_DEVIATIONS = 1.959964;
const FORECAST_SHARE = 0.1;
const MOST_FORECAST_POINTS = 100;
/** A gap of this many usual steps gets points of its own, where the band can widen. */
const GAP_STEPS = 3;
const MOST_GAP_POINTS = 200;
/** The bound may have several peaks in the length, so the search starts from the best of these shares of the span. */
const FIRST_LENGTHS = [0.03, 0.15, 0.75];
const FIRST_PRIOR = { variance: 1, noise: 0.02 };
/** From a rate that is constant to 1%, to one that varies a hundredfold. */
const VARIANCE_RANGE: [number, number] = [1e-4, 25];
const NOISE_RANGE: [number, number] = [1e-6, 4];
/** The prior variance of a base rate's log. It matters only where next to nothing was counted. */
const OFFSET_VARIANCE = 4;
const LONGEST_SPANS = 5;
const HALF_MONTH_MS = 15 * 86_400_000;

function usualStep(times: number[]): number {
  const gaps = times.slice(1).map((time, i) => time - times[i]);
  return gaps.sort((a, b) => a - b)[(gaps.length - 1) >> 1] ?? 0;
}

/** Even steps of about `step` after `from`, ending at `to`. */
function stepsTo(from: number, to: number, step: number): number[] {
  const count = to > from ? Math.max(1, Math.round((to - from) / step)) : 0;
  return Array.from({ length: count }, (_, i) => to - ((count - 1 - i) * (to - from)) / count);
}

function nearestMonthStart(time: number): number {
  const date = new Date(time + HALF_MONTH_MS);
  date.setUTCDate(1);
  return date.setUTCHours(0, 0, 0, 0);
}

/** The series with empty points in its gaps and after its end. One of whole months or years gets such dates. */
function withEmptyPoints({ times, counts, exposures }: Series, until: number | undefined): Series {
  const [last, step] = [times[times.length - 1], usualStep(times)];
  const span = last - times[0];
  const end = until ?? last + (step > 0 ? step * Math.ceil((FORECAST_SHARE * span) / step) : 0);
  const all: Series = { times: [], counts: [], exposures: [] };
  const add = (time: number, count = 0, exposure = 0): void => {
    all.times.push(time);
    all.counts.push(count);
    all.exposures.push(exposure);
  };
  const isMonthly = times.every((time) => time === nearestMonthStart(time));
  const addEmpty = (time: number): void => add(isMonthly && time !== until ? nearestMonthStart(time) : time);
  for (const [n, time] of times.entries()) {
    if (n > 0 && time - times[n - 1] > GAP_STEPS * step) {
      for (const inside of stepsTo(times[n - 1], time, Math.max(step, span / MOST_GAP_POINTS)).slice(0, -1))
        addEmpty(inside);
    }
    add(time, counts[n], exposures[n]);
  }
  for (const time of stepsTo(last, end, Math.max(step, (end - last) / MOST_FORECAST_POINTS))) addEmpty(time);
  return all;
}

function bestFit(fits: CountPosterior[]): CountPosterior {
  return fits.reduce((best, fit) => (fit.bound > best.bound ? fit : best));
}

function learn(problem: CountProblem, times: number[], settings: TrendSettings): CountPosterior {
  const step = usualStep(times) || 1;
  const span = Math.max(step, times[times.length - 1] - times[0]);
  const { variance = FIRST_PRIOR.variance, noise = FIRST_PRIOR.noise } = settings;
  const lengths = settings.length ? [settings.length] : FIRST_LENGTHS.map((share) => Math.max(step, share * span));
  const ranges: PriorRanges = {
    ...(settings.variance === undefined && { variance: VARIANCE_RANGE }),
    ...(settings.length === undefined && { length: [step, LONGEST_SPANS * span] }),
    ...(settings.noise === undefined && { noise: NOISE_RANGE }),
  };
  return bestFit(
    (settings.smoothness ? [settings.smoothness] : SMOOTHNESSES).map((smoothness) => {
      const start = bestFit(lengths.map((length) => fitCounts(problem, { smoothness, variance, length, noise })));
      return learnPrior(problem, start.prior, ranges);
    }),
  );
}

/** The series needs some exposure. */
export function fitTrend(series: Series, settings: TrendSettings): Trend {
  const likelihood = COUNT_LIKELIHOODS[settings.likelihood];
  const all = withEmptyPoints(series, settings.until);
  const { baseRate } = settings;
  const offset = baseRate
    ? likelihood.link(baseRate)
    : likelihood.guess(sum(series.counts), sum(series.exposures)).mean;
  if (!Number.isFinite(offset)) throw new InputError('--base-rate is a probability here: give a number below 1.');
  const fit = learn({ ...all, likelihood, offset }, series.times, settings);
  const { prior, signal } = fit;
  const fromOffset = offsetVariances(all.times, fit, baseRate ? 0 : OFFSET_VARIANCE);
  const points = all.times.map((time, n): TrendPoint => {
    const [mean, variance] = [offset + signal.means[n], signal.variances[n]];
    const reach = BAND_DEVIATIONS * Math.sqrt(variance + fromOffset[n]);
    return {
      time: Math.round(time),
      rate: likelihood.meanRate(mean, variance + prior.noise),
      low: likelihood.meanRate(mean - reach, prior.noise),
      high: likelihood.meanRate(mean + reach, prior.noise),
      count: all.counts[n],
      exposure: all.exposures[n],
      forecast: time > series.times[series.times.length - 1],
    };
  });
  return { likelihood: settings.likelihood, prior, points };
}
