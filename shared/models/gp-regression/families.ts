// How a row's target follows from the latent function f ~ N(μ, s): with Gaussian noise, or as a Poisson count.
import { InputError } from '../../errors.js';
import { sum } from '../../math/shares.js';
import { centreAndSpread } from '../classify/table.js';
import type { Likelihood } from '../gp/likelihoods/likelihood.js';
import type { Corpus } from '../model.js';
import { logPoisson, logProbability, quantile } from './poisson-lognormal.js';

/** Φ⁻¹(0.975) */
const Z_95 = 1.959963984540054;
/** A target this many of the targets' deviations from their mean is not learned from: it alone would be the noise. */
export const WILD_DEVIATIONS = 100;
/** So that the square of a gap stays finite. */
const MAX_GAP = 1e100;
/** A count this many deviations above its expectation gets a shorter step. */
const FAR_DEVIATIONS = 10;
/** While learning, no row expects more than this many times the largest count that is plausible for it. */
const RATE_CEILING = 100;
/** In the dispersion a row counts for at most this, so that one wild count does not decide it. */
const MAX_SQUARED_RESIDUAL = 100;
/** No row fixes f more closely than this, or rounding in the sums would outweigh the prior. */
const MAX_PRECISION = 1e6;
const MAX_LOG_COUNT = 200;

export interface Target {
  y: number;
  /** 1 where there is none. */
  exposure: number;
}

export interface Targets {
  values: Float64Array;
  exposures: Float64Array;
  weights: ArrayLike<number>;
}

/** Fixed at the start, from the sample. `centre` and `spread` are those of the targets, or of the counts. */
export type Scale = { centre: number; spread: number; logRate: number; largest: number };

/** A row's latent value, and the family's learned number. */
export interface Latent {
  mu: number;
  s: number;
  learned: number;
}

export interface Family {
  learned: NonNullable<Likelihood['learned']>[number];
  scaleOf(targets: Targets, corpus: Corpus): Scale;
  /** As `Terms` has them, for one row. */
  expect(target: Target, f: Latent, scale: Scale): { e: number; g: number; gamma: number; learned: number };
  /** The precision of the row's site, where that is not γ. */
  precision?(g: number, gamma: number): number;
  isWild(target: Target, scale: Scale): boolean;
  mean(exposure: number, f: Latent, scale: Scale): number;
  /** The central 95% of the predictive distribution. */
  interval(exposure: number, f: Latent, scale: Scale): { lower: number; upper: number };
  logDensity(target: Target, f: Latent, scale: Scale): number;
  /** What ignores the features: one mean and spread, or one rate. */
  baseline(target: Target, scale: Scale): { mean: number; logDensity: number };
}

function logNormal(y: number, mean: number, deviation: number): number {
  const gap = Math.min(MAX_GAP, Math.abs(y - mean) / deviation);
  return -(gap * gap + Math.log(2 * Math.PI)) / 2 - Math.log(deviation);
}

function weightedOnly({ values, weights }: Targets): Float64Array {
  return values.filter((_, i) => weights[i] > 0);
}

/** y = centre + spread·(f + ε), where ε ~ N(0, learned). */
const gaussian: Family = {
  learned: { start: 0.1, least: 1 / MAX_PRECISION, most: 1e4 },

  scaleOf(targets, { endless, rows, sample }) {
    const [centre, spread] = centreAndSpread(weightedOnly(targets));
    if (spread === 0 && !endless && sample.count >= rows) {
      throw new InputError(
        `The label column holds ${centre} in all ${rows} training rows, so there is nothing to predict. ` +
          'Name another column with --label-column.',
      );
    }
    return { centre, spread: spread || Math.max(1, Math.abs(centre)), logRate: 0, largest: 0 };
  },

  expect({ y }, { mu, s, learned: noise }, { centre, spread }) {
    const gap = (y - centre) / spread - mu;
    const squares = gap * gap + s;
    return {
      e: -(squares / noise + Math.log(2 * Math.PI * noise)) / 2,
      g: gap / noise,
      gamma: 1 / noise,
      learned: squares,
    };
  },

  isWild: ({ y }, { centre, spread }) => Math.abs(y - centre) > WILD_DEVIATIONS * spread,
  mean: (_exposure, { mu }, { centre, spread }) => centre + spread * mu,

  interval(exposure, f, scale) {
    const [mean, reach] = [gaussian.mean(exposure, f, scale), Z_95 * scale.spread * Math.sqrt(f.s + f.learned)];
    return { lower: mean - reach, upper: mean + reach };
  },

  logDensity: ({ y }, f, scale) => logNormal(y, gaussian.mean(1, f, scale), scale.spread * Math.sqrt(f.s + f.learned)),
  baseline: ({ y }, { centre, spread }) => ({ mean: centre, logDensity: logNormal(y, centre, spread) }),
};

