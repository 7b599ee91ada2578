// The sparse local step, for training and for scoring.
import type { Rows } from '../../corpus/rows.js';
import { LIST_LENGTH } from '../../kernels/sparse/cells.js';
import { sparseKernels } from '../../kernels/sparse/index.js';
import type { Arena } from '../../memory/arena.js';
import type { KeyedStatistic } from '../statistics.js';
import { sparseShardOf } from './sparse-words.js';
import type { SparseWords } from './words.js';

/** A word's smaller shares are dropped. */
const LEAST_SHARE = 0.01;
/** A document's active topics double whenever it has more distinct words than this for each, up to the most. */
const WORDS_A_TOPIC = 8;
const MOST_ACTIVE = 256;
/** Scoring is done once, and can afford more. With these it comes within 0.005 nats a word of the dense step. */
const SCORING_WIDENING = 4;

interface Settings {
  power: number;
  priors: Float32Array;
  sweeps: number;
  topicCounts?: Float32Array;
}

const NONE = { cellKeys: new Uint32Array(0), cellCounts: new Float32Array(0), topicCounts: new Float32Array(0) };
/** One thread's room for the most cells that a shard could give. Memory that is never written costs nothing. */
let room = NONE;

function widthsOf({ tensors }: SparseWords, { count, termOffsets }: Rows, least: number): Uint32Array {
  const most = Math.min(MOST_ACTIVE, LIST_LENGTH * Math.ceil(tensors.topicCounts.data.length / LIST_LENGTH));
  return new Uint32Array(count).map((_, d) => {
    let width = least;
    while (termOffsets[d + 1] - termOffsets[d] > WORDS_A_TOPIC * width) width *= 2;
    return Math.min(width, most);
  });
}

/** The expected counts, keyed by w · K + k. */
export function countCells(
  words: SparseWords,
  rows: Rows,
  settings: Settings,
  arena: Arena,
): KeyedStatistic<Float32Array> {
  const widths = widthsOf(words, rows, words.meta.sparsity.active);
  const most = widths.reduce((sum, width, d) => sum + width * (rows.termOffsets[d + 1] - rows.termOffsets[d]), 1);
  if (room.cellKeys.length < most)
    room = { ...NONE, cellKeys: new Uint32Array(2 * most), cellCounts: new Float32Array(2 * most) };
  const own = { lists: words.tensors.lists.data, widths, least: LEAST_SHARE };
  const count = sparseKernels().sparseStep({ ...sparseShardOf(words, rows, arena), ...own, ...room, ...settings });
  const [keys, data] = [arena.copy(room.cellKeys.subarray(0, count)), arena.copy(room.cellCounts.subarray(0, count))];
  return { keys, data, width: 1, isCoarse: true };
}

/** Fills `topicCounts`. */
export function countActiveTopics(words: SparseWords, rows: Rows, settings: Settings): void {
  const widths = widthsOf(words, rows, SCORING_WIDENING * words.meta.sparsity.active);
  const own = { lists: words.tensors.lists.data, widths, least: LEAST_SHARE };
  sparseKernels().sparseStep({ ...sparseShardOf(words, rows), ...own, ...NONE, ...settings });
}
