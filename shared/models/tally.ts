// The count and checksum of the rows behind a sum.
import { countTokens, type Rows } from '../corpus/rows.js';

/** Which rows went into a sum. Tallies add, in any order. */
export interface Tally {
  rows: number;
  tokens: number;
  /** The sum of the rows' hashes, modulo 2⁴⁸. */
  checksum: number;
}

export function addToChecksum(checksum: number, more: number): number {
  return (checksum + more) % 2 ** 48;
}

export function tallyRows(rows: Rows): Tally {
  return { rows: rows.count, tokens: countTokens(rows), checksum: rows.hashes.reduce(addToChecksum, 0) };
}

export function addTallies(tallies: Tally[]): Tally {
  return tallies.reduce(
    (sum, { rows, tokens, checksum }) => ({
      rows: sum.rows + rows,
      tokens: sum.tokens + tokens,
      checksum: addToChecksum(sum.checksum, checksum),
    }),
    { rows: 0, tokens: 0, checksum: 0 },
  );
}
