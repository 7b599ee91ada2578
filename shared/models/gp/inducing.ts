// Where the inducing points begin, and how a class that appears later on a stream gets some.
import { type Rows, selectRows } from '../../corpus/rows.js';
import type { Random } from '../../math/random.js';
import type { Arena } from '../../memory/arena.js';
import type { Floats } from '../../memory/tensors.js';
import { weightedRows } from '../classify/table.js';
import { kMeans } from '../numerics/kmeans.js';
import type { KeyedStatistic } from '../statistics.js';
import { pointsStart } from './basis.js';
import type { Examples } from './local-step.js';
import type { Posterior } from './posterior.js';

/** Beyond these, more points cost more than they gain unless asked for. */
const DEFAULT_LIMITS = { least: 64, most: 256 };
/** With many classes, the default keeps J·M³, the cost of a global step, below this. */
const DEFAULT_STEP_WORK = 2.5e8;
const STREAM_DEFAULT = 128;
/** The points are learned afterwards, so a rough clustering of a few rows for each will do. */
const ROWS_A_POINT = 8;
const LLOYD_ROUNDS = 2;
/** A repeated point is moved by this share of the data's radius. */
const SCATTER = 0.3;
const POINTS_A_NEW_CLASS = 4;

export function defaultInducing(rows: number, latents: number, endless: boolean, isDeep = false): number {
  // A network gathers each class's rows, so few points cover them.
  if (isDeep) return DEFAULT_LIMITS.least;
  let count = Math.min(DEFAULT_LIMITS.most, endless ? STREAM_DEFAULT : 16 * Math.ceil(Math.sqrt(rows) / 8));
  while (count > DEFAULT_LIMITS.least && latents * count ** 3 > DEFAULT_STEP_WORK) count -= 16;
  return Math.max(DEFAULT_LIMITS.least, count);
}

/** Rows to cluster. A class gets a share in proportion to the root of its size, so that rare ones are covered. */
export function chooseCandidates(rows: Rows, inducing: number, random: Random): Rows {
  const sample = weightedRows(rows);
  const sizes = new Map<number, number>();
  for (const label of sample.labels) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const keys = Float64Array.from(sample.labels, (label) => random.uniform() * Math.sqrt(sizes.get(label) ?? 1));
  const order = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
  return selectRows(sample, order.slice(0, inducing * ROWS_A_POINT));
}

/** The root mean square distance from the mean; 1 if all rows are alike. */
export function radiusOf(inputs: Float64Array, width: number): number {
  const count = inputs.length / width;
  const mean = new Float64Array(width);
  for (let at = 0; at < inputs.length; at++) mean[at % width] += inputs[at] / count;
  let squares = 0;
  for (let at = 0; at < inputs.length; at++) squares += (inputs[at] - mean[at % width]) ** 2;
  return Math.fround(squares / count) > 2 ** -24 ? Math.sqrt(squares / count) : 1;
}

/**
 * [points, width], by k-means. If there are too few distinct candidates, there are fewer points, unless more rows
 * are to come (`keepAll`).
 */
export function placePoints(
  candidates: Float64Array,
  width: number,
  wanted: number,
  keepAll: boolean,
  random: Random,
): Float64Array {
  const clusters = keepAll ? wanted : Math.min(wanted, candidates.length / width);
  const { centres, assignments } = kMeans({ points: candidates, width, clusters, rounds: LLOYD_ROUNDS }, random);
  const used = new Set(assignments);
  if (!keepAll) return centres.filter((_, at) => used.has(Math.floor(at / width)));
  const scatter = (SCATTER * radiusOf(candidates, width)) / Math.sqrt(width);
  return centres.map((value, at) => (used.has(Math.floor(at / width)) ? value : value + scatter * random.normal()));
}

/** The keys under which a new class waits for its points: its rows are split by hash into a few groups. */
export function groupsOfClass(label: number): number[] {
  return Array.from({ length: POINTS_A_NEW_CLASS }, (_, group) => label * POINTS_A_NEW_CLASS + group);
}

/** For each waiting group that has rows here: the sum of their inputs, and then their count. */
export function sumNewcomers(waiting: number[], examples: Examples, width: number, arena: Arena): KeyedStatistic {
  if (waiting.length === 0) return { data: new Float64Array(0), keys: new Uint32Array(0), width: width + 1 };
  const groups = Array.from(examples.labels, (label, i) =>
    examples.weights[i] > 0 ? label * POINTS_A_NEW_CLASS + (examples.hashes[i] % POINTS_A_NEW_CLASS) : -1,
  );
  const present = new Set(groups);
  const keys = waiting.filter((group) => present.has(group));
  const data = arena.zeros(Float64Array, keys.length * (width + 1));
  for (const [i, group] of groups.entries()) {
    const start = keys.indexOf(group) * (width + 1);
    if (start < 0) continue;
    for (let d = 0; d < width; d++) data[start + d] += examples.inputs[i * width + d];
    data[start + width]++;
  }
  return { data, keys: Uint32Array.from(keys), width: width + 1 };
}

/**
 * Moves the points that the others explain best, those with the largest (K⁻¹)_kk, to the means of waiting groups:
 * a gradient would not lead any point to a class far from all of them. Returns the groups that were served.
 */
export function seatNewcomers(
  { meta, tensors }: Posterior,
  theta: Floats,
  waiting: number[],
  sums: KeyedStatistic,
): number[] {
  const { inducing: M, width } = meta;
  const keys = [...sums.keys];
  const served = waiting.filter((group) => keys.includes(group)).slice(0, Math.min(POINTS_A_NEW_CLASS, M));
  if (served.length === 0) return served;
  const redundancy = new Float64Array(M);
  for (let at = 0; at < M * M; at++) redundancy[at % M] += tensors.whitener.data[at] ** 2;
  const spare = [...redundancy.keys()].sort((a, b) => redundancy[b] - redundancy[a]);
  for (const [n, group] of served.entries()) {
    const sum = sums.data.subarray(keys.indexOf(group) * sums.width);
    for (let d = 0; d < width; d++) theta[pointsStart(meta) + spare[n] * width + d] = sum[d] / sum[width];
  }
  return served;
}
