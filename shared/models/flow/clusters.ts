// The Gaussians from which components start: EM on the sample, for a whole mixture or for one more component.
import { denseKernels } from '../../kernels/dense/index.js';
import type { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';
import { kMeans } from '../numerics/kmeans.js';
import { logDensities, type Moments, momentsOf, pack, sumMoments, unpack } from './gaussian.js';
import type { Examples } from './inputs.js';
import { mix } from './mixture.js';

/** EM stops when a round gains less than this many nats a row, and has fewer rounds if each takes more multiplications than this. */
const TOLERANCE = 1e-4;
const ROUND_WORK = 3e8;
const [SEEDS, SEED_ROUNDS] = [8, 5];
export const LEAST_SHARE = 1e-4;

export interface Cluster extends Moments {
  share: number;
}

/** Each cluster leans on the overall covariance by this many rows a coordinate. */
const PRIOR_ROWS = 0.5;

function clusterFitter({ points, weights }: Examples): (responsibilities: Float64Array) => Cluster {
  const [width, total] = [points.length / weights.length, sum(weights)];
  const weight = (PRIOR_ROWS * width * total) / weights.length;
  const prior = { ...momentsOf(sumMoments(points, weights), width), weight };
  return (responsibilities) => {
    const sums = sumMoments(
      points,
      responsibilities.map((r, i) => r * weights[i]),
    );
    return { ...momentsOf(sums, width, prior), share: Math.max(LEAST_SHARE, sums[0] / total) };
  };
}

function logsOf(cluster: Cluster, { points }: Examples): Float64Array {
  return logDensities(unpack(pack(cluster), cluster.mean.length), points);
}

function meanOf(logs: Float64Array, { weights }: Examples): number {
  return logs.reduce((total, log, i) => total + log * weights[i], 0) / sum(weights);
}

/** k-means, and then at most `rounds` of EM. */
export function fitClusters(examples: Examples, count: number, rounds: number, random: Random): Cluster[] {
  const { points, weights } = examples;
  const [width, refit] = [points.length / weights.length, clusterFitter(examples)];
  const { assignments } = kMeans({ points, width, clusters: count, weights, spare: count }, random);
  let clusters = Array.from({ length: count }, (_, c) =>
    refit(Float64Array.from(assignments, (own) => Number(own === c))),
  );
  const most = count > 1 ? rounds * Math.min(1, ROUND_WORK / (count * points.length * width)) : 0;
  for (let round = 0, before = -Infinity; round < most; round++) {
    const logs = clusters.map((cluster) => logsOf(cluster, examples));
    const score = meanOf(
      mix(
        clusters.map(({ share }) => share),
        logs,
      ),
      examples,
    );
    if (score < before + TOLERANCE) break;
    [clusters, before] = [logs.map(refit), score];
  }
  return clusters;
}

/**
 * A Gaussian g and its share ρ that raise log((1 − ρ) G + ρ g), given log G. Each try starts on a random row's nearest
 * `reach` of the sample. Giaquinto (2021, eq. 4.13) weighs rows by 1/G instead, which gives all the weight to one outlier.
 */
export function seedCluster(examples: Examples, frozen: Float64Array, reach: number, random: Random): Cluster {
  const { points, weights } = examples;
  const [rows, width, refit] = [weights.length, points.length / weights.length, clusterFitter(examples)];
  const tries = Array.from({ length: SEEDS }, () => {
    const from = random.below(rows) * width;
    const [gaps, distances] = [points.map((x, at) => x - points[from + (at % width)]), new Float64Array(rows)];
    denseKernels().dotRows(rows, width, gaps, gaps, distances);
    const radius = distances.toSorted()[Math.floor(reach * rows)];
    let cluster = refit(distances.map((distance) => Number(distance <= radius)));
    for (let round = 0; ; round++) {
      cluster.share = Math.min(cluster.share, 1 - LEAST_SHARE);
      const logs = [frozen.slice(), logsOf(cluster, examples)];
      const score = meanOf(mix([1 - cluster.share, cluster.share], logs), examples);
      if (round === SEED_ROUNDS) return { cluster, score };
      cluster = refit(logs[1]);
    }
  });
  return tries.reduce((best, next) => (next.score > best.score ? next : best)).cluster;
}
