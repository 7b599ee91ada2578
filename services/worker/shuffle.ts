// A bounded job's order of reading. It follows from the seed alone, so a number is a whole position.
import { Random } from '../../shared/math/random.js';

/** Blocks in play across all partitions: a round draws on this many stretches of the topic, and memory holds them. */
const BLOCKS_IN_PLAY = 64;
const MIN_WINDOW_BLOCKS = 2;

/** Some of a partition's blocks, whose rows are read in a shuffled order at the cursors [from, to). */
export interface Window {
  blocks: number[];
  from: number;
  to: number;
}

/** Deals a partition's blocks, given the rows of each, into windows. Each window gets one block of every few in a row. */
export function windowsOf(blockRows: number[], partitions: number, seeds: number[]): Window[] {
  const filled = [...blockRows.keys()].filter((block) => blockRows[block] > 0);
  const count = Math.ceil(filled.length / Math.max(MIN_WINDOW_BLOCKS, Math.floor(BLOCKS_IN_PLAY / partitions)));
  const hands = Array.from({ length: count }, (): number[] => []);
  const random = new Random(...seeds);
  for (let first = 0; first < filled.length; first += count) {
    random.shuffle(hands);
    for (const [i, block] of filled.slice(first, first + count).entries()) hands[i].push(block);
  }
  let to = 0;
  return random.shuffle(hands).map((blocks) => {
    const from = to;
    to += blocks.reduce((sum, block) => sum + blockRows[block], 0);
    return { blocks, from, to };
  });
}

/** The window's rows in reading order, numbered through its blocks one after another. */
export function rowOrder({ from, to }: Window, seeds: number[]): Uint32Array {
  return new Random(...seeds, from).shuffle(new Uint32Array(to - from).map((_, row) => row));
}

/** How many rows to take from each partition, so that all end together and the last round is no smaller than the rest. */
export function shareOut(remaining: number[], roundRows: number): number[] {
  const rounds = Math.max(1, Math.round(remaining.reduce((sum, rows) => sum + rows, 0) / roundRows));
  return remaining.map((rows) => Math.ceil(rows / rounds));
}
