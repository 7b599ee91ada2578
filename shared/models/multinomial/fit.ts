// Softmax regression on rows that are all at hand: the prior and the calibration by held-out rows, then the posterior.
import { softmaxKernels, TERMS } from '../../kernels/softmax/index.js';
import { Random } from '../../math/random.js';
import { type StateDict, type Tensor, zeros } from '../../memory/tensors.js';
import { FOLDS, splitFold } from '../classify/folds.js';
import { calibrate, type Predicted } from './calibration.js';
import { type Examples, logitsOf, pickExamples } from './design.js';

/** The mean L1 distance between a row's dual and its probabilities, at which a fit stops. */
const TOLERANCE = { trial: 0.02, final: 0.002 };
const MOST_SWEEPS = { trial: 15, final: 60 };
/** Rows of coefficients are padded to whole vectors while they are fitted. */
const STRIDE = 8;
/** The prior variances that are tried, as those of a typical row's logit. Each is this factor from the last. */
const LADDER = { start: 4, factor: 4, least: 1 / 16, most: 4096 };
/** A fifth of the rows is held out, and further fifths in turn until about this many have been. */
const WANTED_HELD_OUT = 1500;
const MOST_TRIAL_ROWS = 20_000;
/** In nats a row: a smaller gain is no reason to move on. */
const LEAST_GAIN = 1e-3;
/** A feature that seemed useless keeps this share of the prior variance, since a later class may need it. */
const LEAST_RELEVANCE = 0.1;
/** The intercept's prior variance is this share of a logit's, and at least 1. A wider one slows the ascent. */
const INTERCEPT_SHARE = 0.05;
const SHARPNESS_PRIOR = { centre: 1, deviation: 0.5 };

export type RegressionMeta = {
  /** Of a coefficient's prior. If it `isReweighted`, the features' own variances lie about this one. */
  variance: number;
  isReweighted: boolean;
  /** The factor on the logits when predicting, and the one that the sample gave. Training reads neither. */
  sharpness: number;
  firstSharpness: number;
  /** The rows that H stands for, and those learned from since the sample, over all passes. */
  rows: number;
  learnedRows: number;
};

export type Regression = StateDict<
  RegressionMeta,
  {
    /** [P, C] */
    means: Tensor<Float32Array>;
    curvatures: Tensor<Float32Array>;
    /** [P]: variances */
    priors: Tensor<Float32Array>;
  }
>;

export interface Problem {
  examples: Examples;
  /** By fold. */
  heldShares: Float32Array[];
  features: number;
  classes: number;
  seed: number;
  /** The prior's standard deviation, where the user fixed it. */
  scale?: number;
  /** More rows and classes may come, so the sample is no reason for a narrow prior. */
  endless: boolean;
}

/** The mode [P, stride], from the rows in `order`. */
function findMode(
  { examples, features, classes, seed }: Problem,
  rows: Uint32Array,
  priors: Float32Array,
  effort: keyof typeof TOLERANCE,
): Tensor<Float32Array> {
  const stride = STRIDE * Math.ceil(classes / STRIDE);
  const means = zeros(Float32Array, features, stride);
  const [order, residuals] = [rows.slice(), new Float32Array(examples.labels.length * stride)];
  const fit = { ...examples, classes, stride, priors, order, residuals, means: means.data };
  const random = new Random(seed);
  for (let sweep = 0; sweep < MOST_SWEEPS[effort]; sweep++) {
    random.shuffle(order);
    if (softmaxKernels().ascendDual(fit) <= TOLERANCE[effort] * order.length) break;
  }
  return means;
}

/** The same rows, cut or padded with zeros to another width. */
export function withColumns({ shape: [rows, old], data }: Tensor<Float32Array>, width: number): Tensor<Float32Array> {
  const copy = zeros(Float32Array, rows, width);
  const shared = Math.min(old, width);
  for (let j = 0; j < rows; j++) for (let c = 0; c < shared; c++) copy.data[j * width + c] = data[j * old + c];
  return copy;
}

/** [P]: each feature's mean square over the rows. The intercept's is left at 0. */
function meanSquares({ examples: { offsets, columns, values }, features }: Problem, rows: Uint32Array): Float64Array {
  const squares = new Float64Array(features);
  for (const i of rows)
    for (let at = offsets[i]; at < offsets[i + 1]; at++)
      squares[columns[at]] += (values[at] * values[at]) / rows.length;
  return squares.fill(0, 0, 1);
}

/**
 * Gives each feature a variance in proportion to the root of its coefficients' length: one reweighting step towards a
 * heavy-tailed prior, which suits labels that a few words decide. A typical logit's variance stays about the same.
 */
