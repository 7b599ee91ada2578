// The global side of topics that do not drift, shared by LDA and DAPPER.

import { InputError } from '../../errors.js';
import { topicKernels } from '../../kernels/topics/index.js';
import { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';
import type { ArenaMemory } from '../../memory/arena.js';
import { type StateDict, sharedZeros, type Tensor, type Tensors, withBlankColumn } from '../../memory/tensors.js';
import type { Context, Pace, ReusedSlots, Step, Threads } from '../model.js';
import type { KeyedStatistic, Statistic } from '../statistics.js';
import { seedTopics, sparsityFor } from './many-topics.js';
import { requireMemory, type StaticTopicOptions } from './options.js';
import { SCHEDULES, stepSize, topicPace } from './schedule.js';
import { startSeeds } from './seeds.js';
import { packedOnThreads, packedWords, packWords, pruneWords } from './sparse-words.js';
import { addWords, scaleWords } from './word-blocks.js';
import { blendEachTopic, blendWords, fillWords, growWords, startWords } from './word-counts.js';
import type { WordMeta, WordSnapshot, Words, WordTensors } from './words.js';

export type StaticMeta = WordMeta & {
  /** The schedule's clock: a batch of the paced size counts 1. */
  steps: number;
  seenTokens: number;
  /** LDA with few topics on a finite corpus: after the first pass it sweeps longer and takes larger steps. */
  refining?: 'planned' | 'begun';
  /** Sparse topics: how often copies were looked for, the step of the last time, and the topics started again. */
  restarts?: { rounds: number; step: number; topics: number };
};

/** A model that was carried on also holds `pastCounts`, [V, K]: what the earlier corpora taught. */
export type StaticTopics = StateDict<StaticMeta, WordTensors>;

type StaticContext = Context<Omit<StaticTopicOptions, 'horizonTokens'> & { horizonTokens?: number }>;

/** Float32 copies of the topics: the state, snapshots in flight, and a checkpoint being written. */
const TABLE_COPIES = 6;
/** Sparse snapshots and checkpoints are about as large as the table only in the first steps. */
const SPARSE_TABLE_COPIES = 3;
/** Counts are keyed by w · K + k in 32 bits, and a stream's vocabulary needs room to grow. */
const MOST_CELLS = 2 ** 31;
/** However large a batch is, something of the old topics stays. */
const LARGEST_STEP = 0.95;
/** Where the schedule restarts on a new corpus: past the search, which would renumber topics. */
const CARRY_ON_STEPS = 100;
/** In a protected step a token displaces this many old ones, so that early, poor assignments fade. */
const PROTECTED_GAIN = 3;
/** In idle time the schedule runs this much faster, so that a few passes end as cool as local training does. */
const IDLE_COOLING = 1.5;

/** A model that has static topics lists these among its `tasks`. */
export const wordTasks = { fillWords, addWords, scaleWords, packWords, pruneWords };

export async function startStaticTopics(context: StaticContext, isSparse = false): Promise<StaticTopics> {
  const { options, corpus, lexicon, seed, threads } = context;
  const size = { terms: lexicon.terms.length, topics: options.topics, tokens: corpus.tokens / (isSparse ? 2 : 1) };
  const cells = size.terms * (options.maxTopics ?? size.topics);
  const cure = 'Lower --topics or the size of the vocabulary.';
  if (cells > MOST_CELLS)
    throw new InputError(`A table of ${cells} word counts is over the most, ${MOST_CELLS}. ${cure}`);
  requireMemory(4 * cells * (isSparse ? SPARSE_TABLE_COPIES : TABLE_COPIES), context, cure);
  const random = new Random(seed);
  const words = await startWords(corpus.sample, size, options.wordPrior, random, threads);
  if (isSparse) seedTopics(words, corpus.sample, random);
  startSeeds(words, context.seeds, corpus.sample, lexicon.terms);
  const meta = { ...words.meta, ...(isSparse && { sparsity: sparsityFor(options) }), steps: 0, seenTokens: 0 };
  return { meta, tensors: words.tensors };
}

export function paceStaticTopics({ meta }: StaticTopics, { corpus, options, lexicon }: StaticContext): Pace {
  const sizes = { batchSize: options.batchSize, terms: lexicon.terms.length };
  return topicPace(meta.steps, corpus, { ...sizes, sparseTopics: meta.sparsity && options.topics });
}

export type WordSums = {
  words: KeyedStatistic<Float32Array>;
  /** [K]: the tokens of the rows that are not replayed. Only a stream with spare slots has them. */
  newTokens?: Statistic;
};

/**
 * The step that protects established topics. Each weighs the new tokens that it was really given, and forgets only as
 * its own tokens arrive: so a young topic moves fast, a heavy one slowly, and one without text not at all.
 */
function protectedStep(
  state: StaticTopics,
  { words, newTokens }: WordSums,
  { options, corpus, threads }: StaticContext,
): Promise<void> {
  const weights = state.tensors.topicCounts.data.map(
    (count, k) => count * state.meta.scale + (newTokens?.data[k] ?? 0),
  );
  const kept = Math.min(1, Math.max(options.horizonTokens ?? Infinity, corpus.tokens) / sum(weights));
  return blendEachTopic(
    state,
    words,
    { gain: PROTECTED_GAIN, weights: weights.map((weight) => kept * weight) },
    threads,
  );
}

/** Folds a batch's word counts in, and returns the schedule's step size. */
export async function stepStaticTopics(
  state: StaticTopics,
  sums: WordSums,
  step: Pick<Step, 'rows' | 'tokens'> & Partial<Step>,
  context: StaticContext,
): Promise<number> {
  const { meta } = state;
  const { corpus, options } = context;
  const isIdle = step.replayedRows === step.rows;
  if (!isIdle) meta.seenTokens += step.tokens;
  const streamTokens = Math.min(Math.max(meta.seenTokens, corpus.tokens), options.horizonTokens ?? Infinity);
  // Batches weigh by their rows: by their tokens, one enormous document would wipe out all that was learned.
  const corpusRows = corpus.endless ? (corpus.rows * streamTokens) / corpus.tokens : corpus.rows;
  const { roundRows } = paceStaticTopics(state, context);
  const schedule = SCHEDULES[meta.sparsity ? 'sparse' : meta.refining === 'begun' ? 'refining' : 'usual'];
  // A batch of another size than the paced one weighs as that many batches would.
  const batches = step.rows / roundRows;
  const rho = Math.min(1 - (1 - stepSize(meta.steps, roundRows / corpusRows, schedule)) ** batches, LARGEST_STEP);
  meta.steps += isIdle ? IDLE_COOLING * batches : Math.min(batches, 1);
  if (corpus.endless && options.maxTopics) await protectedStep(state, sums, context);
  else
    await blendWords(
      state,
      sums.words,
      { rho, weight: corpusRows / step.rows, past: pastOf(state)?.tensors },
      context.threads,
    );
  return rho;
}

type PastTensors = { pastCounts?: Tensor<Float32Array>; pastTopicCounts?: Tensor<Float64Array> };

function pastOf(state: StaticTopics): Words | undefined {
  const { pastCounts, pastTopicCounts } = state.tensors as PastTensors;
  if (!pastCounts || !pastTopicCounts) return undefined;
  return { meta: { scale: 1, eta: 0 }, tensors: { wordCounts: pastCounts, topicCounts: pastTopicCounts } };
}

export function growStaticTopics(state: StaticTopics, reused: ReusedSlots, { lexicon }: StaticContext): void {
  growWords(state, lexicon.terms.length, reused.terms);
  const past = pastOf(state);
  if (!past) return;
  growWords(past, lexicon.terms.length, reused.terms);
  (state.tensors as PastTensors).pastCounts = past.tensors.wordCounts;
}

/** Empties topic k, or adds it after the last. */
export function clearStaticTopic({ tensors }: StaticTopics, k: number): void {
  const named: Tensors = tensors;
  for (const name of ['wordCounts', 'topicCounts', 'pastCounts', 'pastTopicCounts'])
    if (named[name]) named[name] = withBlankColumn(named[name], k);
}

/** From here on λ tends to η + the present counts + the new corpus's, so the old corpus is not forgotten. */
export function carryOnStaticTopics({ meta, tensors }: StaticTopics): void {
  const past = tensors as PastTensors;
  const { wordCounts, topicCounts } = tensors;
  past.pastCounts = sharedZeros(Float32Array, ...wordCounts.shape);
  topicKernels().blend(past.pastCounts.data, 0, wordCounts.data, meta.scale);
  past.pastTopicCounts = { shape: [...topicCounts.shape], data: topicCounts.data.map((count) => count * meta.scale) };
  meta.steps = CARRY_ON_STEPS;
  delete meta.refining;
}

/** The part of the state that workers and scorers read. */
export function wordsOf({ meta: { scale, eta }, tensors: { wordCounts, topicCounts } }: Words): Words {
  return { meta: { scale, eta }, tensors: { wordCounts: { ...wordCounts, isCoarse: true }, topicCounts } };
}

/** The same, for a model whose topics may be sparse. */
export function wordSnapshot(words: Words): WordSnapshot {
  return words.meta.sparsity ? packedWords(words) : wordsOf(words);
}

export async function shareWords(words: Words, threads: Threads, memory: ArenaMemory): Promise<WordSnapshot> {
  return words.meta.sparsity ? packedOnThreads(words, threads, memory) : wordsOf(words);
}
