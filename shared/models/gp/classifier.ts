// `gpc`: sparse variational Gaussian process classification, as a streaming model.
import { type Lexicon, type Rows, sliceRows } from '../../corpus/rows.js';
import { invariant } from '../../errors.js';
import type { Arena } from '../../memory/arena.js';
import type { Floats, JsonObject } from '../../memory/tensors.js';
import { countClasses, weighClasses, weighRows } from '../classify/classes.js';
import { countSpare, encoderWarnings, nameFeatures } from '../classify/features.js';
import {
  labelRow,
  likeliest,
  type Measures,
  measureLabels,
  scoreLabels,
  summariseLabels,
} from '../classify/figures.js';
import { classifierNeeds } from '../classify/options.js';
import type { Context, Corpus, Step, StreamingModel, Trained } from '../model.js';
import type { KeyedStatistic, Statistic } from '../statistics.js';
import { LOG_LENGTHS, LOG_VARIANCE, pointsStart } from './basis.js';
import { advance } from './global-step.js';
import { seatNewcomers, sumNewcomers } from './inducing.js';
import { stepLatents } from './latent-step.js';
import { likelihoodAt, likelihoods } from './likelihoods/index.js';
import type { Marginals } from './likelihoods/likelihood.js';
import { type Sums, sumRows } from './local-step.js';
import { marginalsOf } from './marginals.js';
import { climb } from './optimiser.js';
import { type GpOptions, gpOptions } from './options.js';
import { classMarginals, predict } from './predict.js';
import { corpusRows, plannedPasses, planPace, rateShare, stepSizes } from './schedule.js';
import { fitSharpness, leaveOneOut } from './sharpness.js';
import { encoderOf, type GpSnapshot, type GpState, growState, inputsOf, snapshotOf, startState } from './state.js';

/** Enough to find one factor to within a few percent. */
const SHARPNESS_ROWS = 1000;
/** It changes slowly, and a small table ends a pass with every step. */
const SHARPNESS_STEPS = 25;

type GpSums = Sums & { classCounts: Statistic<Float64Array>; newcomers: KeyedStatistic };

function localStep(snapshot: GpSnapshot, rows: Rows, { rivals }: GpOptions, arena: Arena): GpSums {
  const { meta } = snapshot;
  const weights = weighRows(rows, snapshot.tensors.classWeights.data);
  const labels = rows.labels.map((label, i) => (weights[i] > 0 ? label : 0));
  const examples = { inputs: inputsOf(snapshot, rows), labels, weights, hashes: rows.hashes };
  const classCounts = snapshot.tensors.classCounts.data;
  const settings = { rivals, corpusRows: meta.corpusRows, learning: meta.learning, classCounts };
  return {
    ...sumRows(snapshot, likelihoodAt(meta), examples, settings, arena),
    classCounts: { data: countClasses(rows, arena.zeros(Float64Array, meta.classes)) },
    newcomers: sumNewcomers(meta.waiting, examples, meta.width, arena),
  };
}

async function globalStep(state: GpState, sums: GpSums, step: Step, context: Context<GpOptions>): Promise<void> {
  const { meta, tensors } = state;
  const { corpus, options } = context;
  const seen = step.snapshotMeta as GpSnapshot['meta'];
  invariant(seen.likelihood === meta.likelihood, 'no sums of a binary likelihood arrive after a third class');
  const likelihood = likelihoodAt(seen);
  const staleness = meta.step - seen.step;
  const { rho, rate } = stepSizes(corpus, meta, { rows: step.rows, staleness, signed: likelihood.signed ?? false });
  meta.learnedRows += step.rows - step.replayedRows;
  meta.corpusRows = corpusRows(corpus, meta.learnedRows);
  for (const [c, count] of sums.classCounts.data.entries()) tensors.classCounts.data[c] += count;
  tensors.classWeights.data = weighClasses(options.classWeights, context.lexicon.labels, tensors.classCounts.data);

  const move = (theta: Floats, gradient?: Float64Array): boolean => {
    const climbs = gradient !== undefined && rate > 0;
    if (climbs) climb(state, theta, gradient, { rate, ard: options.ard, radius: meta.radius });
    const served = seatNewcomers(state, theta, meta.waiting, sums.newcomers);
    meta.waiting = meta.waiting.filter((group) => !served.includes(group));
    return climbs || served.length > 0;
  };
  const bound = sums.totals.data[0] / step.rows - meta.divergence / meta.corpusRows;
  meta.boundPerRow += (meta.step === 0 ? 1 : rho) * (bound - meta.boundPerRow);
  await advance(state, likelihood, { sums, seen, scale: meta.corpusRows / step.rows, rho, move }, context.threads);
  meta.learning = rateShare(corpus, meta) > 0;
}

function isDone({ meta }: GpState, corpus: Corpus): boolean {
  return !corpus.endless && meta.learnedRows >= corpus.rows * plannedPasses(corpus);
}

