// The tree of classes in GP-Tree (Achituve et al. 2021). Each of its C − 1 nodes is a binary latent function.

import type { Random } from '../../math/random.js';
import { logit } from '../gp/likelihoods/binary.js';
import type { Likelihood, Marginals } from '../gp/likelihoods/likelihood.js';
import { kMeans } from '../numerics/kmeans.js';

/** A node by its number, or class c as ~c. */
export type Branch = number;
/** Each node's two branches; its latent favours the second. A node follows those beneath it, so the root is last. */
export type Splits = [Branch, Branch][];

const RESTARTS = 5;

/** Adds the nodes that tell `classes` apart, by 2-means on their directions[C, D], and returns the top branch. */
export function addSubtree(splits: Splits, classes: number[], directions: number[][], random: Random): Branch {
  if (classes.length === 1) return ~classes[0];
  const points = Float64Array.from(classes.flatMap((c) => directions[c]));
  const problem = { points, width: points.length / classes.length, clusters: 2, restarts: RESTARTS };
  const { assignments } = kMeans(problem, random);
  const sides = new Set(assignments).size === 2 ? assignments : classes.map((_, n) => n % 2);
  const [left, right] = [0, 1].map((side) =>
    addSubtree(
      splits,
      classes.filter((_, n) => sides[n] === side),
      directions,
      random,
    ),
  );
  return splits.push([left, right]) - 1;
}

/** Joins the tree and a subtree of the classes that it lacks under a new root (section 3.4). */
export function graft(splits: Splits, directions: number[][], random: Random): void {
  const known = splits.length + 1;
  const root = splits.length > 0 ? splits.length - 1 : ~0;
  const fresh = [...directions.keys()].slice(known);
  const subtree = addSubtree(splits, fresh, directions, random);
  splits.push([root, subtree]);
}

/** [C, D]: each class's mean input, at unit length; zero for a class without rows. */
export function directionsOf(inputs: Float64Array, labels: Int32Array, classes: number): number[][] {
  const width = inputs.length / labels.length;
  const sums = Array.from({ length: classes }, () => new Array<number>(width).fill(0));
  for (const [i, label] of labels.entries()) {
    if (label >= 0) for (let d = 0; d < width; d++) sums[label][d] += inputs[i * width + d];
  }
  return sums.map((sum) => {
    const length = Math.hypot(...sum) || 1;
    return sum.map((x) => x / length);
  });
}

export function classesUnder(splits: Splits, branch: Branch): number[] {
  const [classes, waiting]: number[][] = [[], [branch]];
  for (const next of waiting) {
    if (next < 0) classes.push(~next);
    else waiting.push(...splits[next]);
  }
  return classes.sort((a, b) => a - b);
}

/** For each class, the nodes above it and the side that it takes at each. */
export function pathsOf(splits: Splits): { node: number; side: number }[][] {
  const paths: ReturnType<typeof pathsOf> = Array.from({ length: splits.length + 1 }, () => []);
  for (const [node, branches] of splits.entries()) {
    for (const [side, branch] of branches.entries())
      for (const c of classesUnder(splits, branch)) paths[c].push({ node, side });
  }
  return paths;
}

/**
 * e = Σ E log sig(±f) over the nodes above a row's class, from node `first` on; latent j is node first + j.
 * The paper's nodes use the Pólya-Gamma bound; the exact logistic terms give better probabilities.
 */
export function treeLikelihood(splits: Splits, first = 0): Likelihood {
  const paths = pathsOf(splits).map((path) => path.filter(({ node }) => node >= first));
  return {
    binary: false,
    select({ count, latents, labels }, shares): void {
      for (let i = 0; i < count; i++) for (const { node } of paths[labels[i]]) shares[i * latents + node - first] = 1;
    },
    expect(rows, terms): void {
      const { count, latents, workspace } = rows;
      const [places, labels] = ['visits', 'sides'].map((name) => workspace.array(name, Int32Array, count * latents));
      const [mu, s, e, g, gamma] = ['nodeMu', 'nodeS', 'nodeE', 'nodeG', 'nodeGamma'].map((name) =>
        workspace.doubles(name, count * latents),
      );
      let visits = 0;
      for (let i = 0; i < count; i++) {
        for (const { node, side } of paths[rows.labels[i]]) {
          const at = i * latents + node - first;
          [places[visits], labels[visits], mu[visits], s[visits]] = [at, side, rows.mu[at], rows.s[at]];
          visits++;
        }
      }
      logit.expect({ ...rows, count: visits, latents: 1, labels, mu, s }, { ...terms, e, g, gamma });
      for (let n = 0; n < visits; n++) {
        terms.e[Math.floor(places[n] / latents)] += e[n];
        terms.g[places[n]] = g[n];
        terms.gamma[places[n]] = gamma[n];
      }
    },
    predict: (rows, probabilities) => probabilities.set(predictTree(splits, [rows])),
  };
}

/** [n, C]: the product of the nodes' probabilities down to each class. `parts` hold the nodes' marginals in order. */
export function predictTree(splits: Splits, parts: Marginals[]): Float64Array {
  const [{ count }, classes] = [parts[0], splits.length + 1];
  const probabilities = new Float64Array(count * classes).fill(1);
  const nodes = parts.flatMap((part) => {
    const sides = new Float64Array(2 * part.mu.length);
    logit.predict({ ...part, count: part.mu.length, latents: 1 }, sides);
    return Array.from({ length: part.latents }, (_, j) => ({ sides: sides.subarray(2 * j), stride: 2 * part.latents }));
  });
  const reach = new Float64Array(splits.length).fill(1);
  for (let i = 0; i < count; i++) {
    for (let node = splits.length - 1; node >= 0; node--) {
      for (let side = 0; side < 2; side++) {
        const branch = splits[node][side];
        const chance = reach[node] * nodes[node].sides[i * nodes[node].stride + side];
        if (branch < 0) probabilities[i * classes + ~branch] = chance;
        else reach[branch] = chance;
      }
    }
  }
  return probabilities;
}
