// k-means clustering.
import { rowKernels } from '../../kernels/rows/index.js';
import type { Random } from '../../math/random.js';
import { sharedZeros, zeros } from '../../memory/tensors.js';
import type { Threads } from '../model.js';
import { rangesOf, runTasks } from '../ranges.js';

export interface Clustering {
  /** [clusters, width] */
  centres: Float64Array;
  assignments: Uint32Array;
  /** Weighted sum of squared distances to the nearest centre. */
  cost: number;
}

export interface KMeansProblem {
  /** [points, width], with at least one point. Distances are taken in float32. */
  points: Float32Array | Float64Array;
  width: number;
  clusters: number;
  weights?: ArrayLike<number>;
  rounds?: number;
  /** Starts with this many more clusters and merges them away, so that two true clusters seldom share a centre. */
  spare?: number;
}

interface Points {
  points: Float32Array;
  width: number;
  weights: ArrayLike<number>;
  allocate: typeof zeros;
}

/** For each point, the nearest of the centres and the squared distance to it. It is nearly all of the work. */
export interface Search {
  width: number;
  points: Float32Array;
  centres: Float32Array;
  nearest: Uint32Array;
  distances: Float32Array;
}

export function findNearest({ width, points, centres, nearest, distances }: Search): void {
  rowKernels().findNearest(width, points, centres, nearest, distances);
}

/** It yields the searches that it needs done. */
type Clusterer = Generator<Search, Clustering>;

function* cluster(problem: KMeansProblem, random: Random, allocate: typeof zeros): Clusterer {
  const { width, clusters, rounds = 15, spare = 0 } = problem;
  const weights = problem.weights ?? new Float64Array(problem.points.length / width).fill(1);
  const points = allocate(Float32Array, problem.points.length).data;
  points.set(problem.points);
  const data = { points, width, weights, allocate };
  const first = yield* refine(data, seedCentres(data, clusters + spare, random), rounds);
  return spare > 0 ? yield* refine(data, mergeCentres(data, first, clusters), rounds) : first;
}

/** Weighted k-means from a k-means++ start (Arthur & Vassilvitskii 2007). With too few distinct points, centres repeat. */
export function kMeans(problem: KMeansProblem, random: Random): Clustering {
  const clusterer = cluster(problem, random, zeros);
  for (let next = clusterer.next(); ; next = clusterer.next()) {
    if (next.done) return next.value;
    findNearest(next.value);
  }
}

/** Fewer differences than this are summed sooner than a task is posted and answered. */
const TASK_DIFFERENCES = 4e6;

/** The same clusters, for a model that has `findNearest` among its tasks. */
export async function kMeansOnThreads(problem: KMeansProblem, random: Random, threads: Threads): Promise<Clustering> {
  const clusterer = cluster(problem, random, sharedZeros);
  for (let next = clusterer.next(); ; next = clusterer.next()) {
    if (next.done) return next.value;
    const { width, points, centres, nearest, distances } = next.value;
    const ranges = rangesOf(nearest.length, TASK_DIFFERENCES / centres.length, threads);
    const tasks = ranges.map(([from, to]) => ({
      width,
      centres,
      points: points.subarray(from * width, to * width),
      nearest: nearest.subarray(from, to),
      distances: distances.subarray(from, to),
    }));
    await runTasks(findNearest, tasks, threads);
  }
}

function seedCentres({ points, width, weights }: Points, clusters: number, random: Random): Float64Array {
  const centres = new Float64Array(clusters * width);
  const odds = Float64Array.from(weights);
  const [unused, distances] = [new Uint32Array(odds.length), new Float32Array(odds.length)];
  for (let c = 0; c < clusters; c++) {
    const chosen = random.choose(odds);
    const centre = points.subarray(chosen * width, (chosen + 1) * width);
    centres.set(centre, c * width);
    rowKernels().findNearest(width, points, centre, unused, distances);
    for (let i = 0; i < odds.length; i++) odds[i] = Math.min(c === 0 ? Infinity : odds[i], weights[i] * distances[i]);
  }
  return centres;
}

/** Lloyd's rounds, until the cost stops falling. */
function* refine(data: Points, centres: Float64Array, rounds: number): Clusterer {
  const { points, width, weights, allocate } = data;
  const [assignments, distances] = [
    allocate(Uint32Array, weights.length).data,
    allocate(Float32Array, weights.length).data,
  ];
  const weighted = new Float32Array(points.length);
  for (let i = 0; i < weights.length; i++)
    for (let d = i * width; d < (i + 1) * width; d++) weighted[d] = weights[i] * points[d];
  for (let round = 0, previous = Infinity; ; round++) {
    yield { width, points, centres: new Float32Array(centres), nearest: assignments, distances };
    let cost = 0;
    for (let i = 0; i < weights.length; i++) cost += weights[i] * distances[i];
    if (round === rounds || cost >= previous) return { centres, assignments, cost };
    previous = cost;
    const [sums, masses] = [new Float32Array(centres.length), massesOf(data, assignments, centres.length / width)];
    rowKernels().addRows(width, assignments, weighted, 1, sums);
    for (let c = 0; c < masses.length; c++) {
      for (let d = c * width; masses[c] > 0 && d < (c + 1) * width; d++) centres[d] = sums[d] / masses[c];
    }
  }
}

function massesOf({ weights }: Points, assignments: Uint32Array, clusters: number): Float64Array {
  const masses = new Float64Array(clusters);
  for (let i = 0; i < assignments.length; i++) masses[assignments[i]] += weights[i];
  return masses;
}

/** Ward (1963): again and again, joins the pair that adds least to the cost, m m' ‖c − c'‖² / (m + m'). */
function mergeCentres(data: Points, { centres, assignments }: Clustering, wanted: number): Float64Array {
  const { width } = data;
  const count = centres.length / width;
  const masses = massesOf(data, assignments, count);
  const costs = new Float64Array(count * count).fill(Infinity);
  const measure = (a: number, b: number): void => {
    let distance = 0;
    for (let d = 0; d < width; d++) distance += (centres[a * width + d] - centres[b * width + d]) ** 2;
    costs[Math.min(a, b) * count + Math.max(a, b)] = (distance * masses[a] * masses[b]) / (masses[a] + masses[b] || 1);
  };
  for (let a = 0; a < count; a++) for (let b = 0; b < a; b++) measure(a, b);
  const left = new Set(masses.keys());
  while (left.size > wanted) {
    let least = 0;
    for (let i = 1; i < costs.length; i++) if (costs[i] < costs[least]) least = i;
    const [kept, gone] = [Math.floor(least / count), least % count];
    masses[kept] += masses[gone];
    const share = masses[gone] / (masses[kept] || 1);
    for (let d = 0; d < width; d++)
      centres[kept * width + d] += share * (centres[gone * width + d] - centres[kept * width + d]);
    left.delete(gone);
    for (const other of left) {
      costs[Math.min(other, gone) * count + Math.max(other, gone)] = Infinity;
      if (other !== kept) measure(kept, other);
    }
  }
  const merged = new Float64Array(wanted * width);
  for (const [i, c] of [...left].entries()) merged.set(centres.subarray(c * width, (c + 1) * width), i * width);
  return merged;
}
