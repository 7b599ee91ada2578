// The global side of topics that do not drift, shared by LDA and DAPPER.
import { topicKernels } from '../../kernels/topics/index.js';
import { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';
import { type StateDict, type Tensor, type Tensors, withBlankColumn } from '../../memory/tensors.js';
import type { Context, Pace, ReusedSlots, Step } from '../model.js';
import type { KeyedStatistic, Statistic } from '../statistics.js';
import { requireMemory, type StaticTopicOptions } from './options.js';
import { stepSize, topicPace } from './schedule.js';
import { startSeeds } from './seeds.js';
import {
  blendEachTopic,
  blendWords,
  growWords,
  startWords,
  type WordMeta,
  type Words,
  type WordTensors,
} from './word-counts.js';

export type StaticMeta = WordMeta & {
  /** The schedule's clock: a batch of the paced size counts 1. */
  steps: number;
  seenTokens: number;
};

/** A model that was carried on also holds `pastCounts`, [V, K]: what the earlier corpora taught. */
export type StaticTopics = StateDict<StaticMeta, WordTensors>;

type StaticContext = Context<Omit<StaticTopicOptions, 'horizonTokens'> & { horizonTokens?: number }>;

/** Float32 copies of the topics: the state, snapshots in flight, and a checkpoint being written. */
const TABLE_COPIES = 6;
/** However large a batch is, something of the old topics stays. */
const LARGEST_STEP = 0.95;
/** Where the schedule restarts on a new corpus: past the search, which would renumber topics. */
const CARRY_ON_STEPS = 100;
/** In a protected step a token displaces this many old ones, so that early, poor assignments fade. */
const PROTECTED_GAIN = 3;
/** In idle time the schedule runs this much faster, so that a few passes end as cool as local training does. */
const IDLE_COOLING = 1.5;

export function startStaticTopics(context: StaticContext): StaticTopics {
  const { options, corpus, lexicon, seed } = context;
  const size = { terms: lexicon.terms.length, topics: options.topics, tokens: corpus.tokens };
  requireMemory(
    4 * TABLE_COPIES * size.terms * (options.maxTopics ?? size.topics),
    context,
    'Lower --topics or the size of the vocabulary.',
  );
  const { meta, tensors } = startWords(corpus.sample, size, options.wordPrior, new Random(seed));
  startSeeds({ meta, tensors }, context.seeds, corpus.sample, lexicon.terms);
  return { meta: { ...meta, steps: 0, seenTokens: 0 }, tensors };
}

export function paceStaticTopics(state: StaticTopics, { corpus, options, lexicon }: StaticContext): Pace {
  return topicPace(state.meta.steps, corpus, options.batchSize, lexicon.terms.length);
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
function protectedStep(state: StaticTopics, { words, newTokens }: WordSums, { options, corpus }: StaticContext): void {
  const weights = state.tensors.topicCounts.data.map(
    (count, k) => count * state.meta.scale + (newTokens?.data[k] ?? 0),
  );
  const kept = Math.min(1, Math.max(options.horizonTokens ?? Infinity, corpus.tokens) / sum(weights));
  blendEachTopic(
    state,
    words,
    PROTECTED_GAIN,
    weights.map((weight) => kept * weight),
  );
}

/** Folds a batch's word counts in, and returns the schedule's step size. */
export function stepStaticTopics(
  state: StaticTopics,
  sums: WordSums,
  step: Pick<Step, 'rows' | 'tokens'> & Partial<Step>,
  context: StaticContext,
): number {
  const { meta } = state;
  const { corpus, options } = context;
  const isIdle = step.replayedRows === step.rows;
  if (!isIdle) meta.seenTokens += step.tokens;
  const streamTokens = Math.min(Math.max(meta.seenTokens, corpus.tokens), options.horizonTokens ?? Infinity);
  // Batches weigh by their rows: by their tokens, one enormous document would wipe out all that was learned.
  const corpusRows = corpus.endless ? (corpus.rows * streamTokens) / corpus.tokens : corpus.rows;
  const { roundRows } = paceStaticTopics(state, context);
  // A batch of another size than the paced one weighs as that many batches would.
  const batches = step.rows / roundRows;
  const rho = Math.min(1 - (1 - stepSize(meta.steps, roundRows / corpusRows)) ** batches, LARGEST_STEP);
  meta.steps += isIdle ? IDLE_COOLING * batches : Math.min(batches, 1);
  if (corpus.endless && options.maxTopics) {
    protectedStep(state, sums, context);
    return rho;
  }
  blendWords(state, sums.words, rho, corpusRows / step.rows);
  const past = pastOf(state);
  if (past) {
    const { wordCounts, topicCounts } = state.tensors;
    topicKernels().blend(wordCounts.data, 1, past.tensors.wordCounts.data, rho / meta.scale);
    for (const [k, count] of past.tensors.topicCounts.data.entries()) topicCounts.data[k] += (rho / meta.scale) * count;
  }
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
  past.pastCounts = { shape: [...wordCounts.shape], data: wordCounts.data.map((count) => count * meta.scale) };
  past.pastTopicCounts = { shape: [...topicCounts.shape], data: topicCounts.data.map((count) => count * meta.scale) };
  meta.steps = CARRY_ON_STEPS;
}

/** The part of the state that workers and scorers read. */
export function wordsOf({ meta: { scale, eta }, tensors: { wordCounts, topicCounts } }: Words): Words {
  return { meta: { scale, eta }, tensors: { wordCounts: { ...wordCounts, isCoarse: true }, topicCounts } };
}
