// Twin of the kernel that joins neighbouring pieces into phrases.

/** A slot of `pairs` holds a key and a rank. The key is the first word's number · 2¹⁶ + the second's, or 0. */
export const PAIR_SLOT = 2;
const NO_RANK = 0xffffffff;

/** Where the key is, or the empty slot where it belongs. */
export function pairSlotOf(pairs: Uint32Array, key: number): number {
  const mask = pairs.length / PAIR_SLOT - 1;
  let slot = (Math.imul(key, 0x9e3779b1) >>> 12) & mask;
  while (pairs[PAIR_SLOT * slot] !== 0 && pairs[PAIR_SLOT * slot] !== key >>> 0) slot = (slot + 1) & mask;
  return PAIR_SLOT * slot;
}

export interface JoinPairsArguments {
  /** in and out [rows + 1], in `found` */
  offsets: Uint32Array;
  /** in and out: pieces */
  found: Uint32Array;
  /** [pieces]: the number of each one's word, below 2¹⁶, or 0 if that is in no phrase */
  parts: Uint32Array;
  /** [a power of two, PAIR_SLOT], with an empty slot */
  pairs: Uint32Array;
  firstPhrase: number;
}

/**
 * Replaces two neighbours of a row that make a phrase with `firstPhrase` + its rank, unless the second makes one of
 * lower rank with the next. Returns how many pieces are left.
 */
export function joinPairs({ offsets, found, parts, pairs, firstPhrase }: JoinPairsArguments): number {
  let [kept, i] = [0, 0];
  for (let row = 1; row < offsets.length; row++) {
    const end = offsets[row];
    const rankAt = (at: number): number => {
      if (at + 1 >= end || parts[found[at]] === 0 || parts[found[at + 1]] === 0) return NO_RANK;
      const slot = pairSlotOf(pairs, (parts[found[at]] << 16) | parts[found[at + 1]]);
      return pairs[slot] === 0 ? NO_RANK : pairs[slot + 1];
    };
    while (i < end) {
      const rank = rankAt(i);
      const isJoined = rank !== NO_RANK && rank <= rankAt(i + 1);
      found[kept++] = isJoined ? firstPhrase + rank : found[i];
      i += isJoined ? 2 : 1;
    }
    offsets[row] = kept;
  }
  return kept;
}
