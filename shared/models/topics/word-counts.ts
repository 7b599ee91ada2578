// Starts, blends, grows and reads the table of word counts. V words, K topics.
import type { Rows } from '../../corpus/rows.js';
import { diverged } from '../../errors.js';
import { denseRows } from '../../kernels/sparse/cells.js';
import { sparseKernels } from '../../kernels/sparse/index.js';
import { topicKernels } from '../../kernels/topics/index.js';
import type { ShardArguments } from '../../kernels/topics/table.js';
import type { Random } from '../../math/random.js';
import { normalised } from '../../math/shares.js';
import type { Arena } from '../../memory/arena.js';
import { isShared, sharedZeros, withRows } from '../../memory/tensors.js';
import type { Threads, TopicView } from '../model.js';
import { areShared, compactKeys, type KeyedStatistic, partsOf } from '../statistics.js';
import { sparseShardOf } from './sparse-words.js';
import {
  type Addition,
  addVectors,
  addWords,
  type BlockTask,
  overBlocks,
  scaleWords,
  sumOverBlocks,
} from './word-blocks.js';
import { isSparse, topicTotals, type WordSnapshot, type Words, type WordTensors } from './words.js';

/** Below this, the scale is folded into the counts, long before they could overflow float32. */
const SMALLEST_SCALE = 1e-12;
/** More noise than this gives worse topics. */
const START_NOISE = 0.1;
/** Each word takes its noise from a random place in a pool, which is much quicker than a draw for every cell. */
const NOISE_POOL = 1 << 14;
/** Of one word in one document, so that a freak document does not decide the start. */
export const MOST_START_COUNT = 20;

/** [V] */
export function frequenciesOf({ terms, counts }: Rows, termCount: number): Float64Array {
  const seen = new Float64Array(termCount);
  for (let i = 0; i < terms.length; i++) seen[terms[i]] += Math.min(counts[i], MOST_START_COUNT);
  return normalised(seen);
}

/** Row w is means[w] times a stretch of the noise, from starts[w] on. Gives the tokens by topic. */
export function fillWords(
  task: { means: Float64Array; starts: Uint32Array; noise: Float32Array } & BlockTask,
): Float64Array {
  const { table, means, starts, noise } = task;
  const topics = table.shape[1];
  return sumOverBlocks(task, 1, ([from, to], totals) => {
    for (let w = from; w < to; w++) {
      const row = { keys: Uint32Array.of(w), from: noise.subarray(starts[w]), factor: means[w] };
      if (means[w] > 0) topicKernels().addWordCounts({ topics, ...row, into: table.data, totals });
    }
  });
}

/** Every topic starts at the sample's word frequencies, with a little noise to tell them apart. */
export async function startWords(
  sample: Rows,
  size: { terms: number; topics: number; tokens: number },
  eta: number,
  random: Random,
  threads?: Threads,
): Promise<Words> {
  const { terms, topics, tokens } = size;
  const means = frequenciesOf(sample, terms).map((frequency) => (frequency * tokens) / topics);
  const noise = new Float32Array(NOISE_POOL + topics).map(
    () => 1 + START_NOISE * Math.sqrt(12) * (random.uniform() - 0.5),
  );
  const starts = new Uint32Array(terms).map(() => random.below(NOISE_POOL));
  const wordCounts = sharedZeros(Float32Array, terms, topics);
  const data = addVectors(await overBlocks(wordCounts, fillWords, { means, starts, noise }, threads));
  return { meta: { scale: 1, eta }, tensors: { wordCounts, topicCounts: { shape: [topics], data } } };
}

/** Keyed by word, with a column for each topic; or, from the sparse step, by w · K + k with one column. */
export type WordCounts = KeyedStatistic<Float32Array>;

async function add({ tensors }: Words, addition: Addition, threads: Threads | undefined): Promise<void> {
  const { parts, past, factor } = addition;
  const isAtHand = areShared(parts) && (!past || isShared(past.data));
  const tokens = addVectors(await overBlocks(tensors.wordCounts, addWords, addition, isAtHand ? threads : undefined));
  if (!tokens.every(Number.isFinite)) throw diverged('words');
  for (let k = 0; k < tokens.length; k++) tensors.topicCounts.data[k] += factor * tokens[k];
}

/**
 * Hoffman, Blei & Bach (2010), Algorithm 2:  λ ← (1 − ρ) λ + ρ (η + weight · counts), for ρ < 1.
 * A model that was carried on also has `past`, the counts of earlier corpora, beside η.
 */
