// Text as TF-IDF: (1 + log count) · rarity for each term, in rows of unit length.
import type { Rows } from '../../corpus/rows.js';
import { type Tensor, withRows, zeros } from '../../memory/tensors.js';

export type WordWeights = {
  /** [V]: the smoothed inverse document frequency. */
  rarities: Tensor<Float32Array>;
};

/** Row i has columns[offsets[i] … offsets[i + 1]), and their values. */
export interface SparseRows {
  offsets: Uint32Array;
  columns: Uint32Array;
  values: Float32Array;
}

function rarity(documents: number, withTerm: number): number {
  return 1 + Math.log((1 + documents) / (1 + withTerm));
}

export function fitWords(sample: Rows, terms: number): WordWeights {
  const rarities = zeros(Float32Array, terms);
  for (const term of sample.terms) rarities.data[term]++;
  rarities.data = rarities.data.map((withTerm) => rarity(sample.count, withTerm));
  return { rarities };
}

/** Terms that arrive later were rare or absent in the sample of `documents` rows. */
export function growWords(weights: WordWeights, terms: number, fresh: number[], documents: number): WordWeights {
  const rarities = withRows(weights.rarities, terms);
  for (const term of fresh) rarities.data[term] = rarity(documents, 0);
  return { rarities };
}

export function encodeWords({ rarities }: WordWeights, { count, termOffsets, terms, counts }: Rows): SparseRows {
  const values = new Float32Array(terms.length);
  for (let i = 0; i < count; i++) {
    let squares = 0;
    for (let at = termOffsets[i]; at < termOffsets[i + 1]; at++) {
      values[at] = (counts[at] > 1 ? 1 + Math.log(counts[at]) : counts[at]) * rarities.data[terms[at]];
      squares += values[at] * values[at];
    }
    const scale = squares > 0 ? 1 / Math.sqrt(squares) : 0;
    for (let at = termOffsets[i]; at < termOffsets[i + 1]; at++) values[at] *= scale;
  }
  return { offsets: termOffsets, columns: terms, values };
}
