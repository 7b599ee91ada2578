// The local and the global step of a classifier on the engine, with its optional network and linear part.
import type { Rows } from '../../corpus/rows.js';
import { invariant } from '../../errors.js';
import type { Arena } from '../../memory/arena.js';
import type { Floats } from '../../memory/tensors.js';
import { countClasses, weighClasses, weighRows } from '../classify/classes.js';
import type { Context, Corpus, Pace, Step } from '../model.js';
import { examplesOf } from '../multinomial/design.js';
import { stepRegression, sumTerms } from '../multinomial/regression.js';
import { backward, forward } from '../network/layers.js';
import type { KeyedStatistic, Statistic, Statistics } from '../statistics.js';
import { climbNetwork, weightsOf } from './deep-kernel.js';
import { advance } from './global-step.js';
import { seatNewcomers, sumNewcomers } from './inducing.js';
import { likelihoodAt } from './likelihoods/index.js';
import type { Likelihood } from './likelihoods/likelihood.js';
import { linearOf } from './linear-part.js';
import { type Sums, sumRows } from './local-step.js';
import { climb } from './optimiser.js';
import type { GpOptions } from './options.js';
import {
  corpusRows,
  type Plan,
  planForStaleSums,
  plannedPasses,
  planPace,
  type Run,
  rateShare,
  stepSizes,
} from './schedule.js';
import { encodedOf, encoderOf, type GpSnapshot, type GpState } from './state.js';

/** A network adds `network`, the gradient in its weights, and a linear part its `terms`. */
export type GpSums = Sums & { classCounts: Statistic<Float64Array>; newcomers: KeyedStatistic } & Statistics;

/** What the schedule reads of any model on the engine. */
export type Scheduled = {
  meta: { plan?: Plan; step: number; latents: number; learnedRows: number; corpusRows: number; network?: object };
};

function runOf({ meta }: Scheduled, corpus: Corpus): Run {
  return { ...corpus, plan: meta.plan };
}

export function pace(state: Scheduled, { corpus }: Context<unknown>): Pace {
  return planPace(runOf(state, corpus), state.meta.learnedRows, state.meta.latents);
}

export function isDone(state: Scheduled, corpus: Corpus): boolean {
  return !corpus.endless && state.meta.learnedRows >= corpus.rows * plannedPasses(runOf(state, corpus));
}

/** Counts a step's rows, and gives its sizes. Its sums were made at the step `seenAt`. */
export function beginStep(
  state: Scheduled,
  step: Step,
  { seenAt, signed = false }: { seenAt: number; signed?: boolean },
  whole: Corpus,
): { rho: number; rate: number; staleness: number; corpus: Run } {
  const { meta } = state;
  const staleness = meta.step - seenAt;
  if (staleness > 0 && meta.plan && !meta.network) meta.plan = planForStaleSums(meta.plan);
  const corpus = runOf(state, whole);
  const sizes = stepSizes(corpus, meta, { rows: step.rows, staleness, signed });
  meta.learnedRows += step.rows - step.replayedRows;
  meta.corpusRows = corpusRows(corpus, meta.learnedRows);
  return { ...sizes, staleness, corpus };
}

export function sumLabelled(
  snapshot: GpSnapshot,
  likelihood: Likelihood,
  rows: Rows,
  rivals: number,
  arena: Arena,
): GpSums {
  const { meta, tensors } = snapshot;
  const { network, learning } = meta;
  const weights = weighRows(rows, tensors.classWeights.data);
  const labels = rows.labels.map((label, i) => (weights[i] > 0 ? label : 0));
  const encoded = encodedOf(snapshot, rows);
  const signals = network && forward(network, weightsOf(snapshot), encoded);
  const inputs = signals ? new Float64Array(signals[signals.length - 1]) : encoded;
  const examples = { inputs, labels, weights, hashes: rows.hashes };
  const inputGradient = signals && learning ? new Float64Array(inputs.length) : undefined;
  const settings = {
    rivals,
    corpusRows: meta.corpusRows,
    learning,
    classCounts: tensors.classCounts.data,
    inputGradient,
  };
  const sums: GpSums = {
    ...sumRows(snapshot, likelihood, examples, settings, arena),
    classCounts: { data: countClasses(rows, arena.zeros(Float64Array, meta.classes)) },
    newcomers: sumNewcomers(meta.waiting, examples, meta.width, arena),
  };
  if (network && signals && inputGradient) {
    sums.network = { data: arena.zeros(Float32Array, weightsOf(snapshot).length) };
    backward(network, weightsOf(snapshot), signals, inputGradient, sums.network.data);
  }
  const linear = linearOf(snapshot);
  if (linear && !linear.meta.isFixed)
    sums.terms = sumTerms(
      linear.tensors.means,
      examplesOf(encoderOf(snapshot), rows, tensors.classWeights.data),
      arena,
    );
  return sums;
}

export function localStep(snapshot: GpSnapshot, rows: Rows, { rivals }: GpOptions, arena: Arena): GpSums {
  return sumLabelled(snapshot, likelihoodAt(snapshot.meta), rows, rivals, arena);
}

export async function globalStep(state: GpState, sums: GpSums, step: Step, context: Context<GpOptions>): Promise<void> {
  const { meta, tensors } = state;
  const { options } = context;
  const seen = step.snapshotMeta as GpSnapshot['meta'];
  invariant(seen.likelihood === meta.likelihood, 'no sums of a binary likelihood arrive after a third class');
  const likelihood = likelihoodAt(seen);
  const made = { seenAt: seen.step, signed: likelihood.signed };
  const { rho, rate, staleness, corpus } = beginStep(state, step, made, context.corpus);
  for (const [c, count] of sums.classCounts.data.entries()) tensors.classCounts.data[c] += count;
  tensors.classWeights.data = weighClasses(options.classWeights, context.lexicon.labels, tensors.classCounts.data);

  const linear = linearOf(state);
  if (linear && sums.terms)
    stepRegression(linear, sums.terms as KeyedStatistic, { step, corpus, passes: plannedPasses(corpus) });

  const move = (theta: Floats, gradient?: Float64Array): boolean => {
    const climbs = gradient !== undefined && rate > 0;
    if (climbs) climb(state, theta, gradient, { rate, ard: meta.tuned?.ard ?? options.ard, radius: meta.radius });
    if (climbs && sums.network)
      climbNetwork(state, new Float64Array(sums.network.data), {
        rate,
        staleness,
        passShare: step.rows / meta.corpusRows,
      });
    const served = seatNewcomers(state, theta, meta.waiting, sums.newcomers);
    meta.waiting = meta.waiting.filter((group) => !served.includes(group));
    return climbs || served.length > 0;
  };
  const bound = sums.totals.data[0] / step.rows - meta.divergence / meta.corpusRows;
  meta.boundPerRow += (meta.step === 0 ? 1 : rho) * (bound - meta.boundPerRow);
  await advance(state, likelihood, { sums, seen, scale: meta.corpusRows / step.rows, rho, move }, context.threads);
  meta.learning = rateShare(corpus, meta) > 0;
}
