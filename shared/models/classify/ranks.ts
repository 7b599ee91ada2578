// A table's numbers as ranks, which spreads out values that crowd together and reins in long tails.
import { type Tensor, zeros } from '../../memory/tensors.js';

/** Between these, ranks are interpolated. */
const QUANTILES = 257;
/** A uniform rank then has a variance of 1. */
const SPAN = Math.sqrt(12);

/** The features that hold numbers. */
function slotsOf(valueSlots: ArrayLike<number>): number[] {
  return Array.from(valueSlots).filter((slot) => slot >= 0);
}

/** [numbers, QUANTILES], from the sample's encoded rows [rows, width]. */
export function fitRanks(encoded: Float64Array, width: number, valueSlots: ArrayLike<number>): Tensor<Float64Array> {
  const [slots, count] = [slotsOf(valueSlots), encoded.length / width];
  const quantiles = zeros(Float64Array, slots.length, QUANTILES);
  const column = new Float64Array(count);
  for (const [n, slot] of slots.entries()) {
    for (let i = 0; i < count; i++) column[i] = encoded[i * width + slot];
    column.sort();
    for (let q = 0; q < QUANTILES; q++)
      quantiles.data[n * QUANTILES + q] = column[Math.round((q * (count - 1)) / (QUANTILES - 1))];
  }
  return quantiles;
}

/** How many of the sorted values are below `value`, or with `orEqual` not above it. */
function countBelow(sorted: Float64Array, value: number, orEqual: boolean): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value || (orEqual && sorted[middle] === value)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Replaces the numbers of encoded rows by their centred ranks, in place. Equal values share their mean rank. */
export function rankNumbers(
  encoded: Float64Array,
  width: number,
  valueSlots: ArrayLike<number>,
  { shape: [, size], data }: Tensor<Float64Array>,
): Float64Array {
  for (const [n, slot] of slotsOf(valueSlots).entries()) {
    const sorted = data.subarray(n * size, (n + 1) * size);
    for (let at = slot; at < encoded.length; at += width) {
      const value = encoded[at];
      const below = countBelow(sorted, value, false);
      let rank = Math.min(below, size - 1);
      if (sorted[below] === value) rank = (below + countBelow(sorted, value, true) - 1) / 2;
      else if (below > 0 && below < size) rank -= (sorted[below] - value) / (sorted[below] - sorted[below - 1]);
      encoded[at] = SPAN * (rank / (size - 1) - 0.5);
    }
  }
  return encoded;
}
