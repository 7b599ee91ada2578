// A posterior on a whole vocabulary, in memory: one independent Gaussian for each coefficient. The means take Newton's
// steps by conjugate gradients, which see how words go together; only the variances ignore that.

import { heldShares, splitFold } from '../classify/folds.js';
import type { Labelled, Terms } from '../gp/likelihoods/likelihood.js';
import { Workspace } from '../gp/workspace.js';
import type { Context } from '../model.js';
import { type Gaussian, marginsOf, type SparseDesign } from './design.js';
import { gaussianDivergence } from './gaussian.js';
import { gaussianAt, type Posterior, startPosterior } from './posterior.js';
import { type Examples, predictLink, type RuleName, rules } from './rules.js';
import { type BinaryOptions, type Problem, pickExamples } from './state.js';

/** The largest move of a mean, in posterior standard deviations, at which a fit stops. */
const TOLERANCE = { trial: 0.2, final: 0.01 };
const MOST_STEPS = 100;
/** Conjugate gradients stop when the residual has fallen to this share. */
const SOLVER = { share: 0.2, mostSteps: 50 };
/** No step moves a row's f by more than this, or than its largest so far. */
const LONGEST_MOVE = 4;
/** The prior scales that are tried lie this factor apart, and at most this many factors from the default. */
const LADDER = { factor: 2, reach: 3 };
/** With fewer held-out rows of either class, the default scale is a better guess than theirs. */
const LEAST_HELD_OUT = 10;
/** In nats a row: a smaller gain is no reason to move on. */
const LEAST_GAIN = 1e-3;

const workspace = new Workspace();

/** X·v */
function times({ count, offsets, columns, values }: SparseDesign, vector: Float64Array): Float64Array {
  const product = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    let sum = 0;
    for (let at = offsets[i], end = offsets[i + 1]; at < end; at++) sum += values[at] * vector[columns[at]];
    product[i] = sum;
  }
  return product;
}

/** into += Xᵀ·v */
function addTransposed(
  { count, offsets, columns, values }: SparseDesign,
  vector: Float64Array,
  into: Float64Array,
): Float64Array {
  for (let i = 0; i < count; i++) {
    const scale = vector[i];
    for (let at = offsets[i], end = offsets[i + 1]; at < end; at++) into[columns[at]] += scale * values[at];
  }
  return into;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let j = 0; j < a.length; j++) sum += a[j] * b[j];
  return sum;
}

/** Roughly solves (diag(prior) + Xᵀdiag(γ)X)·move = slope. `scaling` is the inverse of that matrix's diagonal. */
function solveNewton(
  design: SparseDesign,
  { gamma, prior, scaling }: Record<'gamma' | 'prior' | 'scaling', Float64Array>,
  slope: Float64Array,
): Float64Array {
  const [move, residual] = [new Float64Array(slope.length), slope.slice()];
  let direction = residual.map((r, j) => r * scaling[j]);
  let size = dot(residual, direction);
  const enough = SOLVER.share ** 2 * size;
  for (let step = 0; step < SOLVER.mostSteps && size > enough; step++) {
    const weighed = times(design, direction).map((f, i) => f * gamma[i]);
    const curved = addTransposed(
      design,
      weighed,
      direction.map((d, j) => d * prior[j]),
    );
    const [length, before] = [size / dot(direction, curved), size];
    size = 0;
    for (let j = 0; j < move.length; j++) {
      move[j] += length * direction[j];
      residual[j] -= length * curved[j];
      size += residual[j] * residual[j] * scaling[j];
    }
    direction = direction.map((d, j) => residual[j] * scaling[j] + (size / before) * d);
  }
  return move;
}

