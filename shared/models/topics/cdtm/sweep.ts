// The global step: every word's and topic's chain is smoothed on its own, so words are shared out among threads.
import { driftKernels } from '../../../kernels/drift/index.js';
import type { Threads } from '../../model.js';
import { topicTotals } from '../words.js';
import { countScale, type DriftPrior, exposuresOf, isPooled, type State, sizesOf, timelineOf } from './state.js';
import { decayOver } from './timeline.js';

/** The cut depends on the model's size alone, so sums come out the same at any thread count. */
const TASK_CELLS = 1_000_000;
/** A block's counts and factors stay in the cache from one kernel to the next. */
const BLOCK_CELLS = 32_000;
/** Knots this close are one to the prior; less noise between them would be lost in float32. */
const LEAST_NOISE = 1e-6;

/** Some words' chains, and all that a sweep of them needs. */
export interface ChainTask {
  topics: number;
  slots: number;
  /** [words, S, K] */
  counts: Float32Array;
  factors: Float32Array;
  /** [words, K]: the static topics are λ = η + scale · wordCounts. */
  wordCounts: Float32Array;
  scale: number;
  eta: number;
  /** Whether to replace `wordCounts` with the knots' sum. */
  pooled: boolean;
  /** [J] */
  scales: Float32Array;
  decays: Float32Array;
  noises: Float32Array;
  /** [J, K]: the share of a topic's tokens that falls on a knot. */
  exposures: Float32Array;
  level: number;
  /** With none, the factors are left alone. */
  sweeps: number;
  /** Whether the factors start from 1. */
  fresh: boolean;
}

/**
 * A chain's base rate is its own average over the knots, so without evidence a factor stays at 1.
 * Returns [J, K]: Σ_w λ · factor.
 */
export function sweepWords(task: ChainTask): Float64Array {
  const { topics, slots, scales, exposures, decays, noises, eta, level, sweeps } = task;
  const kernels = driftKernels();
  const blockWords = Math.ceil(BLOCK_CELLS / (slots * topics));
  const [table, partial] = [new Float32Array(blockWords * topics), new Float32Array(exposures.length)];
  const totals = new Float64Array(exposures.length);
  const scale = Float32Array.of(task.scale);
  for (let w = 0, all = task.wordCounts.length / topics; w < all; w += blockWords) {
    const words = Math.min(blockWords, all - w);
    const sizes = { topics, slots, words };
    const [counts, factors] = [task.counts, task.factors].map((data) => data.subarray(w * slots * topics));
    const wordCounts = task.wordCounts.subarray(w * topics);
    if (task.pooled) kernels.poolKnots({ ...sizes, scales, counts, prior: 0, pooled: wordCounts });
    if (sweeps === 0) continue;
    if (task.fresh) factors.fill(1, 0, words * slots * topics);
    kernels.poolKnots({ ...sizes, scales, counts, prior: eta, pooled: table });
    kernels.sweepChains({ ...sizes, scales, counts, exposures, base: table, decays, noises, level, sweeps, factors });
    kernels.poolKnots({ ...sizes, slots: 1, scales: scale, counts: wordCounts, prior: eta, pooled: table });
    kernels.totalKnots({ ...sizes, knots: scales.length, table, factors, totals: partial.fill(0) });
    for (let i = 0; i < totals.length; i++) totals[i] += partial[i];
  }
  return totals;
}

function topicTokens(exposures: Float64Array, topics: number): Float64Array {
  const tokens = new Float64Array(topics);
  for (let i = 0; i < exposures.length; i++) tokens[i % topics] += exposures[i];
  return tokens;
}

/** A task for every word. The log drift has mean −variance/2, which makes the prior mean of a factor 1. */
export function chainTask(state: State, prior: DriftPrior, sweeps: number): ChainTask {
  const { meta, tensors } = state;
  const { terms, slots, topics } = sizesOf(state);
  const timeline = timelineOf(state, prior);
  const decays = timeline.times.map((time, j) => (j > 0 ? decayOver(time - timeline.times[j - 1], timeline) : 0));
  const exposures = exposuresOf(state);
  const tokens = topicTokens(exposures, topics);
  return {
    topics,
    slots,
    counts: tensors.knotCounts.data,
    factors: tensors.factors.data,
    wordCounts: tensors.wordCounts.data,
    scale: meta.scale,
    eta: meta.eta,
    pooled: false,
    scales: Float32Array.from(meta.knots, countScale),
    decays: Float32Array.from(decays),
    noises: Float32Array.from(decays, (decay) => Math.max(LEAST_NOISE, prior.variance * (1 - decay ** 2))),
    exposures: Float32Array.from(exposures, (mass, i) => mass / (tokens[i % topics] + terms * meta.eta)),
    level: -prior.variance / 2,
    sweeps: prior.variance > 0 ? sweeps : 0,
    fresh: false,
  };
}

/** Brings the factors up to date with the counts, under `prior`. */
export async function sweep(state: State, prior: DriftPrior, sweeps: number, threads: Threads): Promise<void> {
  const { meta, tensors } = state;
  const { terms, slots, topics } = sizesOf(state);
  const pooled = isPooled(state) && meta.knots.some((knot) => countScale(knot) > 0);
  if (pooled) {
    meta.scale = 1;
    tensors.topicCounts.data.set(topicTokens(exposuresOf(state), topics));
  }
  const fresh = meta.prior.variance === 0;
  const whole = { ...chainTask(state, prior, sweeps), pooled, fresh };
  Object.assign(meta, { prior, sweptAt: meta.tokens, reshaped: false });
  if (whole.sweeps === 0 && !pooled) return;

  const taskWords = Math.ceil(TASK_CELLS / (slots * topics));
  const tasks = Array.from({ length: Math.ceil(terms / taskWords) }, (_, i): ChainTask => {
    const part = (data: Float32Array, width: number): Float32Array =>
      data.subarray(i * taskWords * width, Math.min(terms, (i + 1) * taskWords) * width);
    const [counts, factors] = [whole.counts, whole.factors].map((data) => part(data, slots * topics));
    return { ...whole, counts, factors, wordCounts: part(whole.wordCounts, topics) };
  });
  const parts = await threads.map<Float64Array>('sweepWords', tasks);
  if (whole.sweeps === 0) return;
  if (fresh) tensors.factors.data.fill(1, terms * slots * topics);
  const totals = topicTotals(state);
  for (let i = 0; i < whole.exposures.length; i++) {
    tensors.norms.data[i] = totals[i % topics] / parts.reduce((total, part) => total + part[i], 0);
  }
  meta.revision++;
}
