// Tells a flood of near-copies from ordinary rows, by all their words, known to the model or not.
import type { Batch } from '../corpus/batch/batch.js';
import { hashText } from '../corpus/hash.js';
import { CopyWindow, SIGNATURE_BINS, sign } from '../math/near-copies.js';
import { largest } from '../math/shares.js';

/** A text may come this many times among the latest rows. Further near-copies teach nothing new. */
const MOST_COPIES = 4;
const SHOWN_WORDS = 8;

/** The rows that repeat recent ones too often. `nameOf` identifies a row in the stream, by a number above 0. */
export function findCopies(
  { count, terms }: Batch,
  window = new CopyWindow(),
  nameOf = (row: number): number => row + 1,
  most = MOST_COPIES,
): Set<number> {
  const hashes = new Uint32Array(terms.dictionary.length);
  for (let i = 0; i < hashes.length; i++) hashes[i] = hashText(terms.dictionary[i]);
  const [signature, copies] = [new Uint32Array(SIGNATURE_BINS), new Set<number>()];
  for (let row = 0; row < count; row++) {
    sign(signature, terms.indices, terms.offsets[row], terms.offsets[row + 1], hashes);
    if (window.count(signature, nameOf(row)) > most) copies.add(row);
  }
  return copies;
}

/** The words that most of these rows hold. */
export function commonWords({ terms }: Batch, rows: Set<number>): string[] {
  if (rows.size === 0) return [];
  const holders = new Uint32Array(terms.dictionary.length);
  for (const row of rows) for (let i = terms.offsets[row]; i < terms.offsets[row + 1]; i++) holders[terms.indices[i]]++;
  return largest(holders, SHOWN_WORDS)
    .filter((w) => holders[w] > 0)
    .map((w) => terms.dictionary[w]);
}