function reweigh(
  priors: Float32Array,
  { shape: [, stride], data }: Tensor<Float32Array>,
  squares: Float64Array,
): Float32Array {
  const sizes = new Float64Array(priors.length);
  let [weighed, total] = [0, 0];
  for (let j = 0; j < sizes.length; j++) {
    for (let at = j * stride; at < (j + 1) * stride; at++) sizes[j] += data[at] * data[at];
    sizes[j] = Math.sqrt(Math.sqrt(sizes[j]));
    weighed += squares[j] * sizes[j];
    total += squares[j];
  }
  if (weighed === 0) return priors;
  return priors.map((prior, j) =>
    squares[j] > 0 ? prior * Math.max(LEAST_RELEVANCE, (sizes[j] * total) / weighed) : prior,
  );
}

interface Fold {
  training: Examples;
  heldOut: Examples;
}

/** A held-out row whose class has no other is left out: it says nothing of how the fitted classes are told apart. */
function cutFolds({ examples, heldShares }: Problem, usable: Uint32Array): Fold[] {
  const rows = usable.subarray(0, MOST_TRIAL_ROWS);
  const count = Math.max(1, Math.min(FOLDS, Math.round((FOLDS * WANTED_HELD_OUT) / rows.length)));
  return heldShares.slice(0, count).map((shares) => {
    const [training, held] = splitFold(shares, rows, (picked) => pickExamples(examples, Uint32Array.from(picked)));
    const known = new Set(training.labels);
    const kept = Uint32Array.from(held.labels.keys()).filter((i) => known.has(held.labels[i]));
    return { training, heldOut: pickExamples(held, kept) };
  });
}

interface Trial {
  variance: number;
  isReweighted: boolean;
  modes: Tensor<Float32Array>[];
  sharpness: number;
  nll: number;
}

export function fitRegression(problem: Problem): Regression {
  const { examples, features, classes, scale } = problem;
  const usable = Uint32Array.from(examples.labels.keys()).filter((i) => examples.weights[i] > 0);
  const squares = meanSquares(problem, usable);
  const rowSquares = squares.reduce((sum, each) => sum + each, 0) || 1;
  const meanWeight = usable.reduce((sum, i) => sum + examples.weights[i], 0) / usable.length || 1;
  const unit = 1 / (rowSquares * meanWeight);
  const evenPriors = (variance: number): Float32Array =>
    new Float32Array(features)
      .fill(variance)
      .fill(Math.max(1 / meanWeight, INTERCEPT_SHARE * variance * rowSquares), 0, 1);

  const folds = cutFolds(problem, usable);
  const attempt = (variance: number, first?: Trial): Trial => {
    const even = evenPriors(variance);
    const modes = folds.map(({ training }, n) =>
      findMode(
        { ...problem, examples: training },
        Uint32Array.from(training.labels.keys()),
        first ? reweigh(even, first.modes[n], squares) : even,
        'trial',
      ),
    );
    const predicted = folds.map(({ heldOut }, n): Predicted => {
      const padded = { shape: [heldOut.labels.length, modes[n].shape[1]], data: logitsOf(modes[n], heldOut) };
      return { ...heldOut, logits: withColumns(padded, classes).data };
    });
    return { variance, isReweighted: first !== undefined, modes, ...calibrate(predicted, classes, SHARPNESS_PRIOR) };
  };
  let best = attempt(scale === undefined ? LADDER.start * unit : scale ** 2);
  const keepsBetter = (trial: Trial): boolean => {
    if (trial.nll < best.nll - LEAST_GAIN) best = trial;
    return best === trial;
  };
  if (scale === undefined) {
    const start = best;
    const allows = (variance: number): boolean =>
      variance > 0.99 * LADDER.least * unit && variance < 1.01 * LADDER.most * unit;
    for (const factor of problem.endless ? [LADDER.factor] : [LADDER.factor, 1 / LADDER.factor]) {
      if (best !== start) break;
      while (allows(best.variance * factor) && keepsBetter(attempt(best.variance * factor)));
    }
    keepsBetter(attempt(best.variance, best));
  }

  const even = evenPriors(best.variance);
  const priors = best.isReweighted ? reweigh(even, findMode(problem, usable, even, 'trial'), squares) : even;
  const means = withColumns(findMode(problem, usable, priors, 'final'), classes);
  const { variance, isReweighted, sharpness } = best;
  const rows = examples.labels.length;
  return {
    meta: { variance, isReweighted, sharpness, firstSharpness: sharpness, rows, learnedRows: 0 },
    tensors: { means, curvatures: curvaturesAt(means, examples), priors: { shape: [features], data: priors } },
  };
}

/** [P, C]: Σ x²·p(1 − p), the diagonal of the likelihood's curvature. */
function curvaturesAt(means: Tensor<Float32Array>, examples: Examples): Tensor<Float32Array> {
  const [features, classes] = means.shape;
  const sums = new Float32Array(features * TERMS * classes);
  const logits = logitsOf(means, examples);
  softmaxKernels().addTerms({ ...examples, rows: examples.labels.length, classes, logits, sums });
  return withColumns({ shape: [features, TERMS * classes], data: sums.subarray(classes) }, classes);
}