function settle(state: GpState, { corpus }: Context<GpOptions>): void {
  const { meta } = state;
  const likelihood = likelihoods[meta.likelihood];
  const isDue = meta.step >= meta.sharpenedAt + (isDone(state, corpus) ? 1 : SHARPNESS_STEPS);
  if (!likelihood.sharpened || !isDue) return;
  const heldOut = corpus.heldOutIsTraining ? 0 : corpus.heldOut.count;
  const leavesOut = likelihood.sharpened.leavesOneOut && heldOut < SHARPNESS_ROWS;
  if (!leavesOut && heldOut === 0) return;
  const rows = sliceRows(leavesOut ? corpus.sample : corpus.heldOut, 0, SHARPNESS_ROWS);
  rows.weights.set(weighRows(rows, state.tensors.classWeights.data));
  const marginals = marginalsOf(state, inputsOf(state, rows));
  const unseen = leavesOut ? leaveOneOut(likelihood, marginals, rows) : marginals;
  meta.sharpness = fitSharpness(likelihood, unseen, rows, meta.sharpness);
  meta.sharpenedAt = meta.step;
}

function classify(snapshot: GpSnapshot, rows: Rows): Marginals & { probabilities: Float64Array } {
  const { likelihood, classes, sharpness } = snapshot.meta;
  const marginals = marginalsOf(snapshot, inputsOf(snapshot, rows));
  // A stream may have shown only one class so far.
  if (classes < 2) return { ...marginals, probabilities: new Float64Array(rows.count).fill(1) };
  return { ...marginals, probabilities: predict(likelihoods[likelihood], marginals, sharpness) };
}

function score(snapshot: GpSnapshot, rows: Rows, _options: GpOptions, lexicon: Lexicon): JsonObject[] {
  const { classes, likelihood, sharpness } = snapshot.meta;
  const labels = lexicon.labels.slice(0, classes);
  const { probabilities, ...marginals } = classify(snapshot, rows);
  const { latents, mu, s } = classMarginals(likelihoods[likelihood], marginals, sharpness);
  return Array.from({ length: rows.count }, (_, i) => {
    const best = likeliest(probabilities, i, classes);
    const [at, sign] = latents === 1 ? [i, 2 * best - 1] : [i * latents + best, 1];
    return { ...labelRow(probabilities, i, labels), latent: { mean: sign * mu[at], sd: Math.sqrt(s[at]) } };
  });
}

function describe({ state, options, lexicon }: Trained<GpOptions, GpState>): JsonObject {
  const { likelihood, kernel, inducing, classes, encoder, boundPerRow } = state.meta;
  const theta = state.tensors.basis.data;
  const lengths = Array.from(theta.subarray(LOG_LENGTHS, pointsStart(state.meta)), Math.exp);
  const facts = {
    likelihood,
    kernel,
    inducing,
    classes,
    features: encoder.source,
    featureCount: encoder.width - countSpare(encoder),
    boundPerRow,
    ...(likelihoods[likelihood].sharpened && { sharpness: state.meta.sharpness }),
    ...likelihoods[likelihood].describe?.(state.meta),
  };
  const amplitude = Math.exp(theta[LOG_VARIANCE] / 2);
  if (!options.ard) return { ...facts, amplitude, lengthScale: lengths[0] };
  // The dimensions that words are reduced to have no names.
  if (encoder.source === 'words') return { ...facts, amplitude };
  const named = nameFeatures(encoderOf(state), lexicon).map((name, d) => [name, lengths[d]] as const);
  return { ...facts, amplitude, lengthScales: Object.fromEntries(named.sort((a, b) => a[1] - b[1])) };
}

export const gpc: StreamingModel<GpOptions, GpState, GpSnapshot, GpSums> = {
  kind: 'gpc',
  summary: 'sparse Gaussian process classifier, for tables or text',
  options: gpOptions,
  needs: classifierNeeds,
  baseLocation: (options) => options.topicModel,
  tasks: { stepLatents },

  start: async (context, base) => startState(context, base),
  pace: ({ meta }, { corpus }) => planPace(corpus, meta.learnedRows, meta.latents),
  snapshot: snapshotOf,
  localStep,
  globalStep,
  settle,
  // The step sizes are planned to the end, and a small table holds out too few rows to stop by.
  isDone: (state, _scores, { corpus }) => isDone(state, corpus),
  grow: growState,

  score,
  heldOutScore: (snapshot, rows) => scoreLabels(classify(snapshot, rows).probabilities, snapshot.meta.classes, rows),
  measure: (snapshot, rows) => measureLabels(classify(snapshot, rows).probabilities, snapshot.meta.classes, rows),
  summarise: (sums, { state, lexicon }) =>
    summariseLabels(sums as Measures, lexicon.labels, state.tensors.classCounts.data),
  describe,
  warnings: ({ state, lexicon }) => encoderWarnings(encoderOf(state), lexicon),
};
