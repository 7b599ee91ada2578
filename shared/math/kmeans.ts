import type { Random } from './random.js';

export interface Clustering {
  /** [clusters, width] */
  centres: Float64Array;
  assignments: Uint32Array;
  /** Weighted sum of squared distances to the nearest centre. */
  cost: number;
}

export interface KMeansProblem {
  /** [points, width], with at least one point */
  points: Float32Array | Float64Array;
  width: number;
  clusters: number;
  weights?: ArrayLike<number>;
  rounds?: number;
  restarts?: number;
}

/** Weighted k-means from k-means++ starts (Arthur & Vassilvitskii 2007). With too few distinct points, centres repeat. */
export function kMeans(problem: KMeansProblem, random: Random): Clustering {
  const { points, width, rounds = 15, restarts = 1 } = problem;
  const weights = problem.weights ?? new Float64Array(points.length / width).fill(1);
  let best: Clustering | undefined;
  for (let restart = 0; restart < restarts; restart++) {
    const centres = seedCentres(problem, weights, random);
    const assignments = new Uint32Array(weights.length);
    let cost = assign(problem, weights, centres, assignments);
    for (let round = 0, previous = Infinity; round < rounds && cost < previous; round++) {
      moveCentres(problem, weights, centres, assignments);
      previous = cost;
      cost = assign(problem, weights, centres, assignments);
    }
    if (!best || cost < best.cost) best = { centres, assignments, cost };
  }
  return best as Clustering;
}

function squaredDistance({ points, width }: KMeansProblem, i: number, centres: Float64Array, c: number): number {
  let sum = 0;
  for (let d = 0; d < width; d++) {
    const gap = points[i * width + d] - centres[c * width + d];
    sum += gap * gap;
  }
  return sum;
}

function seedCentres(problem: KMeansProblem, weights: ArrayLike<number>, random: Random): Float64Array {
  const { points, width, clusters } = problem;
  const centres = new Float64Array(clusters * width);
  const odds = Float64Array.from(weights);
  for (let c = 0; c < clusters; c++) {
    const chosen = random.choose(odds);
    centres.set(points.subarray(chosen * width, (chosen + 1) * width), c * width);
    for (let i = 0; i < odds.length; i++) {
      const weighted = weights[i] * squaredDistance(problem, i, centres, c);
      odds[i] = c === 0 ? weighted : Math.min(odds[i], weighted);
    }
  }
  return centres;
}

function assign(problem: KMeansProblem, weights: ArrayLike<number>, centres: Float64Array, to: Uint32Array): number {
  let cost = 0;
  for (let i = 0; i < to.length; i++) {
    let nearest = Infinity;
    for (let c = 0; c < problem.clusters; c++) {
      const distance = squaredDistance(problem, i, centres, c);
      if (distance < nearest) {
        nearest = distance;
        to[i] = c;
      }
    }
    cost += weights[i] * nearest;
  }
  return cost;
}

function moveCentres(problem: KMeansProblem, weights: ArrayLike<number>, centres: Float64Array, of: Uint32Array): void {
  const { points, width, clusters } = problem;
  const sums = new Float64Array(centres.length);
  const masses = new Float64Array(clusters);
  for (let i = 0; i < of.length; i++) {
    masses[of[i]] += weights[i];
    for (let d = 0; d < width; d++) sums[of[i] * width + d] += weights[i] * points[i * width + d];
  }
  for (let i = 0; i < centres.length; i++) {
    const mass = masses[Math.floor(i / width)];
    if (mass > 0) centres[i] = sums[i] / mass;
  }
}
