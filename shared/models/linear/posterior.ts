// A posterior that follows from sums over rows, under any of three priors; and how it is stepped to a fixed point.

import { type StateDict, type Tensor, withRows, zeros } from '../../memory/tensors.js';
import { addToDiagonal } from '../numerics/cholesky.js';
import type { Gaussian } from './design.js';
import { gaussianDivergence, solveGaussian, variancesOf } from './gaussian.js';
import { type Hierarchy, solveGroups, solveSpread } from './hierarchy.js';
import { addExamples, type Examples, type RuleName, rules, sumsLength } from './rules.js';
import { type SlabPrior, type Slabs, slabsDivergence, sweepSums } from './spike-slab.js';

export type Prior = 'gaussian' | 'hierarchical' | SlabPrior;

type Doubles = Tensor<Float64Array>;

/** What prediction reads. Slot 0 is the posterior; in a hierarchy it is what a new group gets, and the groups follow. */
export type Moments = {
  /** [slots, p] */
  means: Doubles;
  /** [slots, p, p], or [slots, p] for a diagonal */
  covariances: Doubles;
};

export type PosteriorMeta = {
  rule: RuleName;
  prior: Prior;
  /** The length of a full-batch step. */
  rho: number;
  updates: number;
  /** The largest move of the last full-batch step, in posterior standard deviations; null before there is one. */
  change: number | null;
  /** KL(q ‖ prior), and the evidence lower bound; null where the method has none. */
  divergence: number | null;
  bound: number | null;
};

export type Posterior = StateDict<
  PosteriorMeta,
  Moments & {
    /** [p]: of the prior or the slab */
    scales: Doubles;
    /** [slots, sumsLength] */
    sums: Doubles;
    /** [slots, 2p]: the last move of the means and the log deviations */
    move: Doubles;
    /** Spike and slab: [3, p] of μ, σ and γ. Hierarchy: [2p, p] of Σ₀ and the covariance of μ₀. Else empty. */
    extra: Doubles;
  }
>;

/** Rows by slot. */
export type Batches = Map<number, Examples>;

const NEWTON_RHO = 0.5;
const LEAST_RHO = 1 / 64;
/** Far from the answer Newton's step can be wild, so no mean moves by more than this, or than its prior's scale. */
const LONGEST_MOVE = 2;
/** A move that undoes this much of the one before is an oscillation. */
const UNDONE = 0.6;
const WARM_UP = { steps: 10, tolerance: 0.3 };
const MODE_STEPS = 100;
const MAX_STEPS = 1000;
/** In posterior standard deviations a step. */
export const TOLERANCE = 1e-3;
/** With the sums held, these cost no pass over the rows. */
const INNER_STEPS = 3;

function rowOf({ shape, data }: Doubles, row: number): Float64Array {
  const length = data.length / shape[0];
  return data.subarray(row * length, (row + 1) * length);
}

export function gaussianAt({ means, covariances }: Moments, slot = 0): Gaussian {
  return { mean: rowOf(means, slot), covariance: rowOf(covariances, slot) };
}

export function slabsOf({ meta, tensors }: Posterior): Slabs {
  const [mu, sigma, gamma] = [0, 1, 2].map((row) => rowOf(tensors.extra, row));
  return { ...gaussianAt(tensors), prior: meta.prior as SlabPrior, scales: tensors.scales.data, mu, sigma, gamma };
}

/** The weight of the rows behind a slot. */
export function weightAt({ tensors }: Posterior, slot: number): number {
  return rowOf(tensors.sums, slot).at(-2) ?? 0;
}

export function hierarchyOf(posterior: Posterior): Hierarchy {
  const { sums, extra, scales } = posterior.tensors;
  const size = scales.data.length ** 2;
  const slots = Array.from({ length: sums.shape[0] }, (_, slot) => slot).filter(
    (slot) => weightAt(posterior, slot) > 0,
  );
  return {
    population: { mean: gaussianAt(posterior.tensors).mean, covariance: extra.data.subarray(0, size) },
    uncertainty: extra.data.subarray(size),
    groups: slots.map((slot) => ({ sums: rowOf(sums, slot), q: gaussianAt(posterior.tensors, slot) })),
  };
}

/** It starts as the point 0. Without `keepsSums` it cannot be stepped, and p may be large. */
export function startPosterior(
  rule: RuleName,
  prior: Prior,
  scales: Float64Array,
  slots = 1,
  keepsSums = true,
): Posterior {
  const p = scales.length;
  const isDiagonal = typeof prior === 'object' || !keepsSums;
  const extra = prior === 'gaussian' ? [0] : prior === 'hierarchical' ? [2 * p, p] : [3, p];
  const tensors = {
    means: zeros(Float64Array, slots, p),
    covariances: isDiagonal ? zeros(Float64Array, slots, p) : zeros(Float64Array, slots, p, p),
    scales: { shape: [p], data: scales },
    sums: zeros(Float64Array, slots, keepsSums ? sumsLength(p) : 0),
    move: zeros(Float64Array, slots, keepsSums ? 2 * p : 0),
    extra: zeros(Float64Array, ...extra),
  };
  if (prior === 'hierarchical') addToDiagonal(p, tensors.extra.data, 1);
  const rho = rules[rule].ascends ? 1 : NEWTON_RHO;
  return { meta: { rule, prior, rho, updates: 0, change: null, divergence: null, bound: null }, tensors };
}

