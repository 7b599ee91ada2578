// Batch sizes, step sizes and stopping for static topics. All are set by tokens, never by the clock.
import type { Corpus, Pace } from '../model.js';

/** Small first batches tell the topics apart sooner; later ones are larger, for less noise and overhead. */
const FIRST_ROUND_TOKENS = 16_000;
const STEPS_TO_DOUBLE = 100;
const LARGEST_ROUND_TOKENS = 600_000;
const FEWEST_ROUNDS_A_PASS = 12;
/** Smaller tasks would spend their time on the word table; larger ones would fall out of cache. */
const SHARD_TOKENS = 50_000;
const SHARD_TOKENS_A_TERM = 8;
/** With a second round ahead no thread waits for the global step. Before this, the older snapshot would cost more. */
const STEPS_TO_LAG_MORE = 150;

/**
 * Sparse topics need large rounds from the start: in a small one most have no text, and fade. Each round also packs the
 * whole table, so a large corpus starts with larger ones still.
 */
const SPARSE_ROUNDS = {
  tokensATopic: 300,
  leastFirst: 100_000,
  mostFirst: 400_000,
  firstShare: 1 / 300,
  largest: 3_200_000,
};
const SPARSE_SHARD_TOKENS = 100_000;

function roundTokens(steps: number, { tokens }: Corpus, sparseTopics: number | undefined): number {
  const growth = 1 + steps / STEPS_TO_DOUBLE;
  if (!sparseTopics) return Math.min(FIRST_ROUND_TOKENS * growth, LARGEST_ROUND_TOKENS);
  const { tokensATopic, leastFirst, mostFirst, firstShare, largest } = SPARSE_ROUNDS;
  const first = Math.max(tokensATopic * sparseTopics, leastFirst, Math.min(firstShare * tokens, mostFirst));
  return Math.min(first * growth, largest);
}

export interface Sizes {
  batchSize?: number;
  terms?: number;
  /** K, if the topics are sparse. */
  sparseTopics?: number;
}

export function topicPace(steps: number, corpus: Corpus, { batchSize, terms = 0, sparseTopics }: Sizes = {}): Pace {
  const rowTokens = corpus.tokens / corpus.rows;
  const tokens = roundTokens(steps, corpus, sparseTopics);
  const mostRows = corpus.endless ? Infinity : corpus.rows / FEWEST_ROUNDS_A_PASS;
  const grown = Math.ceil(Math.min(tokens / rowTokens, mostRows));
  const roundRows = Math.min(batchSize ?? grown, corpus.endless ? Infinity : corpus.rows);
  if (sparseTopics) return { roundRows, shardRows: Math.ceil(SPARSE_SHARD_TOKENS / rowTokens) };
  const shardRows = Math.ceil(Math.max(SHARD_TOKENS, SHARD_TOKENS_A_TERM * terms) / rowTokens);
  return { roundRows, shardRows, lag: steps < STEPS_TO_LAG_MORE ? 1 : 2 };
}

/**
 * The delay τ₀ and the forgetting rate κ of ρ_t = (τ₀ + t)^−κ (Hoffman, Blei & Bach 2010, section 2.2). They need κ in
 * (0.5, 1] to converge. We depart from that: large steps find better topics, so κ is smaller, and cooling follows.
 */
const TAU0 = 1.2;

export interface Schedule {
  kappa: number;
  /** After about this many steps, ρ shrinks quickly to average the noise away. */
  coolingSteps: number;
}

/** Sparse topics take fewer and larger rounds. Refining shakes the topics up again, so that they can leave a poor optimum. */
export const SCHEDULES = {
  usual: { kappa: 0.4, coolingSteps: 700 },
  sparse: { kappa: 0.4, coolingSteps: 200 },
  refining: { kappa: 0.25, coolingSteps: 700 },
} satisfies Record<string, Schedule>;

/** ρ for a batch of the paced size that holds the given share of the corpus. It never remembers more than one corpus. */
export function stepSize(
  steps: number,
  corpusShare: number,
  { kappa, coolingSteps }: Schedule = SCHEDULES.usual,
): number {
  const searching = (TAU0 + steps) ** -kappa;
  const cooled = searching / (1 + (steps / coolingSteps) ** 2);
  return Math.min(searching, Math.max(cooled, corpusShare));
}

/** Nats a word that a pass must gain, on average over the last few. */
const LEAST_GAIN = 0.0004;
const PASSES_COMPARED = 2;
const MOST_PASSES = 100;
/** Before this, a flat score means that the topics have not yet come apart. */
const FEWEST_STEPS = 120;

export function hasLevelledOff(scores: number[], steps = Infinity): boolean {
  if (scores.length >= MOST_PASSES) return true;
  if (steps < FEWEST_STEPS) return false;
  const before = Math.max(...scores.slice(0, -PASSES_COMPARED));
  return Math.max(...scores.slice(-PASSES_COMPARED)) < before + PASSES_COMPARED * LEAST_GAIN;
}
