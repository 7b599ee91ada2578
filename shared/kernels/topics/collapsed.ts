// Twins of LDA's local step and log likelihood.
import { type ShardArguments, TINY_MASS, temper, wordTable } from './table.js';

/** Words of a block see the same topic counts, as in the C kernel. */
const WORD_BLOCK = 4;

/**
 * One document's collapsed step (CVB0; Asuncion, Welling, Smyth & Teh 2009). Every word starts at φ ∝ W ⊙ α, and
 * each sweep sets φ ∝ W ⊙ (α + n − φ), with n = Σ c φ. Word i's rates are row `places[i]` of the table.
 */
export function collapse(
  table: ArrayLike<number>,
  places: ArrayLike<number>,
  counts: ArrayLike<number>,
  alpha: ArrayLike<number>,
  sweeps: number,
): { phi: Float64Array; n: Float64Array } {
  const topics = alpha.length;
  const phi = new Float64Array(places.length * topics);
  const n = new Float64Array(topics);
  const seen = new Float64Array(topics);
  const fresh = new Float64Array(topics);
  for (let sweep = 0; sweep <= sweeps; sweep++) {
    for (let i = 0; i < places.length; i++) {
      if (sweep > 0 && i % WORD_BLOCK === 0) seen.set(n);
      let mass = TINY_MASS;
      for (let k = 0; k < topics; k++) {
        fresh[k] =
          table[places[i] * topics + k] *
          (alpha[k] + Math.max(seen[k] - Math.min(counts[i], 1) * phi[i * topics + k], 0));
        mass += fresh[k];
      }
      for (let k = 0; k < topics; k++) {
        const next = fresh[k] / mass;
        n[k] += counts[i] * (next - phi[i * topics + k]);
        phi[i * topics + k] = next;
      }
    }
  }
  return { phi, n: n.map((count) => Math.max(count, 0)) };
}

export interface CollapsedArguments extends ShardArguments {
  /** The table is raised to this power. */
  power: number;
  /** α: [K] for all documents, or [documents, K] */
  priors: Float32Array;
  sweeps: number;
  /** Out, and zero before: [keys, K], or empty if not wanted. */
  wordCounts: Float32Array;
  /** Out: [documents, K] */
  topicCounts: Float32Array;
}

export function collapsedStep(given: CollapsedArguments): void {
  const { topics, offsets, places, counts, power, priors, sweeps, wordCounts, topicCounts } = given;
  const table = temper(wordTable(given), power);
  for (let d = 0; d + 1 < offsets.length; d++) {
    const [from, to] = [offsets[d], offsets[d + 1]];
    const alpha = priors.length > topics ? priors.subarray(d * topics, (d + 1) * topics) : priors;
    const { phi, n } = collapse(table, places.subarray(from, to), counts.subarray(from, to), alpha, sweeps);
    topicCounts.set(n, d * topics);
    for (let i = from; i < to && wordCounts.length > 0; i++) {
      for (let k = 0; k < topics; k++) wordCounts[places[i] * topics + k] += counts[i] * phi[(i - from) * topics + k];
    }
  }
}

/** Σ c_w log Σ_k θ_k W_kw over the documents, for shares θ [documents, K]. */
export function logLikelihood(given: ShardArguments & { shares: Float32Array }): number {
  const { topics, offsets, places, counts, shares } = given;
  const table = wordTable(given);
  let total = 0;
  for (let d = 0; d + 1 < offsets.length; d++) {
    for (let i = offsets[d]; i < offsets[d + 1]; i++) {
      let mass = TINY_MASS;
      for (let k = 0; k < topics; k++) mass += shares[d * topics + k] * table[places[i] * topics + k];
      total += counts[i] * Math.log(mass);
    }
  }
  return total;
}
