// The noise that training adds by default. A value that repeats has no density, and a flow would chase it.
import { momentsOf, pack, RIDGE, sumMoments, unpack } from './gaussian.js';
import type { Examples } from './inputs.js';

/** All are shares of a column's spread. Less noise than the first changes nothing, and is not worth drawing. */
const NEGLIGIBLE = 0.002;
const LEAST = Math.sqrt(RIDGE);
const OF_PIXELS = 0.1;
/** A column has few values if each stands in this many rows on average. */
const ROWS_A_VALUE = 2;
/** One value in more than this share of the rows is a spike. */
const SPIKE_SHARE = 0.05;

/** Half the median spacing of a column with few values, and at least a little where one value is common. */
function jitterOf(values: Float64Array): number {
  values.sort();
  const gaps: number[] = [];
  let [run, longest] = [1, 1];
  for (let i = 1; i < values.length; i++) {
    run = values[i] === values[i - 1] ? run + 1 : 1;
    longest = Math.max(longest, run);
    if (run === 1) gaps.push(values[i] - values[i - 1]);
  }
  const hasFew = gaps.length > 0 && ROWS_A_VALUE * gaps.length < values.length;
  const half = hasFew ? Float64Array.from(gaps).sort()[gaps.length >> 1] / 2 : 0;
  if (longest > Math.max(1, SPIKE_SHARE * values.length)) return Math.max(half, LEAST);
  return half < NEGLIGIBLE ? 0 : half;
}

/** [D], and the coordinates that those before them determine, such as a repeated column. */
export function defaultJitters(
  { points, weights }: Examples,
  isImage: boolean,
): { jitters: Float64Array; determined: number[] } {
  const width = points.length / weights.length;
  if (isImage) return { jitters: new Float64Array(width).fill(OF_PIXELS), determined: [] };
  const jitters = new Float64Array(width).map((_, d) => jitterOf(weights.map((_, i) => points[i * width + d])));
  const { whitener } = unpack(pack(momentsOf(sumMoments(points, weights), width)), width);
  // A row of L⁻¹ gives the residual of a regression on the earlier coordinates. Its variance, 1, is then all ridge.
  const ridgeShare = (d: number): number =>
    RIDGE * whitener.subarray(d * width, (d + 1) * width).reduce((sum, entry) => sum + entry * entry, 0);
  const determined = [...jitters.keys()].filter((d) => ridgeShare(d) > 0.99);
  for (const d of determined) jitters[d] = Math.max(jitters[d], LEAST);
  return { jitters, determined };
}