function solveHierarchy(posterior: Posterior): void {
  const { tensors } = posterior;
  const hierarchy = hierarchyOf(posterior);
  for (let step = 0; step < INNER_STEPS; step++) {
    solveGroups(hierarchy, tensors.scales.data);
    solveSpread(hierarchy);
  }
  const newcomer = hierarchy.population.covariance.map((spread, at) => spread + hierarchy.uncertainty[at]);
  for (let slot = 0; slot < tensors.means.shape[0]; slot++) {
    if (weightAt(posterior, slot) > 0) continue;
    gaussianAt(tensors, slot).mean.set(hierarchy.population.mean);
    gaussianAt(tensors, slot).covariance.set(newcomer);
  }
}

export function solve(posterior: Posterior): void {
  const { meta, tensors } = posterior;
  meta.updates++;
  if (meta.prior === 'hierarchical') solveHierarchy(posterior);
  else if (meta.prior === 'gaussian') {
    const logPrecision = solveGaussian(tensors.sums.data, tensors.scales.data, gaussianAt(tensors));
    meta.divergence = gaussianDivergence(gaussianAt(tensors), logPrecision, tensors.scales.data);
  } else {
    for (let step = 0; step < INNER_STEPS; step++) sweepSums(slabsOf(posterior), tensors.sums.data);
    meta.divergence = slabsDivergence(slabsOf(posterior));
  }
}

/** Makes room for more groups, and forgets those whose slot has a new owner. */
export function regroup(posterior: Posterior, slots: number, forgotten: number[]): void {
  const { tensors } = posterior;
  for (const name of ['means', 'covariances', 'sums', 'move'] as const) tensors[name] = withRows(tensors[name], slots);
  for (const slot of forgotten) if (slot < slots) rowOf(tensors.sums, slot).fill(0);
  solve(posterior);
}

/** sums ← keep · sums + scale · fresh, which is the step on the natural parameters, since the prior adds to both. */
export function blend(
  posterior: Posterior,
  keep: number,
  scale: number,
  fresh: Float64Array,
  rule = posterior.meta.rule,
): void {
  const { sums, means, scales } = posterior.tensors;
  for (let at = 0; at < fresh.length; at++) sums.data[at] = keep * sums.data[at] + scale * fresh[at];
  const before = means.data.slice();
  solve(posterior);
  if (rules[rule].ascends) return;
  const reach = (at: number): number =>
    Math.max(LONGEST_MOVE, at % scales.data.length === 0 ? 0 : scales.data[at % scales.data.length]);
  const excess = before.reduce((most, mean, at) => Math.max(most, Math.abs(means.data[at] - mean) / reach(at)), 1);
  if (excess > 1) for (const [at, mean] of before.entries()) means.data[at] = mean + (means.data[at] - mean) / excess;
}

function deviationsOf({ tensors }: Posterior): Float64Array {
  const deviations = new Float64Array(tensors.means.data.length);
  for (let slot = 0; slot < tensors.means.shape[0]; slot++)
    deviations.set(variancesOf(gaussianAt(tensors, slot)).map(Math.sqrt), slot * tensors.means.shape[1]);
  return deviations;
}

/** A step from the sums of all rows. Its length halves whenever the steps begin to oscillate. */
export function stepFully(posterior: Posterior, fresh: Float64Array, scale = 1, rule = posterior.meta.rule): number {
  const { meta, tensors } = posterior;
  const { ascends, bounds } = rules[rule];
  meta.bound = bounds && meta.divergence !== null ? scale * (fresh.at(-1) ?? 0) - meta.divergence : null;
  // Sums that stand for fewer rows than these are replaced whole.
  const rho = ascends || meta.change === null ? 1 : meta.rho;
  const [means, before] = [tensors.means.data.slice(), deviationsOf(posterior)];
  blend(posterior, 1 - rho, rho * scale, fresh, rule);
  const after = deviationsOf(posterior);
  const last = tensors.move.data;
  let [largest, along, lastSquares] = [0, 0, 0];
  for (let at = 0; at < last.length; at++) {
    const j = at >> 1;
    const gap = at & 1 ? after[j] - before[j] : tensors.means.data[j] - means[j];
    const move = gap / Math.max(after[j], before[j], Number.MIN_VALUE);
    largest = Math.max(largest, Math.abs(move));
    along += move * last[at];
    lastSquares += last[at] * last[at];
    last[at] = move;
  }
  if (!ascends && along < -UNDONE * lastSquares) meta.rho = Math.max(LEAST_RHO, meta.rho / 2);
  meta.change = largest / rho;
  return meta.change;
}

/** [slots, sumsLength] */
export function sumBatches(moments: Moments, rule: RuleName, batches: Batches): Float64Array {
  const [slots, width] = moments.means.shape;
  const sums = zeros(Float64Array, slots, sumsLength(width));
  for (const [slot, examples] of batches)
    addExamples(rules[rule], examples, gaussianAt(moments, slot), rowOf(sums, slot));
  return sums.data;
}

/**
 * Fits rows that are all at hand. Newton's rules for the logit start from Pólya-Gamma steps, which are always safe.
 * Mean field, which creeps where the classes separate, starts from the mode.
 */
export function converge(posterior: Posterior, batches: Batches, tolerance = TOLERANCE): void {
  const run = (rule: RuleName, steps: number, least: number): void => {
    for (let step = 0; step < steps; step++)
      if (stepFully(posterior, sumBatches(posterior.tensors, rule, batches), 1, rule) < least && step > 0) return;
  };
  const { link, ascends } = rules[posterior.meta.rule];
  if (link === 'logit' && !ascends) run('polya-gamma', WARM_UP.steps, WARM_UP.tolerance);
  if (link === 'probit' && ascends) run('probit-mode', MODE_STEPS, tolerance);
  run(posterior.meta.rule, MAX_STEPS, tolerance);
}
