// Twins of the kernels that read documents. A topic's rate for a word is its static rate W times a drift.
import { collapse } from '../topics/collapsed.js';
import { type ShardArguments, TINY_MASS, temper, wordTable } from '../topics/table.js';

export interface DriftArguments {
  slots: number;
  knots: number;
  /** [V, S, K]; empty where nothing drifts. */
  factors: Float32Array;
  /** [J, K]: what makes each knot's topics sum to 1. */
  norms: Float32Array;
}

/** [n, 2] each: two knots and their weights. The weight that is missing from 1 goes to the static topics. */
export interface Hats {
  hatKnots: Uint32Array;
  hatWeights: Float32Array;
}

type DocumentArguments = ShardArguments & DriftArguments & Hats;

/** [words of document d, K]: the table's rows times the drift at hat `at`, raised to `power`. */
function driftedRows(
  { topics, keys, offsets, places, slots, factors, norms, hatKnots: knots, hatWeights: weights }: DocumentArguments,
  { table, d, at = d, power = 1 }: { table: Float64Array; d: number; at?: number; power?: number },
): Float64Array {
  const [lower, upper, before, after] = [knots[2 * at], knots[2 * at + 1], weights[2 * at], weights[2 * at + 1]];
  const rest = Math.max(0, 1 - Math.fround(before + after));
  const rows = new Float64Array((offsets[d + 1] - offsets[d]) * topics);
  for (let i = 0; i < offsets[d + 1] - offsets[d]; i++) {
    const place = places[offsets[d] + i];
    const chains = keys[place] * slots * topics;
    for (let k = 0; k < topics; k++) {
      rows[i * topics + k] = table[place * topics + k];
      if (factors.length === 0) continue;
      const [a, b] = [lower * topics + k, upper * topics + k];
      const drift = rest + before * norms[a] * factors[chains + a] + after * norms[b] * factors[chains + b];
      rows[i * topics + k] *= power === 1 ? drift : drift ** power;
    }
  }
  return rows;
}

/** Σ_w c_w log Σ_k θ_k rows[w, k] */
function logMixture(shard: ShardArguments, d: number, rows: Float64Array, shares: Float32Array): number {
  const { topics, offsets, counts } = shard;
  let sum = 0;
  for (let i = 0; i < offsets[d + 1] - offsets[d]; i++) {
    let mass = TINY_MASS;
    for (let k = 0; k < topics; k++) mass += shares[d * topics + k] * rows[i * topics + k];
    sum += counts[offsets[d] + i] * Math.log(mass);
  }
  return sum;
}

export interface StepArguments extends DocumentArguments {
  /** W is raised to this power. Below 1, and when words are counted, the drift is softened to its square root. */
  power: number;
  /** α: [documents, K] */
  priors: Float32Array;
  sweeps: number;
  /** Out: [documents, K] */
  topicCounts: Float32Array;
  /** Added to: [keys, K]. If it is empty, so may the rest be. */
  wordCounts: Float32Array;
  /** Added to: [any, K]. Entry i of the shard goes to row cells[i]. */
  cellCounts: Float32Array;
  cells: Uint32Array;
}

/** The collapsed step of each document, under the topics at its time. */
export function driftStep(given: StepArguments): void {
  const { topics, offsets, places, counts, power, priors, sweeps } = given;
  const { topicCounts, wordCounts, cellCounts, cells } = given;
  const table = temper(wordTable(given), power);
  const driftPower = power < 1 && wordCounts.length > 0 ? 0.5 : 1;
  for (let d = 0; d + 1 < offsets.length; d++) {
    const [from, to] = [offsets[d], offsets[d + 1]];
    const rows = driftedRows(given, { table, d, power: driftPower });
    const order = new Uint32Array(to - from).map((_, i) => i);
    const alpha = priors.subarray(d * topics, (d + 1) * topics);
    const { phi, n } = collapse(rows, order, counts.subarray(from, to), alpha, sweeps);
    topicCounts.set(n, d * topics);
    for (let i = from; i < to && wordCounts.length > 0; i++) {
      for (let k = 0; k < topics; k++) {
        const count = counts[i] * phi[(i - from) * topics + k];
        wordCounts[places[i] * topics + k] += count;
        cellCounts[cells[i] * topics + k] += count;
      }
    }
  }
}

/** out[d] = the log probability of document d's words at its time, given its shares θ [documents, K]. */
export function logProbability(given: DocumentArguments & { shares: Float32Array; out: Float64Array }): void {
  const { offsets, shares, out } = given;
  const table = wordTable(given);
  for (let d = 0; d + 1 < offsets.length; d++) out[d] = logMixture(given, d, driftedRows(given, { table, d }), shares);
}

/** out[d, t] = document d's log probability at time t, less that under the static topics. Each hat sums to 1. */
export function scoreTimes(
  given: DocumentArguments & { times: number; shares: Float32Array; out: Float32Array },
): void {
  const { offsets, times, shares, out } = given;
  const table = wordTable(given);
  const still = { ...given, hatKnots: new Uint32Array(2), hatWeights: new Float32Array(2) };
  for (let d = 0; d + 1 < offsets.length; d++) {
    const scoreAt = (timed: DocumentArguments, at: number): number =>
      logMixture(given, d, driftedRows(timed, { table, d, at }), shares);
    const base = scoreAt(still, 0);
    for (let t = 0; t < times; t++) out[d * times + t] = scoreAt(given, t) - base;
  }
}

export interface AddCellsArguments {
  topics: number;
  slots: number;
  terms: number;
  columns: number;
  keys: Uint32Array;
  from: Float32Array;
  /** [columns, 2] */
  hatKnots: Uint32Array;
  /** [columns, 2] */
  hatWeights: Float32Array;
  /** [V, S, K] */
  counts: Float32Array;
}

/** Adds rows keyed by column · terms + word into counts[word, knot, :], for each of the column's two knots. */
export function addCells(given: AddCellsArguments): void {
  const { topics, slots, terms, keys, from, hatKnots: knots, hatWeights: weights, counts } = given;
  for (let i = 0; i < keys.length; i++) {
    const [word, first] = [keys[i] % terms, 2 * Math.floor(keys[i] / terms)];
    for (let at = first; at < first + 2; at++) {
      if (weights[at] === 0) continue;
      const row = (word * slots + knots[at]) * topics;
      for (let k = 0; k < topics; k++) counts[row + k] += weights[at] * from[i * topics + k];
    }
  }
}
