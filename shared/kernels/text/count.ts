// Twin of the kernel that counts and hashes each row's terms.

/** The term that a piece means if it holds none. */
export const NOTHING = 0;
/** Words of `facts` for each term. The first is its hash; the others are the kernel's own, and start as zeros. */
export const FACTS = 4;
const [IN_ROW, ROWS, TOTAL] = [1, 2, 3];

/** MurmurHash3's finaliser: every input bit reaches every output bit. */
export function mix(value: number): number {
  let h = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return h ^ (h >>> 16);
}

const number = new Float64Array(1);
const halves = new Int32Array(number.buffer);

/** Hashes of (name, value) pairs are added, so the order of terms or columns does not matter. */
export function hashPair(name: number, value: number): number {
  number[0] = value + 0; // −0 becomes 0
  return mix((mix(name ^ halves[1]) + halves[0]) | 0);
}

export interface CountTermsArguments {
  /** [rows + 1] */
  foundOffsets: Uint32Array;
  found: Uint32Array;
  /** [pieces]: a term; or ~i, where lists[i] is a length and that many terms follow */
  meanings: Int32Array;
  lists: Uint32Array;
  /** [rows + 1] */
  givenOffsets: Uint32Array;
  given: Uint32Array;
  amounts: Float32Array;
  /** [terms, FACTS] */
  facts: Uint32Array;
  /** out [rows + 1] */
  offsets: Uint32Array;
  /** out: each row's distinct terms */
  indices: Uint32Array;
  /** out */
  counts: Float32Array;
  /** out [rows]: Σ hashPair(term's hash, count) */
  hashes: Uint32Array;
  /** out [terms + 1]: the distinct terms of all rows, in the order of first sight */
  used: Uint32Array;
  /** out [terms] */
  usedRows: Uint32Array;
  /** out [terms] */
  usedTotals: Float32Array;
}

/**
 * Counts each row's terms: those that its found pieces mean, and those given with an amount. Returns the number of
 * terms used; or −1 if `indices` is too short, and then the kernel's part of `facts` has to be zeroed.
 */
export function countTerms(call: CountTermsArguments): number {
  const { foundOffsets, found, meanings, lists, givenOffsets, given, amounts, facts, offsets, indices } = call;
  const { counts, hashes, used, usedRows, usedTotals } = call;
  const sums = new Float32Array(facts.buffer, facts.byteOffset, facts.length);
  const rows = foundOffsets.length - 1;
  let [entries, usedCount] = [0, 0];
  const add = (term: number, amount: number): void => {
    if (term === NOTHING) return;
    if (sums[FACTS * term + IN_ROW] === 0) indices[entries++] = term;
    sums[FACTS * term + IN_ROW] += amount;
  };
  offsets[0] = 0;
  for (let row = 0; row < rows; row++) {
    for (let i = foundOffsets[row]; i < foundOffsets[row + 1]; i++) {
      const meaning = meanings[found[i]];
      if (meaning >= 0) add(meaning, 1);
      else for (let j = 1; j <= lists[~meaning]; j++) add(lists[~meaning + j], 1);
    }
    for (let i = givenOffsets[row]; i < givenOffsets[row + 1]; i++) add(given[i], amounts[i]);
    if (entries > indices.length) return -1;
    offsets[row + 1] = entries;
    hashes[row] = 0;
    for (let i = offsets[row]; i < entries; i++) {
      const at = FACTS * indices[i];
      counts[i] = sums[at + IN_ROW];
      hashes[row] += hashPair(facts[at], counts[i]);
      if (facts[at + ROWS]++ === 0) used[usedCount++] = indices[i];
      sums[at + TOTAL] += counts[i];
      sums[at + IN_ROW] = 0;
    }
  }
  for (let i = 0; i < usedCount; i++) {
    const at = FACTS * used[i];
    usedRows[i] = facts[at + ROWS];
    usedTotals[i] = sums[at + TOTAL];
    facts[at + ROWS] = facts[at + TOTAL] = 0;
  }
  return usedCount;
}
