// cDTM's state.
// K topics, V words and J knots. Each word has room for S ≥ J knots, and the chains have rows for V words or more.

import type { StateDict, Tensor } from '../../../memory/tensors.js';
import type { KeyedStatistic } from '../../statistics.js';
import type { StaticMeta } from '../static-topics.js';
import type { StrayMeta } from '../stray-dates.js';
import type { WordMeta, WordTensors } from '../words.js';

/**
 * A time at which the chains are stored. Each has its own clock, so one rule serves ordered and shuffled input: a
 * batch of b tokens enters with weight S, the tokens seen here so far, which forgets early topic assignments.
 */
export type Knot = {
  /** Milliseconds since 1970. */
  time: number;
  /** S, Σ S·b and Σ S²·b */
  seen: number;
  weight: number;
  squaredWeight: number;
  /** Tokens here, each counted once. */
  tokens: number;
  /** It holds text that later passes will not show again, so it takes the first pass only. */
  inherited: boolean;
};

/** The Ornstein-Uhlenbeck prior of a log drift: its variance, and its time scale as a share of the timeline. */
export type DriftPrior = { variance: number; length: number };

type DriftMeta = StrayMeta & {
  knots: Knot[];
  /** The prior of `factors`. With variance 0 they are unused. */
  prior: DriftPrior;
  /** The best prior with drift found so far, from which the next search starts. */
  candidate: DriftPrior;
  /** The most held-out tokens that a choice of prior has rested on. */
  evidence: number;
  /** The timeline follows new documents. */
  open: boolean;
  /** The static topics are the sum of the knots' counts, so that they never forget the past. */
  pooled: boolean;
  /** Replayed since the last new document, unless the topics are protected. */
  idleTokens?: number;
  /** Workers report counts by knot. Until the topics have formed, they run plain LDA. */
  gathering: boolean;
  pass: number;
  /** Σα when scoring. */
  strength: number;
  /** Tokens learned from, and how many of them had been at the last sweep and the last choice of prior. */
  tokens: number;
  sweptAt: number;
  tunedAt: number;
  /** Knots or words have changed since the last sweep. */
  reshaped: boolean;
  revision: number;
};

type DriftTensors = {
  /** [V, S, K]: Σ S · expected count */
  knotCounts: Tensor<Float32Array>;
  /** [S, K]: its sums over words. */
  knotTotals: Tensor<Float64Array>;
  /** [V, S, K]: a word's mean rate at a knot, over its static rate. */
  factors: Tensor<Float32Array>;
  /** [S, K]: what makes each topic sum to 1 at each knot. */
  norms: Tensor<Float32Array>;
  /** [n, 2]: a time, and the documents near it. */
  calendar: Tensor<Float64Array>;
};

export type State = StateDict<StaticMeta & DriftMeta, WordTensors & DriftTensors>;

export type Timeline = { times: number[]; length: number };

export type Snapshot = StateDict<
  WordMeta & Timeline & Pick<DriftMeta, 'gathering' | 'pass' | 'strength'> & { terms: number },
  WordTensors &
    Pick<DriftTensors, 'factors' | 'norms' | 'calendar'> & {
      /** [J + 1, K]: each topic's share of the text at each knot, and then overall. */
      shares: Tensor<Float32Array>;
    }
>;

/** A column is a knot or, after them, a bin of times off the timeline. */
export type Sums = {
  words: KeyedStatistic<Float32Array>;
  /** By column · V + word: [K] expected counts. Absent until gathering starts. */
  cells?: KeyedStatistic<Float32Array>;
  /** By column: [K] expected counts, then the tokens. */
  columns: KeyedStatistic<Float64Array>;
  /** By date bin: the documents, and the sum of their times after the first knot. */
  dates: KeyedStatistic<Float64Array>;
};

export function emptyKnot(time: number): Knot {
  return { time, seen: 0, weight: 0, squaredWeight: 0, tokens: 0, inherited: false };
}

/** The tokens that a knot's counts stand for. The effective sample size caps it, or noise would pass for drift. */
export function effectiveTokens({ weight, squaredWeight, tokens }: Knot): number {
  return weight > 0 ? Math.min(tokens, weight * (weight / squaredWeight)) : 0;
}

/** What turns a knot's weighted counts into counts. */
export function countScale(knot: Knot): number {
  return knot.weight > 0 ? effectiveTokens(knot) / knot.weight : 0;
}

/** A rest in which this share of the stream has been replayed is a long one. */
const LONG_REST = 0.05;

/** In a long rest the static topics take stochastic steps, as in local training: pooled ones hardly leave their start. */
export function isPooled({ meta }: State): boolean {
  return meta.pooled && (meta.idleTokens ?? 0) <= LONG_REST * meta.seenTokens;
}

export function timelineOf({ meta }: State, prior = meta.prior): Timeline {
  return { times: meta.knots.map(({ time }) => time), length: prior.length };
}

export function sizesOf({ tensors }: State): { terms: number; slots: number; topics: number } {
  const [, slots, topics] = tensors.knotCounts.shape;
  return { terms: tensors.wordCounts.shape[0], slots, topics };
}

/** [J, K]: each topic's expected tokens at each knot. */
export function exposuresOf(state: State): Float64Array {
  const { topics } = sizesOf(state);
  const scales = state.meta.knots.map(countScale);
  const totals = state.tensors.knotTotals.data.subarray(0, scales.length * topics);
  return totals.map((total, i) => total * scales[Math.floor(i / topics)]);
}
