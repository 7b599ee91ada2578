// Twin of the table of word rates that every local step of a topic model works on.
import { digamma } from '../../math/gamma.js';

/** The arguments that every local step takes: K topics, V words, and a shard's documents. */
export interface ShardArguments {
  topics: number;
  /** [V, K]: λ = η + scale · unscaled */
  unscaled: Float32Array;
  /** [K]: Σ_w λ */
  totals: Float64Array;
  scale: number;
  eta: number;
  /** 1 for the rates exp E log β, 0 for E β */
  geometric: number;
  /** The shard's distinct words. */
  keys: Uint32Array;
  offsets: Uint32Array;
  /** Indices into `keys`. */
  places: Uint32Array;
  counts: Float32Array;
}

/** Keeps a division finite when every topic gives a word no mass. */
export const TINY_MASS = 1e-30;

/** [keys, K]: W = λ/Σλ, or exp(ψ(λ) − ψ(Σλ)) with each row scaled to a maximum of 1, which leaves φ alone. */
export function wordTable({ topics, unscaled, totals, scale, eta, geometric, keys }: ShardArguments): Float64Array {
  const table = new Float64Array(keys.length * topics);
  for (let w = 0; w < keys.length; w++) {
    const row = table.subarray(w * topics, (w + 1) * topics);
    for (let k = 0; k < topics; k++) {
      const lambda = eta + scale * unscaled[keys[w] * topics + k];
      row[k] = geometric ? digamma(lambda) - digamma(totals[k]) : lambda / totals[k];
    }
    if (!geometric) continue;
    const top = Math.max(...row);
    for (let k = 0; k < topics; k++) row[k] = Math.exp(row[k] - top);
  }
  return table;
}

export function temper(table: Float64Array, power: number): Float64Array {
  if (power !== 1) for (let i = 0; i < table.length; i++) table[i] **= power;
  return table;
}
