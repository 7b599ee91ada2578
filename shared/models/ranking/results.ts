// What a ranking says: of pairs, of new items, and of the items it knows.
import { isJudgement, type Lexicon, type Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { multiply, TRANSPOSE_B } from '../../kernels/dense/index.js';
import { normalCdf } from '../../math/normal.js';
import { Random } from '../../math/random.js';
import { largest, sum } from '../../math/shares.js';
import type { JsonObject, Tensor } from '../../memory/tensors.js';
import { coefficientsTable, intervalsOf, numberColumns } from '../linear/coefficients.js';
import { type Design, type Gaussian, marginsOf } from '../linear/design.js';
import { designOf } from '../linear/features.js';
import { variancesOf } from '../linear/gaussian.js';
import { gaussianAt } from '../linear/posterior.js';
import type { Table, Trained } from '../model.js';
import type { Statistic, Statistics } from '../statistics.js';
import { MAX_ITEMS } from './counts.js';
import { averageDraws } from './exact.js';
import { bestPairs, criterionFor } from './next-pair.js';
import { type Pairs, pairDesign, pairsOf } from './pairs.js';
import { partsOf, type RankingOptions, type RankingSnapshot, type RankingState } from './state.js';

export type Ranking = Trained<RankingOptions, RankingState>;

const LEAST_PROBABILITY = 1e-15;
const LISTED_PAIRS = 100;
/** Items with features are compared this many at a time, which bounds the memory. */
const BLOCK = 4096;

/** How many of the lexicon's items have a score. */
export function countScored(snapshot: RankingSnapshot): number {
  return partsOf(snapshot).items?.shape[0] ?? snapshot.tensors.means.shape[1];
}

/** For each pair: Pr(θ_winner > θ_loser), and the chance that a judge says so (Li 2024, eq. 3.22 and 5.4). */
export function compare(
  snapshot: RankingSnapshot,
  { winners, losers }: Omit<Pairs, 'weights'>,
): { confidences: Float64Array; chances: Float64Array } {
  const { items, draws } = partsOf(snapshot);
  const q = gaussianAt(snapshot.tensors);
  const [confidences, chances] = [new Float64Array(winners.length), new Float64Array(winners.length)];
  for (let from = 0; from < winners.length; from += BLOCK) {
    const design = pairDesign(
      { winners: winners.slice(from, from + BLOCK), losers: losers.slice(from, from + BLOCK) },
      q.mean.length,
      items,
    );
    const { m, v } = marginsOf(design, q);
    const drawn = draws && averageDraws(design, draws);
    confidences.set(drawn?.confidences ?? m.map((gap, t) => (v[t] > 0 ? normalCdf(gap / Math.sqrt(v[t])) : 0.5)), from);
    chances.set(drawn?.chances ?? m.map((gap, t) => normalCdf(gap / Math.sqrt(1 + v[t]))), from);
  }
  return { confidences, chances };
}

export function score(
  snapshot: RankingSnapshot,
  rows: Rows,
  _options: RankingOptions,
  { authors }: Lexicon,
): JsonObject[] {
  const { features } = partsOf(snapshot);
  if (features && !isJudgement(rows.labels[0])) {
    const { m, v } = marginsOf(designOf(features, rows), gaussianAt(snapshot.tensors));
    return Array.from(m, (mean, i) => ({ mean, sd: Math.sqrt(v[i]) }));
  }
  const pairs = pairsOf(rows, countScored(snapshot));
  const { confidences, chances } = compare(snapshot, pairs);
  const results = Array.from(
    { length: rows.count },
    (): JsonObject => ({ error: 'the ranking does not know the winner, or the loser' }),
  );
  for (const [t, i] of pairs.places.entries()) {
    const [winner, loser] = [authors[pairs.winners[t]], authors[pairs.losers[t]]];
    results[i] = { winner, loser, probability: chances[t], confidence: confidences[t] };
  }
  return results;
}

/** totals: the weight of the pairs; their log probability and errors; the same for win rates; and rows left out. */
export function measure(snapshot: RankingSnapshot, rows: Rows): { totals: Statistic<Float64Array> } {
  const pairs = pairsOf(rows, countScored(snapshot));
  const results = snapshot.tensors.results.data;
  // Laplace's rule of succession, and Bill James's log5 to set two rates against each other.
  const odds = (item: number): number => (results[2 * item] + 1) / (results[2 * item + 1] + 1);
  const totals = Float64Array.of(sum(pairs.weights), 0, 0, 0, 0, rows.count - new Set(pairs.places).size);
  for (const [t, chance] of compare(snapshot, pairs).chances.entries()) {
    const byRate = 1 / (1 + odds(pairs.losers[t]) / odds(pairs.winners[t]));
    for (const [k, probability] of [chance, byRate].entries()) {
      totals[1 + 2 * k] += pairs.weights[t] * Math.log(Math.max(probability, LEAST_PROBABILITY));
      totals[2 + 2 * k] += (pairs.weights[t] * (1 - Math.sign(probability - 0.5))) / 2;
    }
  }
  return { totals: { data: totals } };
}

export function summarise({ totals: { data } }: Statistics): JsonObject {
  const figures = (at: number): JsonObject =>
    data[0] > 0 ? { error: data[at + 1] / data[0], nll: -data[at] / data[0] } : { error: null, nll: null };
  return { ...figures(1), winRate: figures(3), unknownItems: data[5] };
}

function itemDesign({ shape: [, width], data }: Tensor<Float32Array>, picked: number[]): Design {
  const values = new Float64Array(picked.length * width);
  for (const [k, item] of picked.entries()) values.set(data.subarray(item * width, (item + 1) * width), k * width);
  return { count: picked.length, width, values };
}

/** The items that have a name, and each one's mean and variance. */
function scoreItems({ state, lexicon }: Ranking): Gaussian & { named: number[] } {
  const { items } = partsOf(state);
  const q = gaussianAt(state.tensors);
  const all = Array.from({ length: countScored(state) }, (_, item) => item);
  const named = all.filter((item) => lexicon.authors[item] !== '');
  if (!items) return { named, mean: q.mean, covariance: variancesOf(q) };
  const [mean, covariance] = [new Float64Array(all.length), new Float64Array(all.length)];
  for (let from = 0; from < all.length; from += BLOCK) {
    const { m, v } = marginsOf(itemDesign(items, all.slice(from, from + BLOCK)), q);
    mean.set(m, from);
    covariance.set(v, from);
  }
  return { named, mean, covariance };
}

/** The joint posterior of some items' scores. */
function jointOf(state: RankingState, picked: number[], means: Float64Array): Gaussian {
  const { items } = partsOf(state);
  const { covariance } = gaussianAt(state.tensors);
  const [n, p] = [picked.length, state.tensors.means.shape[1]];
  const [mean, joint] = [Float64Array.from(picked, (item) => means[item]), new Float64Array(n * n)];
  if (!items)
    return { mean, covariance: joint.map((_, at) => covariance[picked[Math.floor(at / n)] * p + picked[at % n]]) };
  const { values } = itemDesign(items, picked);
  const half = multiply([n, p, p], values, covariance, new Float64Array(n * p));
  return { mean, covariance: multiply([n, p, n], half, values, joint, TRANSPOSE_B) };
}

function itemsTable(trained: Ranking): Table {
  const { named, ...scores } = scoreItems(trained);
  const order = named.sort((a, b) => scores.mean[b] - scores.mean[a] || a - b);
  const { confidences } = compare(trained.state, { winners: order.slice(0, -1), losers: order.slice(1) });
  const results = trained.state.tensors.results.data;
  return {
    columns: [
      { name: 'rank', kind: 'number', values: order.map((_, place) => place + 1) },
      { name: 'item', kind: 'text', values: order.map((item) => trained.lexicon.authors[item]) },
      ...numberColumns(intervalsOf(scores), order),
      { name: 'aboveNext', kind: 'number', values: [...confidences, Number.NaN] },
      { name: 'wins', kind: 'number', values: order.map((item) => results[2 * item]) },
      { name: 'losses', kind: 'number', values: order.map((item) => results[2 * item + 1]) },
    ],
  };
}

/** The pairs most worth judging. Among very many items, only the least certain are weighed. */
function pairsTable(trained: Ranking): Table {
  const { state, lexicon } = trained;
  const { named, mean, covariance } = scoreItems(trained);
  const picked = largest(
    named.map((item) => covariance[item]),
    MAX_ITEMS,
  ).map((k) => named[k]);
  const random = new Random(state.meta.seed, sum(state.tensors.results.data));
  const best = bestPairs(jointOf(state, picked, mean), criterionFor(named.length), LISTED_PAIRS, random);
  return {
    columns: [
      ...(['first', 'second'] as const).map((name) => ({
        name,
        kind: 'text' as const,
        values: best.map((pair) => lexicon.authors[picked[pair[name]]]),
      })),
      ...(['gain', 'probability'] as const).map((name) => ({
        name,
        kind: 'number' as const,
        values: best.map((pair) => pair[name]),
      })),
    ],
  };
}

function featuresTable({ state, lexicon }: Ranking): Table {
  const { features } = partsOf(state);
  if (features) return coefficientsTable(state, features, lexicon);
  throw new InputError(
    'This ranking has no coefficients, since it was trained without --items. `varistream rank` lists its scores.',
  );
}

export const tables = { items: itemsTable, pairs: pairsTable, coefficients: featuresTable };
