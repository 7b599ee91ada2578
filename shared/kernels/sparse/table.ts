// Twins of the kernels between the dense table of word counts and its cells.
import { logLikelihood } from '../topics/collapsed.js';
import type { AddWordCountsArguments } from '../topics/global.js';
import { cellOf, denseRows, LIST_LENGTH, largestCells, type SparseShardArguments, topicOf, valueIn } from './cells.js';

export interface PruneArguments {
  topics: number;
  /** Some rows of [V, K]: λ = η + scale · unscaled */
  unscaled: Float32Array;
  scale: number;
  /** A count of this or less is taken for zero. */
  least: number;
  /** [K] */
  totals: Float64Array;
}

export interface PackArguments extends PruneArguments {
  eta: number;
  power: number;
  /** Out: with room for every count and a list more. */
  cells: Uint32Array;
  /** Out: [rows, 2] and [rows, L] */
  bounds: Uint32Array;
  lists: Uint32Array;
}

/** Writes the rows' cells and lists, where `totals` is Σ_w λ. Returns the number of cells. */
export function packRows(given: PackArguments): number {
  const { topics, unscaled, scale, least, totals, eta, power, cells, bounds, lists } = given;
  const bare = totals.map((total) => (eta / total) ** power);
  const allBare = bare.reduce((sum, rate) => sum + rate);
  let written = 0;
  for (let w = 0; w < unscaled.length / topics; w++) {
    const rated: number[] = [];
    let whole = allBare;
    bounds[2 * w] = written;
    for (let k = 0; k < topics; k++) {
      const count = Math.fround(Math.fround(scale) * unscaled[w * topics + k]);
      if (!(count > Math.fround(least))) continue;
      cells[written] = cellOf(count, k);
      const rate = ((eta + valueIn(cells[written++])) / totals[k]) ** power;
      rated.push(cellOf(rate, k));
      whole += rate - bare[k];
    }
    bounds[2 * w + 1] = written;
    const list = largestCells(rated, LIST_LENGTH).map((cell) => cellOf(valueIn(cell) / whole, topicOf(cell)));
    for (let j = 0; j < LIST_LENGTH; j++) lists[w * LIST_LENGTH + j] = list[j] ?? topics + j;
  }
  return written;
}

/** Zeroes the counts that make no cell, and adds the others to the column sums `totals`. */
export function pruneRows({ topics, unscaled, scale, least, totals }: PruneArguments): void {
  for (let i = 0; i < unscaled.length; i++) {
    if (Math.fround(Math.fround(scale) * unscaled[i]) > Math.fround(least)) totals[i % topics] += unscaled[i];
    else unscaled[i] = 0;
  }
}

/** into[keys[c]] += factor · from[c], and the same added to the column sums `totals`. */
export function addCells({ topics, keys, from, factor, into, totals }: AddWordCountsArguments): void {
  for (let c = 0; c < keys.length; c++) {
    into[keys[c]] += factor * from[c];
    totals[keys[c] % topics] += factor * from[c];
  }
}

/** Σ c_w log Σ_k θ_k E β_kw over the documents, for shares θ [documents, K]. */
export function sparseLogLikelihood(given: SparseShardArguments & { shares: Float32Array }): number {
  const keys = given.keys.map((_, i) => i);
  return logLikelihood({ ...given, unscaled: denseRows(given), keys, scale: 1, geometric: 0 });
}
