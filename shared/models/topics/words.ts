// Static topics, q(β_k) = Dir(λ_k), as a dense table and as sparse cells. V words, K topics.
import type { StateDict, Tensor } from '../../memory/tensors.js';

export type WordMeta = {
  /** λ = η + scale · wordCounts, so that decaying every count is one multiplication. */
  scale: number;
  eta: number;
  /** Only with many topics. */
  sparsity?: Sparsity;
};

export type WordTensors = {
  /** [V, K] */
  wordCounts: Tensor<Float32Array>;
  /** [K]: the column sums of `wordCounts`. */
  topicCounts: Tensor<Float64Array>;
};

export type Words = StateDict<WordMeta, WordTensors>;

/** A model keeps those that it began with. */
export type Sparsity = {
  /** The tempering under which the lists rank a word's topics. */
  power: number;
  /** The active topics of a short document in training. */
  active: number;
  /** A count of this or less is taken for zero. */
  least: number;
};

export type SparseWords = StateDict<
  WordMeta & { sparsity: Sparsity },
  {
    /** As the sparse kernels take them. Words' cells lie in any order. */
    cells: Tensor<Uint32Array>;
    bounds: Tensor<Uint32Array>;
    lists: Tensor<Uint32Array>;
    topicCounts: Tensor<Float64Array>;
  }
>;

/** Topics as a local step reads them. */
export type WordSnapshot = Words | SparseWords;

export function isSparse(words: WordSnapshot): words is SparseWords {
  return 'cells' in words.tensors;
}

export function termCount(words: WordSnapshot): number {
  return (isSparse(words) ? words.tensors.bounds : words.tensors.wordCounts).shape[0];
}

/** [K]: Σ_w λ */
export function topicTotals(words: WordSnapshot): Float64Array {
  const [{ eta, scale }, terms] = [words.meta, termCount(words)];
  return words.tensors.topicCounts.data.map((count) => eta * terms + scale * count);
}