export async function blendWords(
  words: Words,
  counts: WordCounts,
  { rho, weight, past }: { rho: number; weight: number; past?: WordTensors },
  threads?: Threads,
): Promise<void> {
  const { meta, tensors } = words;
  meta.scale *= 1 - rho;
  const keep = meta.scale < SMALLEST_SCALE ? meta.scale : 1;
  meta.scale /= keep;
  const [totals, pastWeight] = [tensors.topicCounts.data, past ? rho / meta.scale : 0];
  for (let k = 0; k < totals.length; k++) totals[k] = keep * totals[k] + pastWeight * (past?.topicCounts.data[k] ?? 0);
  const factor = (rho * weight) / meta.scale;
  await add(words, { parts: partsOf(counts), factor, keep, past: past?.wordCounts, pastWeight }, threads);
}

/** [K] */
export function columnSums(counts: WordCounts, topics: number): Float64Array {
  const sums = new Float64Array(topics);
  for (const { keys, data, width } of partsOf(counts)) {
    for (let i = 0; i < keys.length; i++) {
      const first = (keys[i] * width) % topics;
      for (let k = 0; k < width; k++) sums[first + k] += data[i * width + k];
    }
  }
  return sums;
}

/** Blends S = gain · counts into each topic by its own weight n, and gives it the weight n′:  N ← (N + S) · n′ / (n + ΣS) */
export async function blendEachTopic(
  words: Words,
  counts: WordCounts,
  { gain, weights }: { gain: number; weights: Float64Array },
  threads?: Threads,
): Promise<void> {
  const { meta, tensors } = words;
  await add(words, { parts: partsOf(counts), factor: gain / meta.scale }, threads);
  const totals = tensors.topicCounts.data;
  const factors = Float32Array.from(totals, (total, k) => (total > 0 ? weights[k] / total : 0));
  await overBlocks(tensors.wordCounts, scaleWords, { factors }, threads);
  for (let k = 0; k < totals.length; k++) totals[k] *= factors[k];
  meta.scale = 1;
}

/** New and reused slots start at the prior. */
export function growWords({ tensors }: Words, terms: number, reused: number[]): void {
  if (terms !== tensors.wordCounts.shape[0]) tensors.wordCounts = withRows(tensors.wordCounts, terms);
  const [counts, totals] = [tensors.wordCounts.data, tensors.topicCounts.data];
  for (const w of reused) {
    for (let k = 0; k < totals.length; k++) totals[k] = Math.max(0, totals[k] - counts[w * totals.length + k]);
    counts.fill(0, w * totals.length, (w + 1) * totals.length);
  }
}

/** No real document repeats a word this many times for each distinct word that it has. */
const MOST_REPEATS_A_TERM = 50;

/** For training: cuts the counts of a freak document, which would otherwise take over several topics. */
export function withClippedCounts(rows: Rows): Rows {
  const { termOffsets } = rows;
  let { counts } = rows;
  for (let d = 0; d < rows.count; d++) {
    const most = MOST_REPEATS_A_TERM * (termOffsets[d + 1] - termOffsets[d]);
    for (let i = termOffsets[d]; i < termOffsets[d + 1]; i++) {
      if (counts[i] <= most) continue;
      if (counts === rows.counts) counts = counts.slice();
      counts[i] = most;
    }
  }
  return counts === rows.counts ? rows : { ...rows, counts };
}

/** The rows and the table of rates, as the dense kernels take them. Sparse topics give only the rows' words. */
export function shardOf(words: WordSnapshot, rows: Rows, arena?: Arena, geometric = false): ShardArguments {
  if (isSparse(words)) {
    const shard = sparseShardOf(words, rows, arena);
    return {
      ...shard,
      unscaled: denseRows(shard),
      keys: shard.keys.map((_, i) => i),
      scale: 1,
      geometric: Number(geometric),
    };
  }
  const { data, shape } = words.tensors.wordCounts;
  const { scale, eta } = words.meta;
  return {
    topics: shape[1],
    unscaled: data,
    totals: topicTotals(words),
    scale,
    eta,
    geometric: Number(geometric),
    ...compactKeys(rows.terms, arena),
    offsets: rows.termOffsets,
    counts: rows.counts,
  };
}

/** Σ c_w log Σ_k θ_k E β_kw over the rows, for shares θ [rows, K]. */
export function logProbabilityOf(words: WordSnapshot, rows: Rows, given: Float64Array): number {
  const shares = new Float32Array(given);
  if (isSparse(words)) return sparseKernels().sparseLogLikelihood({ ...sparseShardOf(words, rows), shares });
  return topicKernels().logLikelihood({ ...shardOf(words, rows), shares });
}

export function viewWords(words: Words): TopicView {
  const { scale, eta } = words.meta;
  const { data } = words.tensors.wordCounts;
  const count = words.tensors.topicCounts.data.length;
  const [table, totals] = [new Float64Array(data.length), new Float64Array(count)];
  for (let start = 0; start < data.length; start += count)
    for (let k = 0; k < count; k++) totals[k] += eta + scale * data[start + k];
  for (let start = 0; start < data.length; start += count)
    for (let k = 0; k < count; k++) table[start + k] = (eta + scale * data[start + k]) / totals[k];
  return { count, words: table, shares: normalised(words.tensors.topicCounts.data) };
}
