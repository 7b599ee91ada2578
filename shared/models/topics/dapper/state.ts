// DAPPER's state, snapshot and statistics. K topics, P personas, T slices, A authors.

import type { StateDict, Tensor } from '../../../memory/tensors.js';
import type { KeyedStatistic, Statistic } from '../../statistics.js';
import type { StaticMeta } from '../static-topics.js';
import type { StrayMeta } from '../stray-dates.js';
import type { WordSnapshot, WordTensors } from '../words.js';
import type { Timeline } from './timeline.js';

type ReadMeta = {
  timeline: Timeline;
  /** Σα when scoring. */
  strength: number;
};

type ReadTensors = {
  /** a and u, [T, P, K]: each persona's topic logits in each slice. */
  personaMeans: Tensor<Float32Array>;
  personaVariances: Tensor<Float32Array>;
  /** σ², [K] */
  spread: Tensor<Float32Array>;
  /** [A, P]: δ − ω, the documents that each author wrote as each persona. */
  authorSums: Tensor<Float32Array>;
  /** [P]: each persona's share of all documents. */
  personaShares: Tensor<Float64Array>;
};

export type Snapshot = WordSnapshot & StateDict<ReadMeta, ReadTensors>;

export type State = StateDict<
  StaticMeta &
    StrayMeta &
    ReadMeta & {
      /** Raised when workers should take a new copy of `authorSums`; and the tokens since. */
      authorRevision: number;
      tokensSinceRevision: number;
    },
  WordTensors &
    ReadTensors & {
      /** μ0, [P, K] */
      personaOrigins: Tensor<Float32Array>;
      /** [T, P·K + P]: S = Σ τ m, then n = Σ τ. */
      sliceSums: Tensor<Float32Array>;
      /** [T, K]: the tokens of each topic. */
      sliceTokens: Tensor<Float32Array>;
      /** [T, 2] and [A, 2]: see row-clock.ts. */
      sliceClocks: Tensor<Float64Array>;
      authorClocks: Tensor<Float64Array>;
    }
>;

export type Sums = {
  words: KeyedStatistic<Float32Array>;
  /** Keyed by SLICE_KEY_MARGIN + the offset on the snapshot's timeline. A row is S, n, then the documents. */
  slices: KeyedStatistic<Float32Array>;
  /** With the keys of `slices`, in their order: the tokens of each topic. */
  sliceTokens: KeyedStatistic<Float32Array>;
  /** Likewise: the documents that are not replayed. */
  newDocuments: KeyedStatistic<Float32Array>;
  /** A row is Σ τ. */
  authors: KeyedStatistic<Float32Array>;
  /** R, [K] */
  spread: Statistic<Float32Array>;
};

/** Dates up to this many slices outside the timeline keep their own key, so that the timeline can grow to them. */
export const SLICE_KEY_MARGIN = 1 << 16;

export function personaCount({ tensors }: Snapshot): number {
  return tensors.personaShares.data.length;
}