/** Steps `q` to the rule's fixed point, in place. Returns the last move, and the rows' expected log likelihood. */
export function convergeDiagonal(
  q: Gaussian,
  rule: RuleName,
  { examples, scales }: Pick<Problem, 'examples' | 'scales'>,
  tolerance: number,
): { change: number; likelihood: number } {
  const { labels, weights } = examples;
  const design = examples.design as SparseDesign;
  const { count } = design;
  const squared = { ...design, values: design.values.map((x) => x * x) };
  const prior = scales.map((scale) => scale ** -2);
  // Mean field's mean is the mode, which Newton's own curvature finds far sooner.
  const { expect } = rules[rule === 'mean-field' ? 'probit-mode' : rule];
  let [change, likelihood] = [Infinity, 0];
  for (let step = 0; step < MOST_STEPS && change > tolerance; step++) {
    const [m, v] = [times(design, q.mean), times(squared, q.covariance)];
    const [e, g, gamma] = [0, 1, 2].map(() => new Float64Array(count));
    expect({ count, labels, mu: m, s: v, workspace } as Labelled, { e, g, gamma } as Terms);
    for (let i = 0; i < count; i++) [g[i], gamma[i]] = [weights[i] * g[i], weights[i] * gamma[i]];
    likelihood = dot(weights, e);
    const scaling = addTransposed(squared, gamma, prior.slice()).map((precision) => 1 / precision);
    const slope = addTransposed(
      design,
      g,
      q.mean.map((mean, j) => -mean * prior[j]),
    );
    const move = solveNewton(design, { gamma, prior, scaling }, slope);
    const reach = m.reduce((most, f) => Math.max(most, Math.abs(f)), LONGEST_MOVE);
    const excess = times(design, move).reduce((most, f) => Math.max(most, Math.abs(f) / reach), 1);
    change = 0;
    for (let j = 0; j < move.length; j++) {
      q.mean[j] += move[j] / excess;
      change = Math.max(change, Math.abs(move[j]) / Math.sqrt(scaling[j]));
    }
    q.covariance.set(
      rule === 'mean-field' ? addTransposed(squared, weights, prior.slice()).map((x) => 1 / x) : scaling,
    );
  }
  return { change, likelihood };
}

function heldOutLoss(q: Gaussian, rule: RuleName, { design, labels, weights }: Examples): number {
  const probabilities = predictLink(rules[rule].link, marginsOf(design, q));
  const losses = weights.map((_, i) => -Math.log(Math.max(probabilities[2 * i + labels[i]], Number.MIN_VALUE)));
  return dot(weights, losses) / weights.reduce((sum, weight) => sum + weight, 0);
}

/** Sets the problem's scales, but the intercept's, to those that best predict a fifth of the rows from the rest. */
function chooseScale(q: Gaussian, rule: RuleName, problem: Problem, shares: Float32Array): void {
  const [training, heldOut] = splitFold(shares, [...shares.keys()], (picked) => pickExamples(problem.examples, picked));
  const rowsOf = (label: number): number =>
    heldOut.labels.filter((own, i) => own === label && heldOut.weights[i] > 0).length;
  if (Math.min(rowsOf(0), rowsOf(1)) < LEAST_HELD_OUT) return;
  const { scales } = problem;
  const start = scales[1];
  const attempt = (rung: number): number => {
    scales.fill(start * LADDER.factor ** rung, 1);
    convergeDiagonal(q, rule, { examples: training, scales }, TOLERANCE.trial);
    return heldOutLoss(q, rule, heldOut);
  };
  let best = { rung: 0, loss: attempt(0) };
  for (const way of [-1, 1]) {
    for (let rung = way; best.rung === rung - way && Math.abs(rung) <= LADDER.reach; rung += way) {
      const loss = attempt(rung);
      if (loss < best.loss - LEAST_GAIN) best = { rung, loss };
    }
  }
  scales.fill(start * LADDER.factor ** best.rung, 1);
}

export function fitDiagonal(
  rule: RuleName,
  problem: Problem,
  { options, corpus, seed }: Context<BinaryOptions>,
): Posterior {
  const posterior = startPosterior(rule, 'gaussian', problem.scales, 1, false);
  const q = gaussianAt(posterior.tensors);
  if (options.priorScale === undefined) chooseScale(q, rule, problem, heldShares(corpus.sample, seed)[0]);
  const { change, likelihood } = convergeDiagonal(q, rule, problem, TOLERANCE.final);
  const logPrecision = q.covariance.reduce((sum, variance) => sum - Math.log(variance), 0);
  const divergence = gaussianDivergence(q, logPrecision, problem.scales);
  Object.assign(posterior.meta, { change, divergence, bound: rules[rule].bounds ? likelihood - divergence : null });
  return posterior;
}
