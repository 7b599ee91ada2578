// Work on the whole table of word counts, shared among the threads by blocks of words.
import { sparseKernels } from '../../kernels/sparse/index.js';
import { topicKernels } from '../../kernels/topics/index.js';
import { isShared, type Tensor } from '../../memory/tensors.js';
import type { Threads } from '../model.js';
import { type KeyedStatistic, placeOf } from '../statistics.js';

/** A smaller table is one block, and is worked on at once: a task's round trip would take longer. */
const SHARED_CELLS = 2_000_000;
const BLOCKS = 64;
/** A block's sums are rounded to this part of a token. They then add exactly, and so in any order. */
const GRAIN = 2 ** -16;

export interface BlockTask {
  /** [V, K] */
  table: Tensor<Float32Array>;
  /** The first word of each, and the one after its last. */
  blocks: [from: number, to: number][];
}

export function blocksOf({ shape, data }: Tensor<Float32Array>): BlockTask['blocks'] {
  const count = data.length < SHARED_CELLS ? 1 : BLOCKS;
  const edge = (block: number): number => Math.floor((shape[0] * block) / count);
  return Array.from({ length: count }, (_, block) => [edge(block), edge(block + 1)]);
}

/** Runs a task of the model on all blocks. They are dealt in turn, since the common words lie together. */
export async function overBlocks<Input, Result>(
  table: Tensor<Float32Array>,
  task: (input: Input & BlockTask) => Result,
  input: Input,
  threads: Threads | undefined,
): Promise<Result[]> {
  const blocks = blocksOf(table);
  if (blocks.length === 1 || !threads || !isShared(table.data)) return [task({ ...input, table, blocks })];
  const tasks = Math.min(threads.size ?? 1, blocks.length);
  return threads.map<Result>(
    task.name,
    Array.from({ length: tasks }, (_, own) => ({
      ...input,
      table,
      blocks: blocks.filter((_, i) => i % tasks === own),
    })),
  );
}

export function rowsOf({ shape, data }: Tensor<Float32Array>, [from, to]: [number, number]): Float32Array {
  return data.subarray(from * shape[1], to * shape[1]);
}

/** [K]: the tokens that `work` adds to its column sums over the blocks, where a token is `unit`. */
export function sumOverBlocks(
  { table, blocks }: BlockTask,
  unit: number,
  work: (block: [number, number], totals: Float64Array) => void,
): Float64Array {
  const [tokens, totals] = [new Float64Array(table.shape[1]), new Float64Array(table.shape[1])];
  const isWhole = table.data.length < SHARED_CELLS;
  for (const block of blocks) {
    work(block, totals.fill(0));
    for (let k = 0; k < totals.length; k++)
      tokens[k] += isWhole ? totals[k] / unit : Math.round(totals[k] / unit / GRAIN) * GRAIN;
  }
  return tokens;
}

export function addVectors([first, ...others]: Float64Array[]): Float64Array {
  for (const other of others) for (let k = 0; k < first.length; k++) first[k] += other[k];
  return first;
}

export interface Addition {
  /** Keyed by word, with a column for each topic; or by w · K + k, with one column. Words ascend. */
  parts: KeyedStatistic<Float32Array>[];
  factor: number;
  /** First, table ← keep · table + pastWeight · past */
  keep?: number;
  past?: Tensor<Float32Array>;
  pastWeight?: number;
}

/** table += factor · Σ parts. Gives the parts' tokens by topic. */
export function addWords(task: Addition & BlockTask): Float64Array {
  const { table, parts, factor, keep = 1, past, pastWeight = 0 } = task;
  const topics = table.shape[1];
  return sumOverBlocks(task, factor, (block, totals) => {
    if (past || keep !== 1) topicKernels().blend(rowsOf(table, block), keep, rowsOf(past ?? table, block), pastWeight);
    for (const { keys, data, width } of parts) {
      const [from, to] = block.map((w) => placeOf(keys, (w * topics) / width));
      const add = width === topics ? topicKernels().addWordCounts : sparseKernels().addCells;
      const some = { keys: keys.subarray(from, to), from: data.subarray(from * width, to * width) };
      add({ topics, ...some, factor, into: table.data, totals });
    }
  });
}

/** Multiplies each topic's column by its factor. */
export function scaleWords({ table, blocks, factors }: BlockTask & { factors: Float32Array }): void {
  for (const block of blocks) topicKernels().scaleColumns(rowsOf(table, block), factors);
}
