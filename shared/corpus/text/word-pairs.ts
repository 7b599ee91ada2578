// Pairs of neighbouring words, as terms of their own.
import { NOTHING } from '../../kernels/text/count.js';

/** Terms that are counted beside those of the pieces: row i has terms[offsets[i] … offsets[i + 1]). */
export interface GivenTerms {
  offsets: number[];
  terms: number[];
  amounts: number[];
}

/** The pieces of a batch's texts in their order, and what they mean, as `countTerms` takes them. */
interface Sequence {
  found: Uint32Array;
  foundOffsets: Uint32Array;
  meanings: Int32Array;
  lists: Uint32Array;
}

/** Adds each row's pairs to its given terms. What is no term, such as a full stop, does not part two words. */
export function withWordPairs(
  given: GivenTerms,
  { found, foundOffsets, meanings, lists }: Sequence,
  numberOfPair: (first: number, second: number) => number,
): GivenTerms {
  const all: GivenTerms = { offsets: [0], terms: [], amounts: [] };
  let previous = NOTHING;
  const follow = (term: number): void => {
    if (term === NOTHING) return;
    if (previous !== NOTHING) {
      all.terms.push(numberOfPair(previous, term));
      all.amounts.push(1);
    }
    previous = term;
  };
  for (let row = 0; row + 1 < foundOffsets.length; row++) {
    for (let at = given.offsets[row]; at < given.offsets[row + 1]; at++) {
      all.terms.push(given.terms[at]);
      all.amounts.push(given.amounts[at]);
    }
    previous = NOTHING;
    for (let at = foundOffsets[row]; at < foundOffsets[row + 1]; at++) {
      const meaning = meanings[found[at]];
      if (meaning >= 0) follow(meaning);
      else for (let j = 1; j <= lists[~meaning]; j++) follow(lists[~meaning + j]);
    }
    all.offsets.push(all.terms.length);
  }
  return all;
}
