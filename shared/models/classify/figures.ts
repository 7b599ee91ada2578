// What `score` and `evaluate` say of any classifier, from its probabilities[rows, classes].
import type { Rows } from '../../corpus/rows.js';
import type { JsonObject } from '../../memory/tensors.js';
import type { HeldOutScore } from '../model.js';
import type { Statistic } from '../statistics.js';

/** Probabilities are held this far from 0 and 1 where their logarithm is taken. */
const LEAST_PROBABILITY = 1e-15;
/** Equal bins of confidence, as in Guo et al. (2017). */
const CALIBRATION_BINS = 15;
/** AUC comes from histograms of log odds, so that it adds over rows. All classes together get about this many bins. */
const RANK_CELLS = 2 ** 16;
const LEAST_RANK_BINS = 256;
const MAX_RANK_BINS = 8192;
const RANK_REACH = Math.asinh(-Math.log(LEAST_PROBABILITY));

export type Measures = {
  /** The weighted log probability, and the number of rows whose label the model does not know. */
  totals: Statistic<Float64Array>;
  /** [true class, predicted class] */
  confusion: Statistic<Float64Array>;
  /** [3, bins]: the weight of the rows, their weighted confidence, and the weight of those that were right */
  calibration: Statistic<Float64Array>;
  /** [classes, bins, 2]: the weight of other classes' rows, and of its own */
  ranks: Statistic<Float64Array>;
};

export function likeliest(probabilities: Float64Array, row: number, classes: number): number {
  let best = 0;
  for (let c = 1; c < classes; c++)
    if (probabilities[row * classes + c] > probabilities[row * classes + best]) best = c;
  return best;
}

export function labelRow(probabilities: Float64Array, row: number, labels: string[]): JsonObject {
  return {
    label: labels[likeliest(probabilities, row, labels.length)],
    probabilities: Object.fromEntries(labels.map((label, c) => [label, probabilities[row * labels.length + c]])),
  };
}

function safeLog(probability: number): number {
  return Math.log(Math.max(probability, LEAST_PROBABILITY));
}

export function scoreLabels(probabilities: Float64Array, classes: number, rows: Rows): HeldOutScore {
  const score = { logProbability: 0, count: 0 };
  for (const [i, label] of rows.labels.entries()) {
    if (label < 0 || label >= classes) continue;
    score.logProbability += rows.weights[i] * safeLog(probabilities[i * classes + label]);
    score.count += rows.weights[i];
  }
  return score;
}

function rankBins(classes: number): number {
  return Math.min(MAX_RANK_BINS, Math.max(LEAST_RANK_BINS, Math.floor(RANK_CELLS / classes)));
}

function binOf(share: number, bins: number): number {
  return Math.max(0, Math.min(bins - 1, Math.floor(share * bins)));
}

export function measureLabels(probabilities: Float64Array, classes: number, rows: Rows): Measures {
  const bins = rankBins(classes);
  const confusion = new Float64Array(classes * classes);
  const calibration = new Float64Array(3 * CALIBRATION_BINS);
  const ranks = new Float64Array(classes * bins * 2);
  let unknown = 0;
  for (const [i, label] of rows.labels.entries()) {
    if (label < 0 || label >= classes) {
      unknown++;
      continue;
    }
    const weight = rows.weights[i];
    const guess = likeliest(probabilities, i, classes);
    const confidence = probabilities[i * classes + guess];
    confusion[label * classes + guess] += weight;
    const bin = binOf(confidence, CALIBRATION_BINS);
    calibration[bin] += weight;
    calibration[CALIBRATION_BINS + bin] += weight * confidence;
    if (guess === label) calibration[2 * CALIBRATION_BINS + bin] += weight;
    for (let c = 0; c < classes; c++) {
      const p = probabilities[i * classes + c];
      const place = Math.asinh(safeLog(p) - safeLog(1 - p)) / RANK_REACH;
      ranks[2 * (c * bins + binOf((place + 1) / 2, bins)) + Number(c === label)] += weight;
    }
  }
  return {
    totals: { data: Float64Array.of(scoreLabels(probabilities, classes, rows).logProbability, unknown) },
    confusion: { data: confusion },
    calibration: { data: calibration },
    ranks: { data: ranks },
  };
}

function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/** The chance that a class's own row outranks another's, ties counting half; NaN without rows of both kinds. */
function areaUnderCurve(histogram: Float64Array): number {
  let [others, own, wins] = [0, 0, 0];
  for (let at = 0; at < histogram.length; at += 2) {
    wins += histogram[at + 1] * (others + histogram[at] / 2);
    others += histogram[at];
    own += histogram[at + 1];
  }
  return wins / (own * others);
}

/** A figure that the rows do not determine is null. */
function figure(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}

/** A value for each bin of confidence that has rows. */
export type Reliability = { rows: number[]; confidence: number[]; accuracy: number[] };

function reliabilityOf(calibration: Float64Array): Reliability {
  const bins = [...Array(CALIBRATION_BINS).keys()].filter((bin) => calibration[bin] > 0);
  const means = (part: number): number[] =>
    bins.map((bin) => calibration[part * CALIBRATION_BINS + bin] / calibration[bin]);
  return { rows: bins.map((bin) => calibration[bin]), confidence: means(1), accuracy: means(2) };
}

/** The base rate is the classifier that ignores the features and gives the classes' shares of `trainingCounts`. */
export function summariseLabels(sums: Measures, labels: string[], trainingCounts: Float64Array): JsonObject {
  const classes = trainingCounts.length;
  const rowOf = (data: Float64Array, c: number): Float64Array =>
    data.subarray((c * data.length) / classes, ((c + 1) * data.length) / classes);
  const confusion = Array.from(trainingCounts, (_, c) => [...rowOf(sums.confusion.data, c)]);
  const counts = confusion.map(sum);
  const total = sum(counts);
  const areas = counts.map((_, c) => areaUnderCurve(rowOf(sums.ranks.data, c))).filter(Number.isFinite);
  const trained = sum(trainingCounts);
  const [logProbability, unknownLabels] = sums.totals.data;
  const reliability = reliabilityOf(sums.calibration.data);
  const gaps = reliability.rows.map((rows, i) => rows * Math.abs(reliability.accuracy[i] - reliability.confidence[i]));
  return {
    error: figure(1 - sum(confusion.map((row, c) => row[c])) / total),
    nll: figure(-logProbability / total),
    auc: figure(sum(areas) / areas.length),
    calibrationError: figure(sum(gaps) / total),
    reliability,
    baseRate: {
      error: figure(1 - counts[likeliest(trainingCounts, 0, classes)] / total),
      nll: figure(-sum(counts.map((count, c) => count * safeLog(trainingCounts[c] / trained))) / total),
      auc: 0.5,
    },
    unknownLabels,
    confusion: Object.fromEntries(
      confusion.map((row, c) => [
        labels[c],
        Object.fromEntries(row.map((n, guess) => [labels[guess], n]).filter(([, n]) => n)),
      ]),
    ),
  };
}
