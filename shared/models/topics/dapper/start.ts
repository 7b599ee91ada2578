// A cold start collapses σ², and identical personas never split: so topics start from LDA, and personas from k-means.
import { type Rows, sliceRows, splitRows } from '../../../corpus/rows.js';
import { InputError } from '../../../errors.js';
import { topicKernels } from '../../../kernels/topics/index.js';
import { type Clustering, type KMeansProblem, kMeans } from '../../../math/kmeans.js';
import { Random } from '../../../math/random.js';
import type { Context } from '../../model.js';
import { zeros } from '../../tensors.js';
import { countTopics, TRAINING_STRENGTH, TRAINING_SWEEPS } from '../collapsed.js';
import { requireMemory } from '../options.js';
import { START_STRENGTH } from '../prior-strength.js';
import { ordinarySpan } from '../time-span.js';
import { warmStart } from '../warm-start.js';
import type { Words } from '../word-counts.js';
import type { DapperOptions } from './options.js';
import type { State } from './state.js';
import { fitTimeline, type Timeline } from './timeline.js';
import { mostSlices } from './timeline-growth.js';

/** σ² before it is learned. */
const START_SPREAD = 4;
const CLUSTERED_DOCUMENTS = 8000;
const POINTS_A_PERSONA = 60;
const RESTARTS = 4;
const TASK_ROWS = 1000;
const LOGIT_ITERATIONS = 10;
/** The smoother shares evidence between neighbours, so a slice needs only a few documents for each persona. */
const DOCUMENTS_A_CELL = 5;
const SLICE_RANGE = [12, 100];
/** Float32 arrays of T·P·K cells: sums, means and variances, with their snapshots. */
const CHAIN_COPIES = 12;

export const startTasks = {
  /** [rows, K]: each document's m under one prior N(0, σ²). */
  inferLogits({ words, rows, spread }: { words: Words; rows: Rows; spread: number }): Float32Array {
    const topics = words.tensors.topicCounts.data.length;
    const filled = (length: number, value: number): Float32Array => new Float32Array(length).fill(value);
    const counts = countTopics(words, rows, filled(topics, TRAINING_STRENGTH / topics), TRAINING_SWEEPS);
    const m = new Float32Array(counts.length);
    const [flat, precision, slices] = [filled(topics, 0), filled(topics, 1 / spread), new Uint32Array(rows.count)];
    const [delta, tau] = [filled(rows.count, 1), filled(rows.count, 0)];
    topicKernels().fitPersonas(
      topics,
      1,
      flat,
      flat,
      precision,
      slices,
      delta,
      LOGIT_ITERATIONS,
      counts,
      m,
      m.slice(),
      tau,
    );
    return m;
  },
  cluster: ({ problem, seeds }: { problem: KMeansProblem; seeds: number[] }): Clustering =>
    kMeans(problem, new Random(...seeds)),
};

/** The documents of each author, most prolific first; single documents where there are too few authors to cluster. */
function groupDocuments(rows: Rows, personas: number): number[][] {
  const byAuthor = new Map<number, number[]>();
  for (let d = 0; d < rows.count; d++) {
    const author = rows.authorOffsets[d] < rows.authorOffsets[d + 1] ? rows.authors[rows.authorOffsets[d]] : -1 - d;
    const documents = byAuthor.get(author) ?? [];
    documents.push(d);
    byAuthor.set(author, documents);
  }
  const groups = byAuthor.size >= personas ? [...byAuthor.values()] : Array.from({ length: rows.count }, (_, d) => [d]);
  return groups.sort((a, b) => b.length - a.length).slice(0, POINTS_A_PERSONA * personas);
}

/** [P, K]: the centres of the authors' mean logits. */
async function findPersonas(
  words: Words,
  personas: number,
  spread: number,
  context: Context<DapperOptions>,
): Promise<Float32Array> {
  const { corpus, threads, seed, options } = context;
  const { topics } = options;
  const sample = sliceRows(corpus.sample, 0, CLUSTERED_DOCUMENTS);
  const tasks = splitRows(sample, TASK_ROWS).map((rows) => ({ words, rows, spread }));
  const logits = await threads.map<Float32Array>('inferLogits', tasks);
  const groups = groupDocuments(sample, personas);
  const points = new Float64Array(groups.length * topics);
  for (const [i, documents] of groups.entries()) {
    for (const d of documents) {
      const [part, start] = [logits[Math.floor(d / TASK_ROWS)], (d % TASK_ROWS) * topics];
      for (let k = 0; k < topics; k++) points[i * topics + k] += part[start + k] / documents.length;
    }
  }
  const problem = { points, width: topics, clusters: personas, weights: groups.map((documents) => documents.length) };
  const restarts = Array.from({ length: RESTARTS }, (_, restart) => ({ problem, seeds: [seed, restart] }));
  const clusterings = await threads.map<Clustering>('cluster', restarts);
  return Float32Array.from(clusterings.reduce((best, next) => (next.cost < best.cost ? next : best)).centres);
}

function chooseTimeline({ corpus, options }: Context<DapperOptions>, personas: number): Timeline {
  const { first, last } = ordinarySpan(corpus.sample.times) ?? { first: 0, last: 0 };
  if (!options.slice) {
    const wanted = corpus.rows / (DOCUMENTS_A_CELL * personas);
    return fitTimeline(first, last, Math.min(Math.max(wanted, SLICE_RANGE[0]), SLICE_RANGE[1]));
  }
  const timeline = fitTimeline(first, last, mostSlices(options), options.slice);
  if (timeline.unit === options.slice) return timeline;
  throw new InputError(
    `--slice ${options.slice} makes more than ${mostSlices(options)} slices of these dates. Use ${timeline.unit} or longer, or leave it out.`,
  );
}

export async function start(context: Context<DapperOptions>): Promise<State> {
  const { options, lexicon } = context;
  const { topics } = options;
  const authors = lexicon.authors.length;
  const personas = options.personas ?? Math.min(Math.max(Math.ceil(authors / 3), 4), 15);
  const timeline = chooseTimeline(context, personas);
  const cells = personas * (CHAIN_COPIES * timeline.count * topics + 4 * authors);
  requireMemory(4 * cells, context, 'Lower --personas or --topics, or choose a longer --slice.');

  const words = await warmStart(context);
  const spread = options.spread ?? START_SPREAD;
  const origins = await findPersonas(words, personas, spread, context);
  const personaMeans = zeros(Float32Array, timeline.count, personas, topics);
  for (let t = 0; t < timeline.count; t++) personaMeans.data.set(origins, t * origins.length);
  return {
    meta: { ...words.meta, timeline, strength: START_STRENGTH, authorRevision: 0, tokensSinceRevision: 0, strays: [] },
    tensors: {
      ...words.tensors,
      personaMeans,
      personaVariances: zeros(Float32Array, timeline.count, personas, topics),
      personaOrigins: { shape: [personas, topics], data: origins },
      personaShares: { shape: [personas], data: new Float64Array(personas).fill(1 / personas) },
      spread: { shape: [topics], data: new Float32Array(topics).fill(spread) },
      sliceSums: zeros(Float32Array, timeline.count, personas * (topics + 1)),
      sliceTokens: zeros(Float32Array, timeline.count, topics),
      sliceClocks: zeros(Float64Array, timeline.count, 2),
      authorSums: zeros(Float32Array, authors, personas),
      authorClocks: zeros(Float64Array, authors, 2),
    },
  };
}
