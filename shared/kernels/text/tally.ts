// Twin of the kernel that adds a batch's counts to the census.

/**
 * Adds rows[i] and totals[i] to the pair of `sums` at places[numbers[i]] − 1. Where that place is 0, it writes i to
 * `missing` instead. Returns how many are missing.
 */
export function addCounts(
  numbers: Uint32Array,
  rows: Uint32Array | Float64Array,
  totals: Float32Array | Float64Array,
  places: Uint32Array,
  sums: Float64Array,
  missing: Uint32Array,
): number {
  let count = 0;
  for (let i = 0; i < numbers.length; i++) {
    const place = places[numbers[i]];
    if (place === 0) missing[count++] = i;
    else {
      sums[2 * place - 2] += rows[i];
      sums[2 * place - 1] += totals[i];
    }
  }
  return count;
}
