// `gpc`: sparse variational Gaussian process classification, as a streaming model.
import { type Lexicon, type Rows, sliceRows } from '../../corpus/rows.js';
import type { JsonObject } from '../../memory/tensors.js';
import { weighRows } from '../classify/classes.js';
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
import type { Context, Corpus, StreamingModel, Trained } from '../model.js';
import { fitRegression } from '../multinomial/fit.js';
import { predictClasses, recalibrate, startRegression, withBaseRates } from '../multinomial/regression.js';
import { LOG_LENGTHS, LOG_VARIANCE, pointsStart } from './basis.js';
import { stepLatents } from './latent-step.js';
import { likelihoods } from './likelihoods/index.js';
import type { Marginals } from './likelihoods/likelihood.js';
import { attachLinear, fitShare, linearOf, pool, predictorOf } from './linear-part.js';
import { marginalsOf } from './marginals.js';
import { type GpOptions, gpOptions } from './options.js';
import { classMarginals, predict } from './predict.js';
import { fitSharpness, leaveOneOut } from './sharpness.js';
import {
  encoderOf,
  type GpSnapshot,
  type GpState,
  growState,
  inputsOf,
  snapshotOf,
  startState,
  VERSION,
} from './state.js';
import { type GpSums, globalStep, isDone, localStep, pace } from './steps.js';
import { describeDesign, noteTuning, runTrial, tune } from './tune.js';

/** Enough to find one factor to within a few percent. */
const SHARPNESS_ROWS = 1000;
/** It changes slowly, and a small table ends a pass with every step. */
const SHARPNESS_STEPS = 25;
const SHARPNESS_FITS = 4;

async function start(context: Context<GpOptions>, base?: Trained): Promise<GpState> {
  const tuned = context.options.tune ? await tune(context, base) : undefined;
  const state = startState(context, base, tuned);
  const { meta, tensors } = state;
  if (tuned) meta.tuned = tuned;
  if (meta.encoder.source !== 'words') return state;
  const { endless, rows, sample } = context.corpus;
  const linear = await startRegression(encoderOf(state), tensors.classWeights.data, context);
  attachLinear(state, linear, !endless && sample.count >= rows);
  meta.version = VERSION;
  return state;
}

function sharpen(state: GpState, corpus: Corpus): void {
  const { meta } = state;
  const likelihood = likelihoods[meta.likelihood];
  if (!likelihood.sharpened) return;
  const heldOut = corpus.heldOutIsTraining ? 0 : corpus.heldOut.count;
  const leavesOut = likelihood.sharpened.leavesOneOut && heldOut < SHARPNESS_ROWS;
  if (!leavesOut && heldOut === 0) return;
  const rows = sliceRows(leavesOut ? corpus.sample : corpus.heldOut, 0, SHARPNESS_ROWS);
  rows.weights.set(weighRows(rows, state.tensors.classWeights.data));
  const marginals = marginalsOf(state, inputsOf(state, rows));
  const unseen = leavesOut ? leaveOneOut(likelihood, marginals, rows) : marginals;
  meta.sharpness = fitSharpness(likelihood, unseen, rows, meta.sharpness);
}

function settle(state: GpState, { corpus }: Context<GpOptions>): void {
  const { meta } = state;
  const linear = linearOf(state);
  // Only the last fit is kept for good, so a long plan does not repeat it the more often.
  const every = Math.max(SHARPNESS_STEPS, corpus.endless ? 0 : (meta.plan?.steps ?? 0) / SHARPNESS_FITS);
  if (meta.step < meta.sharpenedAt + (isDone(state, corpus) ? 1 : every)) return;
  meta.sharpenedAt = meta.step;
  sharpen(state, corpus);
  if (!linear || corpus.heldOutIsTraining) return;
  recalibrate(linear, predictorOf(state, linear), corpus);
  const rows = sliceRows(corpus.heldOut, 0, SHARPNESS_ROWS);
  const own = predictClasses(predictorOf(state, linear), rows);
  linear.meta.share = fitShare(classifyByKernel(state, rows).probabilities, own, rows, state.tensors.classWeights.data);
}

type Classified = Marginals & { probabilities: Float64Array };

function classifyByKernel(snapshot: GpSnapshot, rows: Rows): Classified {
  const { likelihood, classes, sharpness } = snapshot.meta;
  const marginals = marginalsOf(snapshot, inputsOf(snapshot, rows));
  // A stream may have shown only one class so far.
  if (classes < 2) return { ...marginals, probabilities: new Float64Array(rows.count).fill(1) };
  return { ...marginals, probabilities: predict(likelihoods[likelihood], marginals, sharpness) };
}

function classify(snapshot: GpSnapshot, rows: Rows): Classified {
  const [byKernel, linear] = [classifyByKernel(snapshot, rows), linearOf(snapshot)];
  if (!linear) return byKernel;
  const predictor = predictorOf(snapshot, linear);
  const pooled = pool(
    byKernel.probabilities,
    predictClasses(predictor, rows),
    snapshot.meta.classes,
    linear.meta.share,
  );
  return { ...byKernel, probabilities: withBaseRates(pooled, rows, predictor) };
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
  const { likelihood, kernel, inducing, classes, encoder, boundPerRow, network, linear, tuned } = state.meta;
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
    ...(network && { network: network.widths.slice(1).join(',') }),
    ...(linear && { linearShare: linear.share }),
    ...(tuned && { tuned: describeDesign({ ...tuned, inducing }), trials: tuned.trials }),
  };
  const amplitude = Math.exp(theta[LOG_VARIANCE] / 2);
  if (!(tuned?.ard ?? options.ard)) return { ...facts, amplitude, lengthScale: lengths[0] };
  // The dimensions that words are reduced to have no names, nor have a network's outputs.
  if (encoder.source === 'words' || network) return { ...facts, amplitude };
  const named = nameFeatures(encoderOf(state), lexicon).map((name, d) => [name, lengths[d]] as const);
  return { ...facts, amplitude, lengthScales: Object.fromEntries(named.sort((a, b) => a[1] - b[1])) };
}

export const gpc: StreamingModel<GpOptions, GpState, GpSnapshot, GpSums> = {
  kind: 'gpc',
  summary: 'sparse Gaussian process classifier, for tables or text',
  options: gpOptions,
  needs: (options) => ({ ...classifierNeeds(options), ...(!options.topicModel && { words: 'all' }) }),
  baseLocation: (options) => options.topicModel,
  tasks: { stepLatents, fitRegression, runTrial },

  start,
  pace,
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
  closingNote: ({ state: { meta } }) => meta.tuned && noteTuning({ ...meta.tuned, inducing: meta.inducing }),
  warnings: ({ state, lexicon }) => encoderWarnings(encoderOf(state), lexicon),
};