function logCount(exposure: number, { mu }: Pick<Latent, 'mu'>, { logRate }: Scale): number {
  return Math.min(MAX_LOG_COUNT, Math.log(exposure) + logRate + mu);
}

/** A count's deviation is at least that of a Poisson variable with mean 1. */
function isWildCount({ y, exposure }: Target, { centre, spread, logRate }: Scale): boolean {
  const usual = Math.max(centre, exposure * Math.exp(logRate));
  return y > usual + WILD_DEVIATIONS * Math.max(1, spread) * Math.max(1, usual / Math.max(1, centre));
}

/**
 * y ~ Poisson(exposure·exp(logRate + f)). With the bins of a space as rows and their sizes as exposures, this is the
 * binned log-Gaussian Cox process of Matthews (2016), section 5.6.3. The learned number is the dispersion, the mean
 * squared Pearson residual; it only tells the user whether the counts are Poisson.
 */
const poisson: Family = {
  learned: { start: 1, least: 0, most: MAX_SQUARED_RESIDUAL },

  scaleOf(targets) {
    const { values, exposures, weights } = targets;
    const [centre, spread] = centreAndSpread(weightedOnly(targets));
    const rough = { centre, spread, logRate: Math.log((centre * values.length + 0.5) / sum(exposures)), largest: 0 };
    const used = values.map((y, i) => (isWildCount({ y, exposure: exposures[i] }, rough) ? 0 : weights[i]));
    const total = (column: Float64Array): number => sum(column.map((value, i) => value * used[i]));
    // Half an event keeps the rate above 0.
    const logRate = Math.log((total(values) + (0.5 * sum(used)) / used.length) / total(exposures));
    return {
      centre,
      spread,
      logRate,
      largest: values.reduce((most, y, i) => (used[i] > 0 ? Math.max(most, y) : most), 0),
    };
  },

  // E log p(y | f) = y·m − exp(m + s/2) − log y!, where m is the mean of the log count.
  expect({ y, exposure }, f, scale) {
    const m = logCount(exposure, f, scale);
    const ceiling = Math.log(RATE_CEILING * Math.max(1, y, scale.largest, exposure * Math.exp(scale.logRate)));
    const excess = Math.max(0, m + f.s / 2 - ceiling);
    const rate = Math.exp(m + f.s / 2 - excess);
    const squares = (y - rate) ** 2 / (rate * (1 + rate / MAX_PRECISION) + Number.MIN_VALUE);
    const e = logPoisson(y, 0) + 1 + y * m - rate * (1 + excess);
    const share = Math.min(1, MAX_PRECISION / Math.max(y, rate));
    return {
      e: share * e,
      g: share * (y - rate),
      gamma: share * rate,
      learned: Math.min(MAX_SQUARED_RESIDUAL, squares),
    };
  },

  // Newton's step of g/γ = y/rate − 1 would overflow. With this precision it is log(y/rate), to the same optimum.
  precision: (g, gamma) => (g > FAR_DEVIATIONS * Math.sqrt(gamma + 1) ? g / Math.log1p(g / (gamma + 1e-100)) : gamma),

  isWild: isWildCount,
  mean: (exposure, f, scale) => Math.exp(logCount(exposure, { mu: f.mu + f.s / 2 }, scale)),

  interval(exposure, f, scale) {
    const m = logCount(exposure, f, scale);
    return { lower: quantile(-Z_95, m, f.s), upper: quantile(Z_95, m, f.s) };
  },

  logDensity: ({ y, exposure }, f, scale) => logProbability(y, logCount(exposure, f, scale), f.s),

  baseline({ y, exposure }, scale) {
    const m = logCount(exposure, { mu: 0 }, scale);
    return { mean: Math.exp(m), logDensity: logPoisson(y, m) };
  },
};

export const families = { gaussian, poisson };
