// Judgements as rows of a probit regression whose labels are all 1: d = (x_winner − x_loser)/√2.
import { isJudgement, type Rows, TIE } from '../../corpus/rows.js';
import type { Tensor } from '../../memory/tensors.js';
import type { Design } from '../linear/design.js';
import type { Examples } from '../linear/rules.js';

export interface Pairs {
  winners: number[];
  losers: number[];
  weights: number[];
}

/** [items, p]: each item's features. Without them an item's x is its own unit vector. */
export type ItemFeatures = Tensor<Float32Array> | undefined;

/** The rows that judge two of the first `items` items, and which rows those are. A tie is half a win for each. */
export function pairsOf(rows: Rows, items: number): Pairs & { places: number[] } {
  const found: Pairs & { places: number[] } = { winners: [], losers: [], weights: [], places: [] };
  for (let i = 0; i < rows.count; i++) {
    const at = rows.authorOffsets[i];
    if (!isJudgement(rows.labels[i]) || rows.authorOffsets[i + 1] - at !== 2) continue;
    if (rows.authors[at] >= items || rows.authors[at + 1] >= items) continue;
    const outcomes = rows.labels[i] === TIE ? 2 : 1;
    for (let first = outcomes - 1; first >= 0; first--) {
      found.winners.push(rows.authors[at + first]);
      found.losers.push(rows.authors[at + 1 - first]);
      found.weights.push(rows.weights[i] / outcomes);
      found.places.push(i);
    }
  }
  return found;
}

export function pairDesign(
  { winners, losers }: Omit<Pairs, 'weights'>,
  width: number,
  features?: ItemFeatures,
): Design {
  const count = winners.length;
  if (!features) {
    const offsets = new Uint32Array(count + 1).map((_, t) => 2 * t);
    const columns = new Uint32Array(2 * count).map((_, at) => (at & 1 ? losers : winners)[at >> 1]);
    const values = new Float64Array(2 * count).map((_, at) => (at & 1 ? -Math.SQRT1_2 : Math.SQRT1_2));
    return { count, width, offsets, columns, values };
  }
  const values = new Float64Array(count * width);
  for (let t = 0; t < count; t++) {
    const [winner, loser] = [winners[t] * width, losers[t] * width];
    for (let j = 0; j < width; j++)
      values[t * width + j] = (features.data[winner + j] - features.data[loser + j]) * Math.SQRT1_2;
  }
  return { count, width, values };
}

export function pairExamples(pairs: Pairs, width: number, features?: ItemFeatures): Examples {
  const design = pairDesign(pairs, width, features);
  return { design, labels: new Int32Array(design.count).fill(1), weights: Float64Array.from(pairs.weights) };
}

/** For each item, the least item that a chain of judgements links it to. */
export function linkItems({ winners, losers, weights }: Pairs, items: number): Uint32Array {
  const parents = new Uint32Array(items).map((_, item) => item);
  const rootOf = (item: number): number => {
    let at = item;
    for (; parents[at] !== at; at = parents[at]) parents[at] = parents[parents[at]];
    return at;
  };
  for (const [t, weight] of weights.entries()) {
    const [a, b] = [rootOf(winners[t]), rootOf(losers[t])];
    if (weight > 0) parents[Math.max(a, b)] = Math.min(a, b);
  }
  return parents.map((_, item) => rootOf(item));
}
