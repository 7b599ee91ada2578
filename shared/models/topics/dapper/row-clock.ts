// The step sizes of DAPPER's slices and authors.

/** κ, the forgetting rate of Hoffman, Blei & Bach (2010). Below 1, so that later batches outweigh the early ones, whose assignments were poor. */
const FORGETTING = 0.7;

/**
 * Says how to fold a batch's sum over b documents into one slice's or author's total: total ← keep·total + weight·sum.
 * Each such row keeps its own clock, since one global step size would erase old slices and quiet authors on a stream
 * in time order:
 *
 *     count += b;   γ = (b/count)^κ;   mean ← (1 − γ) mean + γ sum/b;   total = distinct · mean
 *
 * A row of `clocks` is (count, distinct documents). `newShare` is the part of the batch not learned from before.
 */
export function advanceClock(
  clocks: Float64Array,
  row: number,
  b: number,
  newShare: number,
): { keep: number; weight: number } {
  const [count, before] = [clocks[2 * row] + b, clocks[2 * row + 1]];
  const distinct = Math.max(before + newShare * b, Math.min(b, 1));
  clocks[2 * row] = count;
  clocks[2 * row + 1] = distinct;
  const gamma = (b / count) ** FORGETTING;
  return { keep: before > 0 ? ((1 - gamma) * distinct) / before : 0, weight: (gamma * distinct) / b };
}
