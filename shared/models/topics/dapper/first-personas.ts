// DAPPER's first personas. Identical personas never split, so they start from k-means on the authors of the sample.
import { type Rows, selectRows } from '../../../corpus/rows.js';
import { rowKernels } from '../../../kernels/rows/index.js';
import { topicKernels } from '../../../kernels/topics/index.js';
import { Random } from '../../../math/random.js';
import type { Context } from '../../model.js';
import { findNearest, kMeansOnThreads } from '../../numerics/kmeans.js';
import { countTopics, TRAINING_STRENGTH, TRAINING_SWEEPS } from '../collapsed.js';
import type { WordSnapshot } from '../words.js';
import type { DapperOptions } from './options.js';

/** The share of the corpus that is clustered, as far as the sample reaches, but never less than this a persona. */
const CLUSTERED_SHARE = 0.02;
const DOCUMENTS_A_PERSONA = 80;
/** More add little to an author's mean. */
const DOCUMENTS_AN_AUTHOR = 20;
const MOST_SPARE_CLUSTERS = 100;
const TASK_ROWS = 600;
const LOGIT_ITERATIONS = 10;

export const personaTasks = {
  findNearest,
  /** [rows, K]: each document's m under one prior N(0, σ²). */
  inferLogits({ words, rows, spread }: { words: WordSnapshot; rows: Rows; spread: number }): Float32Array {
    const topics = words.tensors.topicCounts.data.length;
    const filled = (length: number, value: number): Float32Array => new Float32Array(length).fill(value);
    const counts = countTopics(words, rows, filled(topics, TRAINING_STRENGTH / topics), TRAINING_SWEEPS);
    const m = new Float32Array(counts.length);
    const [flat, precision, slices] = [filled(topics, 0), filled(topics, 1 / spread), new Uint32Array(rows.count)];
    const [delta, tau] = [filled(rows.count, 1), filled(rows.count, 0)];
    const prior = { topics, personas: 1, means: flat, variances: flat, precision, slices, delta };
    topicKernels().fitPersonas({
      ...prior,
      iterations: LOGIT_ITERATIONS,
      least: 0,
      topicCounts: counts,
      m,
      v: m.slice(),
      tau,
    });
    return m;
  },
};

/** The documents of each author, most prolific first; single documents where there are too few authors to cluster. */
function groupDocuments({ count, authorOffsets, authors }: Rows, personas: number, wanted: number): number[][] {
  const byAuthor = new Map<number, number[]>();
  for (let d = 0; d < Math.min(count, 4 * wanted); d++) {
    const author = authorOffsets[d] < authorOffsets[d + 1] ? authors[authorOffsets[d]] : -1 - d;
    const documents = byAuthor.get(author);
    if (!documents) byAuthor.set(author, [d]);
    else if (documents.length < DOCUMENTS_AN_AUTHOR) documents.push(d);
  }
  if (byAuthor.size < personas) return Array.from({ length: Math.min(count, wanted) }, (_, d) => [d]);
  let taken = 0;
  return [...byAuthor.values()]
    .sort((a, b) => b.length - a.length)
    .filter(({ length }) => {
      taken += length;
      return taken - length < wanted;
    });
}

/** [P, K]: the centres of the authors' mean logits. */
export async function findPersonas(
  words: WordSnapshot,
  personas: number,
  spread: number,
  { corpus, threads, seed, options: { topics } }: Context<DapperOptions>,
): Promise<Float32Array> {
  const groups = groupDocuments(
    corpus.sample,
    personas,
    Math.max(DOCUMENTS_A_PERSONA * personas, Math.ceil(CLUSTERED_SHARE * corpus.rows)),
  );
  const documents = groups.flat();
  const owners = Uint32Array.from(groups.flatMap((group, i) => group.map(() => i)));
  const tasks = Array.from({ length: Math.ceil(documents.length / TASK_ROWS) }, (_, task) => ({
    words,
    spread,
    rows: selectRows(corpus.sample, documents.slice(task * TASK_ROWS, (task + 1) * TASK_ROWS)),
  }));
  const points = new Float32Array(groups.length * topics);
  for (const [task, logits] of (await threads.map<Float32Array>('inferLogits', tasks)).entries()) {
    rowKernels().addRows(topics, owners.subarray(task * TASK_ROWS, (task + 1) * TASK_ROWS), logits, 1, points);
  }
  const weights = groups.map(({ length }) => length);
  for (let i = 0; i < weights.length; i++) for (let k = 0; k < topics; k++) points[i * topics + k] /= weights[i];
  const spare = Math.min(2 * personas, MOST_SPARE_CLUSTERS, Math.floor(groups.length / 20));
  const problem = { points, width: topics, clusters: personas, weights, spare };
  return new Float32Array((await kMeansOnThreads(problem, new Random(seed), threads)).centres);
}
