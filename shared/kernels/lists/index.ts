// Kernels for a batch's lists of terms, which a cluster encodes, checks, counts and resolves entry by entry.
import { kernelFamily } from '../load.js';

/** −1 if there are none. */
function largest(indices: Uint32Array): number {
  let found = -1;
  for (let i = 0; i < indices.length; i++) if (indices[i] > found) found = indices[i];
  return found;
}

/** out[i] = table[indices[i]] */
function lookUp(indices: Uint32Array, table: Uint32Array, out: Uint32Array): void {
  for (let i = 0; i < indices.length; i++) out[i] = table[indices[i]];
}

/** Returns 1 if bytes hold every count exactly, and then `out` has them. Else 0. */
function narrow(counts: Float32Array, out: Uint8Array): number {
  for (let i = 0; i < counts.length; i++) {
    out[i] = counts[i];
    if (out[i] !== counts[i]) return 0;
  }
  return 1;
}

/** Each entry adds 1 to its name's `rows`, and its amount to its `totals`. */
function countEntries(indices: Uint32Array, amounts: Float32Array, rows: Float64Array, totals: Float64Array): void {
  for (let i = 0; i < indices.length; i++) {
    rows[indices[i]]++;
    totals[indices[i]] += amounts[i];
  }
}

export interface TranslateArguments {
  /** [rows + 1] */
  offsets: Uint32Array;
  indices: Uint32Array;
  amounts: Float32Array;
  /** The number that each index gets, or −1 to leave it out. */
  known: Int32Array;
  /** A zero for each number. It is left with 1 + each one's latest entry. */
  latest: Uint32Array;
  /** out [rows + 1] */
  ends: Uint32Array;
  /** out, as long as `indices` */
  found: Uint32Array;
  counts: Float32Array;
}

/** Returns the number of entries. Two forms of a word in one row become one entry. */
function translate({ offsets, indices, amounts, known, latest, ends, found, counts }: TranslateArguments): number {
  let entries = 0;
  ends[0] = 0;
  for (let row = 1; row < offsets.length; row++) {
    for (let i = offsets[row - 1], end = offsets[row], start = entries; i < end; i++) {
      const index = known[indices[i]];
      if (index < 0) continue;
      if (latest[index] > start) counts[latest[index] - 1] += amounts[i];
      else {
        found[entries] = index;
        counts[entries] = amounts[i];
        latest[index] = ++entries;
      }
    }
    ends[row] = entries;
  }
  return entries;
}

export const listKernels = kernelFamily('lists', { largest, lookUp, narrow, countEntries, translate });
