// Static topics, q(β_k) = Dir(λ_k). V words, K topics.
import type { Rows } from '../../corpus/rows.js';
import { topicKernels } from '../../kernels/topics/index.js';
import type { ShardArguments } from '../../kernels/topics/table.js';
import type { Random } from '../../math/random.js';
import { normalised } from '../../math/shares.js';
import type { Arena } from '../../memory/arena.js';
import { type StateDict, sharedZeros, type Tensor, withRows, zeros } from '../../memory/tensors.js';
import type { TopicView } from '../model.js';
import { compactKeys, type KeyedStatistic } from '../statistics.js';

export type WordMeta = {
  /** λ = η + scale · wordCounts, so that decaying every count is one multiplication. */
  scale: number;
  eta: number;
};

export type WordTensors = {
  /** [V, K] */
  wordCounts: Tensor<Float32Array>;
  /** [K]: the column sums of `wordCounts`. */
  topicCounts: Tensor<Float64Array>;
};

export type Words = StateDict<WordMeta, WordTensors>;

/** Below this, the scale is folded into the counts, long before they could overflow float32. */
const SMALLEST_SCALE = 1e-12;
/** More noise than this gives worse topics. */
const START_NOISE = 0.1;
/** Each word takes its noise from a random place in a pool, which is much quicker than a draw for every cell. */
const NOISE_POOL = 1 << 14;
/** Of one word in one document, so that a freak document does not decide the start. */
const MOST_START_COUNT = 20;

/** Every topic starts at the sample's word frequencies, with a little noise to tell them apart. */
export function startWords(
  sample: Rows,
  size: { terms: number; topics: number; tokens: number },
  eta: number,
  random: Random,
): Words {
  const { terms, topics, tokens } = size;
  const seen = new Float64Array(terms);
  for (let i = 0; i < sample.terms.length; i++) seen[sample.terms[i]] += Math.min(sample.counts[i], MOST_START_COUNT);
  const frequencies = normalised(seen);
  const wordCounts = sharedZeros(Float32Array, terms, topics);
  const topicCounts = zeros(Float64Array, topics);
  const noise = Float32Array.from(
    { length: NOISE_POOL + topics },
    () => 1 + START_NOISE * Math.sqrt(12) * (random.uniform() - 0.5),
  );
  for (let w = 0; w < terms; w++) {
    const [mean, start] = [(frequencies[w] * tokens) / topics, random.below(NOISE_POOL)];
    for (let k = 0; k < topics; k++) wordCounts.data[w * topics + k] = mean * noise[start + k];
    for (let k = 0; k < topics; k++) topicCounts.data[k] += wordCounts.data[w * topics + k];
  }
  return { meta: { scale: 1, eta }, tensors: { wordCounts, topicCounts } };
}

/** Hoffman, Blei & Bach (2010), Algorithm 2:  λ ← (1 − ρ) λ + ρ (η + weight · counts), for ρ < 1. */
export function blendWords(
  { meta, tensors }: Words,
  counts: KeyedStatistic<Float32Array>,
  rho: number,
  weight: number,
): void {
  const { wordCounts, topicCounts } = tensors;
  meta.scale *= 1 - rho;
  if (meta.scale < SMALLEST_SCALE) {
    topicKernels().blend(wordCounts.data, meta.scale, wordCounts.data, 0);
    for (let k = 0; k < counts.width; k++) topicCounts.data[k] *= meta.scale;
    meta.scale = 1;
  }
  const factor = (rho * weight) / meta.scale;
  topicKernels().addWordCounts({
    topics: counts.width,
    keys: counts.keys,
    from: counts.data,
    factor,
    into: wordCounts.data,
    totals: topicCounts.data,
  });
}

/** [K] */
export function columnSums({ data, width }: KeyedStatistic<Float32Array>): Float64Array {
  const sums = new Float64Array(width);
  for (let start = 0; start < data.length; start += width) for (let k = 0; k < width; k++) sums[k] += data[start + k];
  return sums;
}

/** Blends S = gain · counts into each topic by its own weight n, and gives it the weight n′:  N ← (N + S) · n′ / (n + ΣS) */
export function blendEachTopic(
  { meta, tensors }: Words,
  counts: KeyedStatistic<Float32Array>,
  gain: number,
  weights: Float64Array,
): void {
  const [into, totals, topics] = [tensors.wordCounts.data, tensors.topicCounts.data, counts.width];
  topicKernels().addWordCounts({
    topics,
    keys: counts.keys,
    from: counts.data,
    factor: gain / meta.scale,
    into,
    totals,
  });
  const factors = Float32Array.from(totals, (total, k) => (total > 0 ? weights[k] / total : 0));
  for (let start = 0; start < into.length; start += topics)
    for (let k = 0; k < topics; k++) into[start + k] *= factors[k];
  for (let k = 0; k < topics; k++) totals[k] *= factors[k];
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

/** [K]: Σ_w λ */
export function topicTotals({ meta, tensors }: Words): Float64Array {
  return tensors.topicCounts.data.map((count) => meta.eta * tensors.wordCounts.shape[0] + meta.scale * count);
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

/** The rows and the table of rates, as the kernels take them. */
export function shardOf(words: Words, rows: Rows, arena?: Arena, geometric = false): ShardArguments {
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
export function logProbabilityOf(words: Words, rows: Rows, shares: Float64Array): number {
  return topicKernels().logLikelihood({ ...shardOf(words, rows), shares: new Float32Array(shares) });
}

export function viewWords(words: Words): TopicView {
  const { scale, eta } = words.meta;
  const table = new Float64Array(words.tensors.wordCounts.data);
  for (let i = 0; i < table.length; i++) table[i] = eta + scale * table[i];
  const count = words.tensors.topicCounts.data.length;
  const totals = new Float64Array(count);
  for (let i = 0; i < table.length; i++) totals[i % count] += table[i];
  for (let i = 0; i < table.length; i++) table[i] /= totals[i % count];
  return { count, words: table, shares: normalised(words.tensors.topicCounts.data) };
}
