// Where knots go, and where a time falls among them.
import type { Hats } from '../../../kernels/drift/documents.js';
import { ordinarySpan } from '../time-span.js';
import type { Timeline } from './state.js';

/** Times off the timeline are binned by distance, from a millisecond to beyond any date. */
const BINS_AN_OCTAVE = 2;
const BINS_A_SIDE = 54 * BINS_AN_OCTAVE;
export const OUTER_BINS = 2 * BINS_A_SIDE;
/** Dates on the timeline are counted this much more finely than the knots. */
const BINS_AN_INTERVAL = 16;

export function spanOf(times: number[]): number {
  return times[times.length - 1] - times[0];
}

/** The correlation of a log drift across a gap. */
export function decayOver(gap: number, { times, length }: Timeline): number {
  return gap === 0 ? 1 : Math.exp(-gap / (length * spanOf(times)));
}

/** The last knot that is not after `time`, or the first. */
export function knotBefore(times: number[], time: number): number {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}

/**
 * Each time's weights on two knots. Between knots they interpolate. Beyond the ends the nearest knot fades as the
 * prior says, in favour of the static topics, which are also all that a missing time gets.
 */
export function hatsAt(timeline: Timeline, at: ArrayLike<number>): Hats {
  const { times } = timeline;
  const [places, weights] = [new Uint32Array(2 * at.length), new Float32Array(2 * at.length)];
  for (let d = 0; d < at.length; d++) {
    if (Number.isNaN(at[d])) continue;
    const j = knotBefore(times, at[d]);
    const between = at[d] > times[j] && j + 1 < times.length;
    const fraction = between ? (at[d] - times[j]) / (times[j + 1] - times[j]) : 0;
    places[2 * d] = j;
    places[2 * d + 1] = between ? j + 1 : j;
    weights[2 * d] = between ? 1 - fraction : decayOver(Math.abs(at[d] - times[j]), timeline);
    weights[2 * d + 1] = fraction;
  }
  return { hatKnots: places, hatWeights: weights };
}

/** Below OUTER_BINS for a time off the timeline, nearer ones first on each side; above for one on it. */
export function dateBin(times: number[], time: number): number {
  const [early, late] = [times[0] - time, time - times[times.length - 1]];
  if (early > 0 || late > 0) {
    const bin = Math.floor(BINS_AN_OCTAVE * Math.log2(1 + Math.max(early, late)));
    return Math.min(bin, BINS_A_SIDE - 1) + (early > 0 ? BINS_A_SIDE : 0);
  }
  const j = knotBefore(times, time);
  const fraction = time > times[j] ? (time - times[j]) / (times[j + 1] - times[j]) : 0;
  return OUTER_BINS + Math.floor((j + fraction) * BINS_AN_INTERVAL);
}

export function ordinaryTimes(times: Float64Array): Float64Array {
  const span = ordinarySpan(times);
  return times.filter((time) => span !== undefined && time >= span.first && time <= span.last).sort();
}

/**
 * At most `budget` of the sorted times, the last among them. Their density is the geometric mean of the
 * documents' density and an even one: bursts get more knots, and a gap gets none.
 */
export function chooseKnots(sorted: Float64Array, budget: number): number[] {
  const [distinct, documents]: number[][] = [[], []];
  for (const time of sorted) {
    if (time !== distinct.at(-1)) documents[distinct.push(time) - 1] = 0;
    documents[distinct.length - 1]++;
  }
  if (distinct.length <= budget) return distinct;
  const steps = distinct.slice(1).map((time, i) => Math.sqrt((time - distinct[i]) * (documents[i] + documents[i + 1])));
  const knots = budget > 1 ? [distinct[0]] : [];
  let [left, walked] = [steps.reduce((sum, step) => sum + step), 0];
  for (let i = 1; i < distinct.length - 1 && knots.length < budget - 1; i++) {
    walked += steps[i - 1];
    const wanted = budget - knots.length;
    if (walked + steps[i] / 2 < left / wanted && distinct.length - i > wanted) continue;
    knots.push(distinct[i]);
    [left, walked] = [left - walked, 0];
  }
  return [...knots, distinct[distinct.length - 1]];
}

/** The inner knot that is missed least: one with close neighbours, long ago. */
export function spareKnot(times: number[]): number {
  const last = times[times.length - 1];
  const costs = times.slice(1, -1).map((time, i) => (times[i + 2] - times[i]) / Math.sqrt(last - time));
  return 1 + costs.indexOf(Math.min(...costs));
}
