// The schedule and the global step of `flow`, and the check that it has not diverged.

import { sliceRows } from '../../corpus/rows.js';
import { RunError } from '../../errors.js';
import { denseKernels } from '../../kernels/dense/index.js';
import { normalised, sum } from '../../math/shares.js';
import type { Context, Corpus, Pace, Step } from '../model.js';
import { adamDirection } from '../network/adam.js';
import { LEAST_SHARE } from './clusters.js';
import { followLatents } from './embedding.js';
import { examplesOf, vector } from './inputs.js';
import { densitiesOf, gainOf, type PointSums } from './mixture.js';
import type { FlowOptions } from './options.js';
import { boost } from './start.js';
import { type FlowState, rowOf } from './state.js';

const ROUND_ROWS = { least: 32, most: 256 };
const LEAST_ROUNDS_A_PASS = 32;
/** Of a stage. More passes than these only learn a small table by heart. */
const PLANNED = { steps: 1000, mostPasses: 30 };
const WARM_UP_STEPS = 50;
/** On an endless stream the rate falls to this share of its peak, and stays. */
const LASTING_RATE = 0.1;
/** Weight decay, for each weight a row beyond the first. Without it a small table is soon learned by heart. */
const DECAY = 0.2;
/** An image is many examples of the same strokes, and its noise guards it too. */
const IMAGE_DECAY = 0.1;
/** A gradient is cut to this many times the running mean of its norm. */
const CLIP = 2;
const NORM_RATE = 0.05;
const SHARE_RATE = 0.02;
/** A flow has diverged if it loses to its own Gaussians by this many nats, and a part of one for each coordinate. */
const DIVERGED = { nats: 3, aCoordinate: 0.5, rows: 512 };

export function pace(_state: FlowState, { corpus }: Context<FlowOptions>): Pace {
  const wanted = corpus.endless ? Infinity : Math.ceil(corpus.rows / LEAST_ROUNDS_A_PASS);
  const roundRows = Math.max(ROUND_ROWS.least, Math.min(ROUND_ROWS.most, wanted));
  return { roundRows, shardRows: ROUND_ROWS.most, lag: 0, isBrisk: true };
}

export function plannedPasses({ meta, tensors }: FlowState, { rows, passes }: Corpus): number {
  if (passes !== undefined || tensors.weights.data.length === 0) return passes ?? 1;
  const aStage = Math.min(PLANNED.mostPasses, (PLANNED.steps * ROUND_ROWS.most) / rows);
  return Math.ceil(meta.learning.stages * aStage);
}

/** How many stages' worth of rows have been met. */
function progressOf(state: FlowState, corpus: Corpus): number {
  const { rows, stages } = state.meta.learning;
  if (corpus.endless) return rows / (PLANNED.steps * ROUND_ROWS.most);
  return (stages * rows) / (plannedPasses(state, corpus) * corpus.rows);
}

/** It rises, and falls linearly to 0 at a stage's end. A stale gradient does great harm here, and gets a shorter step. */
function rateOf(state: FlowState, step: Step, context: Context<FlowOptions>): number {
  const { stage, stageSteps } = state.meta.learning;
  const { corpus, options } = context;
  const left = Math.max(corpus.endless ? LASTING_RATE : 0, Math.min(1, stage + 1 - progressOf(state, corpus)));
  const fullness = Math.min(1, Math.sqrt(step.rows / ROUND_ROWS.most));
  const staleness = step.index - step.snapshotIndex;
  return (options.rate * Math.min(1, stageSteps / WARM_UP_STEPS) * left * fullness) / (1 + staleness / 2);
}

