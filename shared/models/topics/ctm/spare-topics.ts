// Puts spare topics to use.
// LDA tends to fuse two topics that go together and to split another, which hides the strongest correlations.
// So the warm start gets spare topics, and those most alike are then joined.
import { multiply, TRANSPOSE_A } from '../../../kernels/dense/index.js';
import { sharedZeros, zeros } from '../../../memory/tensors.js';
import type { Context } from '../../model.js';
import type { SeededWords } from '../seeds.js';
import type { StaticTopics } from '../static-topics.js';
import { warmStart } from '../warm-start.js';
import type { Words } from '../words.js';
import type { Options } from './options.js';

/** Up to this, every topic has a spare. With half as many, or with tempering, planted pairs still fused at times. */
const MOST_SPARES = 100;

/** Ward's cost of joining two topics, with their tokens as weights and the Hellinger distance between their words. */
function joiningCosts({ tensors }: Words): number[][] {
  const [terms, topics] = tensors.wordCounts.shape;
  const [counts, totals] = [tensors.wordCounts.data, [...tensors.topicCounts.data]];
  const roots = new Float32Array(counts.length);
  for (let i = 0; i < roots.length; i++) roots[i] = Math.sqrt(counts[i]);
  const overlaps = multiply([topics, terms, topics], roots, roots, new Float32Array(topics * topics), TRANSPOSE_A);
  return totals.map((x, a) => totals.map((y, b) => (x * y - Math.sqrt(x * y) * overlaps[a * topics + b]) / (x + y)));
}

/** Joins the cheapest pair until `wanted` groups are left. Costs follow by the rule of Lance & Williams (1967). */
function groupTopics(words: SeededWords, wanted: number): number[][] {
  const [costs, tokens] = [joiningCosts(words), [...words.tensors.topicCounts.data]];
  // Seeded topics are never joined with each other, and so keep their numbers.
  const seeded = words.meta.seeds?.length ?? 0;
  for (let k = 0; k < seeded; k++) costs[k].fill(Infinity, 0, seeded);
  const groups = new Map(tokens.map((_, k) => [k, [k]]));
  while (groups.size > wanted) {
    const left = [...groups.keys()];
    let [a, b] = left;
    for (const i of left) for (const j of left) if (i < j && costs[i][j] < costs[a][b]) [a, b] = [i, j];
    const between = costs[a][b];
    for (const k of left) {
      const [x, y, z] = [tokens[a], tokens[b], tokens[k]];
      costs[a][k] = costs[k][a] = ((x + z) * costs[a][k] + (y + z) * costs[b][k] - z * between) / (x + y + z);
    }
    tokens[a] += tokens[b];
    groups.get(a)?.push(...(groups.get(b) ?? []));
    groups.delete(b);
  }
  return [...groups.values()];
}

export async function warmStartWithSpares(context: Context<Options>): Promise<StaticTopics> {
  const { topics } = context.options;
  const all = topics + Math.min(topics, MOST_SPARES);
  const wide = await warmStart({ ...context, options: { ...context.options, topics: all, tempering: 1 } });
  const numbers = new Uint32Array(all);
  for (const [k, group] of groupTopics(wide, topics).entries()) for (const member of group) numbers[member] = k;
  const { shape, data } = wide.tensors.wordCounts;
  const [wordCounts, topicCounts] = [sharedZeros(Float32Array, shape[0], topics), zeros(Float64Array, topics)];
  for (let w = 0; w < shape[0]; w++) {
    for (let k = 0; k < all; k++) wordCounts.data[w * topics + numbers[k]] += data[w * all + k];
  }
  for (let k = 0; k < all; k++) topicCounts.data[numbers[k]] += wide.tensors.topicCounts.data[k];
  return { meta: wide.meta, tensors: { wordCounts, topicCounts } };
}
