// The collapsed local step (CVB0), for training and for scoring.
import type { Rows } from '../../corpus/rows.js';
import { topicKernels } from '../../kernels/topics/index.js';
import type { Arena } from '../../memory/arena.js';
import { countActiveTopics, countCells } from './sparse-step.js';
import { shardOf, type WordCounts, withClippedCounts } from './word-counts.js';
import { isSparse, type WordSnapshot } from './words.js';

/** With two sweeps the topics do not come apart. Eight take a third longer, and pay only in a long run. */
export const [TRAINING_SWEEPS, REFINING_SWEEPS] = [4, 8];
/** Run to convergence, the step grows too sure of a few topics: stopping early and tempering gain 0.006 nats a word. */
export const SCORING_SWEEPS = 4;
export const SCORING_POWER = 0.9;
/** Σα while training. Tempering does the smoothing, so the prior can be weak. */
export const TRAINING_STRENGTH = 1;

/** For an output of a kernel that is not needed. */
export const UNWANTED = new Float32Array(0);

export interface Counting {
  power: number;
  /** α: [K] for all rows, or [rows, K] */
  priors: Float32Array;
  sweeps?: number;
  /** Out: [rows, K] */
  topicCounts?: Float32Array;
}

/** The expected count of each word in each topic, under the table raised to `power`. */
export function countWords(words: WordSnapshot, given: Rows, counting: Counting, arena: Arena): WordCounts {
  const [rows, settings] = [withClippedCounts(given), { ...counting, sweeps: counting.sweeps ?? TRAINING_SWEEPS }];
  if (isSparse(words)) return countCells(words, rows, settings, arena);
  const shard = shardOf(words, rows, arena);
  const { keys, topics: width } = shard;
  const data = arena.zeros(Float32Array, keys.length * width);
  const topicCounts = counting.topicCounts ?? arena.zeros(Float32Array, rows.count * width);
  topicKernels().collapsedStep({ ...shard, ...settings, wordCounts: data, topicCounts });
  return { keys, width, data, isCoarse: true };
}

/** LDA's local step. */
export function countEvenly(words: WordSnapshot, rows: Rows, power: number, arena: Arena, sweeps?: number): WordCounts {
  const topics = words.tensors.topicCounts.data.length;
  return countWords(
    words,
    rows,
    { power, sweeps, priors: new Float32Array(topics).fill(TRAINING_STRENGTH / topics) },
    arena,
  );
}

/** [rows, K]: each row's expected topic counts. */
export function countTopics(
  words: WordSnapshot,
  rows: Rows,
  priors: Float32Array,
  sweeps = SCORING_SWEEPS,
): Float32Array {
  const topicCounts = new Float32Array(rows.count * words.tensors.topicCounts.data.length);
  const settings = { power: SCORING_POWER, priors, sweeps, topicCounts };
  if (isSparse(words)) countActiveTopics(words, rows, settings);
  else topicKernels().collapsedStep({ ...shardOf(words, rows), ...settings, wordCounts: UNWANTED });
  return topicCounts;
}

/** [rows, K]: shares ∝ α + n */
export function sharesOf(counts: Float32Array, priors: Float32Array, topics: number): Float64Array {
  const shares = new Float64Array(counts.length);
  for (let start = 0; start < counts.length; start += topics) {
    const prior = priors.length > topics ? start : 0;
    let total = 0;
    for (let k = 0; k < topics; k++) {
      shares[start + k] = priors[prior + k] + counts[start + k];
      total += shares[start + k];
    }
    for (let k = 0; k < topics; k++) shares[start + k] /= total;
  }
  return shares;
}

export function rowOf(matrix: Float32Array | Float64Array, row: number, width: number): number[] {
  const values = new Array<number>(width);
  for (let k = 0; k < width; k++) values[k] = matrix[row * width + k];
  return values;
}