function climb(state: FlowState, sums: PointSums, step: Step, context: Context<FlowOptions>): void {
  const { meta, tensors } = state;
  const { learning } = meta;
  const masses = sums.responsibilities.data;
  const [total, norms] = [sum(masses), tensors.norms.data];
  learning.stageSteps++;
  learning.gain = sums.totals.data[0] / total;
  const rate = rateOf(state, step, context);
  const rows = Math.max(context.corpus.rows, context.corpus.endless ? learning.rows : 0);
  const excess = Math.max(0, (meta.active * tensors.weights.shape[1]) / rows - 1);
  const kept = Math.exp(-rate * (meta.inputs.isImage ? IMAGE_DECAY : DECAY * excess));
  const [gradient, squares] = [new Float64Array(tensors.weights.shape[1]), new Float64Array(1)];
  for (let c = meta.frozen; c < meta.active; c++) {
    const weights = rowOf(tensors.weights, c);
    const own = rowOf({ shape: tensors.weights.shape, data: sums.gradient.data }, c);
    denseKernels().dotRows(1, own.length, own, own, squares);
    const norm = Math.sqrt(squares[0]) / total;
    const cut = norms[c] > 0 ? Math.min(norm, CLIP * norms[c]) : norm;
    norms[c] += (norms[c] > 0 ? NORM_RATE : 1) * (cut - norms[c]);
    // In nats of a full round, whatever the rows' weights.
    const scale = ((norm > 0 ? cut / norm : 0) * ROUND_ROWS.most) / total;
    denseKernels().combine(own.length, scale, own, 0, gradient);
    adamDirection(rowOf(tensors.moments, c), learning.stageSteps, gradient);
    denseKernels().combine(own.length, rate, gradient, kept, weights);
  }
  const shares = tensors.shares.data.subarray(0, meta.active);
  const pull = SHARE_RATE * Math.min(1, step.rows / ROUND_ROWS.most);
  shares.set(normalised(shares.map((share, c) => share + pull * (Math.max(LEAST_SHARE, masses[c] / total) - share))));
  followLatents(state, sums.latent.data);
}

export function globalStep(state: FlowState, sums: PointSums, step: Step, context: Context<FlowOptions>): void {
  const { meta, tensors } = state;
  const { learning } = meta;
  const [, learned] = sums.totals.data;
  // Sums from before this stage are of another mixture.
  const isCurrent = step.snapshotMeta.active === meta.active && step.snapshotMeta.frozen === meta.frozen;
  if (isCurrent && learned > 0) climb(state, sums, step, context);
  meta.step++;
  learning.rows += step.rows;
  learning.leftOut += step.rows - learned;
  while (learning.stage + 1 < learning.stages && progressOf(state, context.corpus) >= learning.stage + 1) {
    if (meta.active < tensors.shares.data.length) boost(state, context);
    else meta.frozen = 0;
    Object.assign(learning, { stage: learning.stage + 1, stageSteps: 0 });
    tensors.moments.data.fill(0);
    tensors.norms.data.fill(0);
  }
}

function measureGain(state: FlowState, points: Float64Array): { logs: Float64Array; gain: number } {
  const { logs, startLogs } = densitiesOf(state, points);
  return { logs, gain: sum(logs.map((log, i) => gainOf(log, startLogs[i]))) / Math.max(1, logs.length) };
}

/** It runs before every checkpoint, so none holds a flow that has diverged. */
export function settle(state: FlowState, { corpus, options }: Context<FlowOptions>): void {
  const { meta, tensors } = state;
  const sampled = (step?: number): Float64Array =>
    examplesOf(state, sliceRows(corpus.sample, 0, DIVERGED.rows), step).points;
  // A stream that has changed fits its latest rows badly, or else its first: only a broken flow fails on both.
  const floor = -(DIVERGED.nats + DIVERGED.aCoordinate * meta.width);
  if (meta.learning.gain < floor && !(measureGain(state, sampled(meta.step)).gain >= floor)) {
    throw new RunError(
      `Training diverged at step ${meta.step}: the flow is ${(-meta.learning.gain).toFixed(0)} nats a row worse than when it began. ` +
        `The last checkpoint, if there is one, is intact. Train anew with a --rate below ${options.rate}.`,
    );
  }
  const { points } = examplesOf(state, corpus.heldOut);
  const { logs, gain } = measureGain(state, points.length > 0 ? points : sampled());
  tensors.quantiles = vector(logs.sort());
  Object.assign(meta.learning, {
    heldOutGain: gain,
    isHeldOut: points.length > 0 && !corpus.heldOutIsTraining,
    settled: meta.step + 1,
  });
}
