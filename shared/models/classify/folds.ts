// Which rows are held out together when a classifier chooses its settings on its own training rows.
import type { Rows } from '../../corpus/rows.js';
import { mix } from '../../math/random.js';

export const FOLDS = 5;
const JUDGED_ROWS = 20_000;
/** A weight that counts rows is dealt to the folds in at most this many parts. */
const MOST_PARTS = 100;
/** Rows repeat by chance if each stands more often than this, or this share have equal features and unequal labels. */
const CHANCE = { copies: 3, disputed: 0.05 };

/** A table's row hashes cover the label too. These do not. */
function featureHashes({ count, width, features, hashes }: Rows): Uint32Array {
  const first = hashes.slice(0, Math.min(count, JUDGED_ROWS));
  if (width === 0) return first;
  const words = new Uint32Array(features.buffer, features.byteOffset, 2 * width * first.length);
  return first.map((_, i) => words.subarray(2 * width * i, 2 * width * (i + 1)).reduce((hash, x) => mix(hash, x), 0));
}

/** As in a table of a few categories, and not because some rows were copied. */
function repeatsByChance(rows: Rows): boolean {
  const hashes = featureHashes(rows);
  const [labels, disputed] = [new Map<number, number>(), new Set<number>()];
  for (const [i, hash] of hashes.entries()) {
    if ((labels.get(hash) ?? rows.labels[i]) !== rows.labels[i]) disputed.add(hash);
    labels.set(hash, rows.labels[i]);
  }
  return (
    hashes.length > CHANCE.copies * labels.size ||
    hashes.filter((hash) => disputed.has(hash)).length > CHANCE.disputed * hashes.length
  );
}

/**
 * For each fold, the share of each row's weight that it holds out. Copies are held out together, lest a row be
 * predicted from itself. But rows that repeat by chance go their own ways, as do those that a weight counts: with all
 * the "yes" of a category held out, and all its "no" learned from, the best prediction would be to ignore it.
 */
export function heldShares(rows: Rows, seed: number): Float32Array[] {
  const [folds, byChance] = [Array.from({ length: FOLDS }, () => new Float32Array(rows.count)), repeatsByChance(rows)];
  for (let i = 0; i < rows.count; i++) {
    const parts = byChance ? Math.max(1, Math.min(MOST_PARTS, Math.round(rows.weights[i]))) : 1;
    for (let part = 0; part < parts; part++) folds[mix(byChance ? mix(i, part) : rows.hashes[i], seed) % FOLDS][i]++;
    for (const shares of folds) shares[i] /= parts;
  }
  return folds;
}

/** The rows that a fold trains on, and those that it holds out. `pick` copies rows, and their weights are then shared. */
export function splitFold<Part extends { weights: Float32Array | Float64Array }>(
  shares: Float32Array,
  rows: ArrayLike<number>,
  pick: (picked: number[]) => Part,
): Part[] {
  return [shares.map((share) => 1 - share), shares].map((own) => {
    const picked = Array.from(rows).filter((i) => own[i] > 0);
    const part = pick(picked);
    for (const [n, i] of picked.entries()) part.weights[n] *= own[i];
    return part;
  });
}
