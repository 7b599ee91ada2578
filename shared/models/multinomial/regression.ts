// Softmax regression with a diagonal Gaussian posterior, and how it learns from a stream. `multinomial` is this and
// little else; `gpc` keeps one beside its kernel for text. Coefficient (j, c) has the precision 1/prior_j + H_jc.
import { type Rows, sliceRows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { softmaxKernels, TERMS } from '../../kernels/softmax/index.js';
import type { Arena } from '../../memory/arena.js';
import { type Tensor, withRows } from '../../memory/tensors.js';
import { giveBaseRates } from '../classify/classes.js';
import type { Encoder } from '../classify/features.js';
import { heldShares } from '../classify/folds.js';
import type { Context, Corpus, Step } from '../model.js';
import { compactKeys, type KeyedStatistic } from '../statistics.js';
import { calibrate } from './calibration.js';
import { designOf, type Examples, examplesOf, logitsOf, softmaxRows } from './design.js';
import { type Problem, type Regression, withColumns } from './fit.js';

/** Bytes for each of the P·C coefficients: the state, snapshots, sums in flight, and a checkpoint being written. */
const BYTES_A_COEFFICIENT = 64;
/** A rate of 1 is one step of Newton's a pass. It falls to 0 over a bounded run. */
const RATES = { peak: 1, least: 0.02, endless: 1 };
/** No step moves a row's logits by more than this. Beyond 2, steps on features that go together can oscillate. */
const LONGEST_MOVE = 2;
/** How far held-out rows may move the calibration from the sample's, in its logarithm. */
const SHARPNESS_DEVIATION = 0.2;
const SHARPNESS_ROWS = 2000;

/** What prediction reads. */
export interface Predictor {
  encoder: Encoder;
  means: Tensor<Float32Array>;
  sharpness: number;
  /** [C] */
  classCounts: Float64Array;
  classWeights: Float64Array;
}

export function checkRoom(features: number, { memoryBytes, lexicon }: Context<unknown>): void {
  const most = Math.floor(memoryBytes / (BYTES_A_COEFFICIENT * lexicon.labels.length));
  if (features <= most) return;
  throw new InputError(
    `${features} features for ${lexicon.labels.length} classes need more than the ` +
      `${(memoryBytes / 2 ** 30).toFixed(1)} GiB of memory here. Use --max-terms ${most} or fewer.`,
  );
}

/** Fits the sample. The model's `tasks` must hold `fitRegression`. */
export async function startRegression(
  encoder: Encoder,
  classWeights: Float64Array,
  context: Context<unknown>,
  scale?: number,
): Promise<Regression> {
  const { corpus, seed, threads } = context;
  checkRoom(encoder.meta.width, context);
  const problem: Problem = {
    examples: examplesOf(encoder, corpus.sample, classWeights),
    heldShares: heldShares(corpus.sample, seed),
    features: encoder.meta.width + 1,
    classes: classWeights.length,
    seed,
    scale,
    endless: corpus.endless,
  };
  return (await threads.map<Regression>('fitRegression', [problem]))[0];
}

export function sumTerms(means: Tensor<Float32Array>, examples: Examples, arena: Arena): KeyedStatistic<Float32Array> {
  const [, classes] = means.shape;
  const { keys, places } = compactKeys(examples.columns, arena);
  const sums = arena.zeros(Float32Array, keys.length * TERMS * classes);
  const logits = logitsOf(means, examples);
  softmaxKernels().addTerms({ ...examples, columns: places, rows: examples.labels.length, classes, logits, sums });
  return { keys, width: TERMS * classes, data: sums };
}

/** A preconditioned stochastic gradient step on the means; H forgets its rows as they come round again. */
export function stepRegression(
  { meta, tensors }: Regression,
  sums: KeyedStatistic,
  { step, corpus, passes }: { step: Step; corpus: Corpus; passes: number },
): void {
  const progress = meta.learnedRows / (corpus.rows * passes);
  meta.learnedRows += step.rows - step.replayedRows;
  const rows = Math.max(step.rows, corpus.rows, corpus.endless ? meta.learnedRows : 0);
  // The sample has been fitted already, so the more of the rows it holds, the less is left to do.
  const unseen = 1 - corpus.sample.count / rows;
  const rate = corpus.endless ? RATES.endless : Math.max(RATES.least, RATES.peak * unseen * (1 - progress));
  const standsFor = Math.min(rows, meta.rows + step.rows);
  const staleness = step.index - step.snapshotIndex;
  softmaxKernels().stepMeans({
    classes: tensors.means.shape[1],
    rate,
    share: step.rows / standsFor,
    keep: (standsFor - step.rows) / meta.rows,
    caution: (rate * (1 + staleness)) / LONGEST_MOVE,
    priors: tensors.priors.data,
    keys: sums.keys,
    sums: sums.data as Float32Array,
    means: tensors.means.data,
    curvatures: tensors.curvatures.data,
  });
  meta.rows = standsFor;
}

/** `fresh` are the encoder's features that are new or have a new meaning. They and new classes start at the prior. */
export function growRegression({ meta, tensors }: Regression, width: number, classes: number, fresh: number[]): void {
  for (const name of ['means', 'curvatures'] as const) {
    if (tensors[name].shape[0] <= width) tensors[name] = withRows(tensors[name], width + 1);
    if (tensors[name].shape[1] < classes) tensors[name] = withColumns(tensors[name], classes);
    for (const j of fresh) tensors[name].data.fill(0, (j + 1) * classes, (j + 2) * classes);
  }
  tensors.priors = withRows(tensors.priors, width + 1);
  for (const j of fresh) tensors.priors.data[j + 1] = meta.variance;
}

/** Fits the calibration again, to the job's held-out rows. */
export function recalibrate(
  { meta, tensors }: Regression,
  { encoder, classWeights }: Pick<Predictor, 'encoder' | 'classWeights'>,
  { heldOut, heldOutIsTraining }: Corpus,
): void {
  if (heldOutIsTraining) return;
  const examples = examplesOf(encoder, sliceRows(heldOut, 0, SHARPNESS_ROWS), classWeights);
  const predicted = { ...examples, logits: logitsOf(tensors.means, examples) };
  const prior = { centre: meta.firstSharpness, deviation: SHARPNESS_DEVIATION };
  meta.sharpness = calibrate([predicted], classWeights.length, prior).sharpness;
}

export function withBaseRates(probabilities: Float64Array, rows: Rows, predictor: Predictor): Float64Array {
  const { encoder, classCounts, classWeights } = predictor;
  if (encoder.meta.source !== 'table') giveBaseRates(probabilities, rows, classCounts, classWeights);
  return probabilities;
}

/** [rows, C] */
export function predictClasses(predictor: Predictor, rows: Rows): Float64Array {
  const { encoder, means, sharpness } = predictor;
  const logits = logitsOf(means, designOf(encoder, rows));
  return withBaseRates(softmaxRows(logits, means.shape[1], sharpness), rows, predictor);
}
