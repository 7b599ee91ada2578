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

const X = JSON.parse(process.env.X ?? '{}');
/** Many topics need large rounds from the start: in a small one most have no text, and fade. */
const SPARSE = { roundTokens: X.round ?? 300_000, roundTokensATopic: 300, largestRoundTokens: 3_200_000, shardTokens: X.shard ?? 100_000 };

export interface Sizes {
  batchSize?: number;
  terms?: number;
  /** K, if the topics are sparse. */
  sparseTopics?: number;
}

export function topicPace(steps: number, corpus: Corpus, { batchSize, terms = 0, sparseTopics }: Sizes = {}): Pace {
  const rowTokens = corpus.tokens / corpus.rows;
  const [first, largest] = sparseTopics
    ? [Math.max(SPARSE.roundTokens, SPARSE.roundTokensATopic * sparseTopics), SPARSE.largestRoundTokens]
    : [FIRST_ROUND_TOKENS, LARGEST_ROUND_TOKENS];
  const tokens = Math.min(first * (1 + steps / STEPS_TO_DOUBLE), largest);
  const mostRows = corpus.endless ? Infinity : corpus.rows / FEWEST_ROUNDS_A_PASS;
  const grown = Math.ceil(Math.min(tokens / rowTokens, mostRows));
  const roundRows = Math.min(batchSize ?? grown, corpus.endless ? Infinity : corpus.rows);
  if (sparseTopics) return { roundRows, shardRows: Math.ceil(SPARSE.shardTokens / rowTokens), lag: X.lag ?? 1 };
  const shardRows = Math.ceil(Math.max(SHARD_TOKENS, SHARD_TOKENS_A_TERM * terms) / rowTokens);
  return { roundRows, shardRows, lag: steps < STEPS_TO_LAG_MORE ? 1 : 2 };
}

/**
 * The delay τ₀ and the forgetting rate κ of ρ_t = (τ₀ + t)^−κ (Hoffman, Blei & Bach 2010, section 2.2). They need κ in
 * (0.5, 1] to converge. We depart from that: large steps find better topics, so κ is smaller, and cooling follows.
 */
const TAU0 = 1.2;
const KAPPA = 0.4;
/** After about this many steps, ρ shrinks quickly to average the noise away. */
const COOLING_STEPS = 700;

/** ρ for a batch of the paced size that holds the given share of the corpus. It never remembers more than one corpus. */
export function stepSize(steps: number, corpusShare: number): number {
  const searching = (TAU0 + steps) ** -KAPPA;
  const cooled = searching / (1 + (steps / COOLING_STEPS) ** 2);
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
