// The correlated topic model's state. K topics. A document's topic shares are the softmax of logits θ ~ N(μ, Σ).

import type { StateDict, Tensor } from '../../../memory/tensors.js';
import type { KeyedStatistic, Statistic } from '../../statistics.js';
import type { StaticMeta } from '../static-topics.js';
import type { WordMeta, WordTensors } from '../words.js';

export type PriorTensors = {
  /** [K] μ and [K, K] Λ = Σ⁻¹ */
  mean: Tensor<Float32Array>;
  precision: Tensor<Float32Array>;
};

type MomentTensors = {
  /** The running mean of a document's moments. */
  moments: Tensor<Float64Array>;
  /** The same for the earlier corpora of a model that was carried on. */
  pastMoments: Tensor<Float64Array>;
  /** [K, K] Σ */
  covariance: Tensor<Float64Array>;
};

export type State = StateDict<
  StaticMeta & {
    /** Σα when scoring. */
    strength: number;
    /** The documents behind `moments`, and those behind `pastMoments`. */
    documents: number;
    pastDocuments: number;
  },
  WordTensors & PriorTensors & MomentTensors
>;

export type Snapshot = StateDict<WordMeta & { strength: number }, WordTensors & PriorTensors>;

/** Moments are taken about zero, not about μ, so those from an old snapshot need no correction. */
export type Sums = {
  words: KeyedStatistic<Float32Array>;
  moments: Statistic<Float64Array>;
};

/** The length of a document's moments: E θ, then the lower triangle of E θθᵀ by rows. */
export function momentCount(topics: number): number {
  return topics + (topics * (topics + 1)) / 2;
}
