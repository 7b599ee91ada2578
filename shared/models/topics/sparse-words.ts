// The snapshot of many topics: for each word, only the topics that have it. docs/many-topics.md explains it.
import type { Rows } from '../../corpus/rows.js';
import { bytesOf, rowKernels } from '../../kernels/rows/index.js';
import { LIST_LENGTH, type SparseShardArguments } from '../../kernels/sparse/cells.js';
import { sparseKernels } from '../../kernels/sparse/index.js';
import type { Arena, ArenaMemory } from '../../memory/arena.js';
import type { Threads } from '../model.js';
import { compactKeys } from '../statistics.js';
import { addVectors, type BlockTask, blocksOf, overBlocks, rowsOf, sumOverBlocks } from './word-blocks.js';
import { type SparseWords, type Sparsity, termCount, topicTotals, type WordMeta, type Words } from './words.js';

export function sparseShardOf(words: SparseWords, rows: Rows, arena?: Arena): SparseShardArguments {
  const { cells, bounds, topicCounts } = words.tensors;
  return {
    topics: topicCounts.data.length,
    totals: topicTotals(words),
    eta: words.meta.eta,
    cells: cells.data,
    bounds: bounds.data,
    ...compactKeys(rows.terms, arena),
    offsets: rows.termOffsets,
    counts: rows.counts,
  };
}

interface Packing extends WordMeta, Sparsity {
  totals: Float64Array;
  /** The cells that have been given a place. It counts on past the end, and so tells how many places are needed. */
  used: Uint32Array;
  bounds: Uint32Array;
  lists: Uint32Array;
  cells: Uint32Array;
}

/** One thread's room for a block's cells. */
let packed = new Uint32Array(0);

export function packWords({ table, blocks, used, bounds, lists, cells, ...settings }: Packing & BlockTask): void {
  for (const [from, to] of blocks) {
    const unscaled = rowsOf(table, [from, to]);
    if (packed.length < unscaled.length + LIST_LENGTH) packed = new Uint32Array(2 * unscaled.length + LIST_LENGTH);
    const own = { bounds: bounds.subarray(2 * from, 2 * to), lists: lists.subarray(from * LIST_LENGTH) };
    const count = sparseKernels().packRows({ ...settings, ...own, topics: table.shape[1], unscaled, cells: packed });
    const start = Atomics.add(used, 0, count);
    if (start + count > cells.length) continue;
    rowKernels().copyBytes(bytesOf(packed.subarray(0, count)), bytesOf(cells.subarray(start)), 0);
    for (let i = 0; i < own.bounds.length; i++) own.bounds[i] += start;
  }
}

function layOut(words: Words, memoryFor: (bytes: number) => ArrayBufferLike, cellCount: number): Packing {
  const terms = termCount(words);
  const cellsAt = terms * (LIST_LENGTH + 2) + 1;
  const all = new Uint32Array(memoryFor(4 * (cellsAt + cellCount)));
  return {
    scale: words.meta.scale,
    eta: words.meta.eta,
    ...(words.meta.sparsity as Sparsity),
    totals: topicTotals(words),
    lists: all.subarray(0, terms * LIST_LENGTH),
    bounds: all.subarray(terms * LIST_LENGTH, cellsAt - 1),
    used: all.subarray(cellsAt - 1, cellsAt).fill(0),
    cells: all.subarray(cellsAt),
  };
}

function snapshotFrom(words: Words, { scale, eta, used, bounds, lists, cells }: Packing): SparseWords {
  const terms = termCount(words);
  return {
    meta: { scale, eta, sparsity: words.meta.sparsity as Sparsity },
    tensors: {
      cells: { shape: [used[0]], data: cells.subarray(0, used[0]) },
      bounds: { shape: [terms, 2], data: bounds },
      lists: { shape: [terms, LIST_LENGTH], data: lists },
      topicCounts: words.tensors.topicCounts,
    },
  };
}

/** A first guess. Memory that is never written costs nothing. */
function guessCells({ tensors }: Words): number {
  return Math.ceil(tensors.wordCounts.data.length / 4);
}

export function packedWords(words: Words): SparseWords {
  for (let cellCount = guessCells(words); ; ) {
    const packing = layOut(words, (bytes) => new ArrayBuffer(bytes), cellCount);
    packWords({ ...packing, table: words.tensors.wordCounts, blocks: blocksOf(words.tensors.wordCounts) });
    [cellCount] = packing.used;
    if (cellCount <= packing.cells.length) return snapshotFrom(words, packing);
  }
}

/** The same, made by the threads in `memory`. */
export async function packedOnThreads(words: Words, threads: Threads, memory: ArenaMemory): Promise<SparseWords> {
  const memoryFor = (bytes: number): SharedArrayBuffer => {
    memory.fit(bytes);
    return memory.buffer;
  };
  for (let cellCount = guessCells(words); ; ) {
    const packing = layOut(words, memoryFor, cellCount);
    await overBlocks(words.tensors.wordCounts, packWords, packing, threads);
    [cellCount] = packing.used;
    if (cellCount <= packing.cells.length) return snapshotFrom(words, packing);
  }
}

export function pruneWords(task: { scale: number; least: number } & BlockTask): Float64Array {
  const { table, scale, least } = task;
  return sumOverBlocks(task, 1 / scale, (block, totals) =>
    sparseKernels().pruneRows({ topics: table.shape[1], unscaled: rowsOf(table, block), scale, least, totals }),
  );
}

/** Zeroes the counts that make no cell. The stored topics are then those that scoring sees, and mostly zeros. */
export async function prune({ meta, tensors }: Words, threads: Threads): Promise<void> {
  const { scale, sparsity } = meta;
  if (!sparsity) return;
  const tokens = addVectors(
    await overBlocks(tensors.wordCounts, pruneWords, { scale, least: sparsity.least }, threads),
  );
  tensors.topicCounts.data.set(tokens.map((count) => count / scale));
}
