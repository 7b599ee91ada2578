// Folds a step's statistics into the knots, whichever knots its snapshot had.

import type { Hats } from '../../../kernels/drift/documents.js';
import { driftKernels } from '../../../kernels/drift/index.js';
import { sum } from '../../../math/shares.js';
import { isShared } from '../../../memory/tensors.js';
import type { Step, Threads } from '../../model.js';
import { rangesOf, runTasks } from '../../ranges.js';
import { areShared, type KeyedStatistic, partsOf, placeOf } from '../../statistics.js';
import { believeDates, type DateCount, noteStrays } from '../stray-dates.js';
import { addDates } from './calendar.js';
import { extendTimeline } from './chains.js';
import { type Knot, type Snapshot, type State, type Sums, sizesOf, timelineOf } from './state.js';
import { hatsAt, OUTER_BINS, spanOf } from './timeline.js';

/** How far off the timeline a date is within reach, in its lengths; and within a week it is believed at once. */
const CREDIBLE_SPANS = 2;
const CREDIBLE_MS = 7 * 86_400_000;
/** New knots are at least this share of an even spacing apart, so the present is kept more finely than the past. */
const FINEST_SPACING = 0.5;

/** Fewer counts than this are added sooner than a task is posted and answered. */
const TASK_CELLS = 500_000;

type BinnedDate = DateCount & { bin: number };

function datesIn({ dates }: Sums, origin: number): BinnedDate[] {
  return Array.from(dates.keys, (bin, i) => {
    const documents = dates.data[2 * i];
    return { bin, documents, time: Math.round(origin + dates.data[2 * i + 1] / documents) };
  });
}

function distanceFrom({ meta: { knots } }: State, time: number): number {
  return Math.max(0, knots[0].time - time, time - knots[knots.length - 1].time);
}

function followStream(state: State, dates: BinnedDate[], rows: number): void {
  const { times } = timelineOf(state);
  const span = { first: times[0], last: times[times.length - 1] };
  const believed = believeDates(state.meta, dates, rows, {
    span,
    nearMs: CREDIBLE_MS,
    reach: CREDIBLE_SPANS,
    endless: true,
  });
  const reached = [...timelineOf(state).times, ...believed];
  const spacing = Math.ceil((FINEST_SPACING * (Math.max(...reached) - Math.min(...reached))) / sizesOf(state).slots);
  for (const time of believed) {
    const { knots } = state.meta;
    const [first, last] = [knots[0].time, knots[knots.length - 1].time];
    if (time > last) extendTimeline(state, Math.max(time, last + spacing));
    else if (time < first) extendTimeline(state, Math.min(time, first - spacing));
  }
}

/** Knots that are fixed do not follow any date. */
function countStrays(state: State, dates: BinnedDate[]): void {
  const reach = Math.max(CREDIBLE_MS, CREDIBLE_SPANS * spanOf(timelineOf(state).times));
  noteStrays(
    state.meta,
    dates.filter(({ time }) => distanceFrom(state, time) > reach),
  );
}

/**
 * The share of each knot's tokens in this step that is not replayed. Replay is a fair sample of the past, so it falls
 * on the knots as their tokens do; counted again, it would pass for evidence.
 */
function freshShares(knots: Knot[], tokens: Float64Array, step: Step): Float64Array {
  const past = sum(knots.map((knot) => knot.tokens));
  if (step.replayedRows === 0 || past === 0) return tokens.map(() => 1);
  const replayed = (sum(tokens) * step.replayedRows) / step.rows;
  const fresh = tokens.map((mass, j) => Math.max(0, mass - (replayed * knots[j].tokens) / past));
  const scale = (sum(tokens) - replayed) / sum(fresh);
  return fresh.map((mass, j) => (mass > 0 ? (scale * mass) / tokens[j] : 0));
}

/** Advances each knot's clock, and returns the weight with which the step's counts enter it. */
function advanceClocks(knots: Knot[], tokens: Float64Array, step: Step, gathered: boolean): Float64Array {
  return freshShares(knots, tokens, step).map((share, j) => {
    const [knot, mass] = [knots[j], share * tokens[j]];
    if (step.pass === 0) knot.tokens += mass;
    if (!gathered || (knot.inherited && step.pass > 0)) return 0;
    knot.seen += mass;
    knot.weight += knot.seen * mass;
    knot.squaredWeight += knot.seen ** 2 * mass;
    return share * knot.seen;
  });
}

interface CellTask extends Hats {
  sizes: { topics: number; slots: number; terms: number; columns: number };
  /** Keyed by column · V + w, ascending. */
  parts: KeyedStatistic<Float32Array>[];
  counts: Float32Array;
  words: [from: number, to: number];
}

/** Adds some words' counts to the knots. */
export function addKnotCounts({ sizes, parts, words, ...rest }: CellTask): void {
  const { topics, terms, columns } = sizes;
  for (const { keys, data } of parts) {
    for (let column = 0; column < columns; column++) {
      const [from, to] = words.map((w) => placeOf(keys, column * terms + w));
      const some = { keys: keys.subarray(from, to), from: data.subarray(from * topics, to * topics) };
      if (to > from) driftKernels().addCells({ ...sizes, ...rest, ...some });
    }
  }
}

export async function mergeStep(state: State, sums: Sums, step: Step, threads: Threads): Promise<void> {
  const { meta, tensors } = state;
  const old = step.snapshotMeta as Snapshot['meta'];
  const dates = datesIn(sums, old.times[0]);
  if (meta.open && step.pass === 0) followStream(state, dates, step.rows - step.replayedRows);
  else if (step.pass === 0) countStrays(state, dates);
  if (step.pass === 0) {
    const within = dates.filter(({ time }) => distanceFrom(state, time) === 0);
    tensors.calendar = addDates(tensors.calendar, within);
  }

  const columnTimes = [...old.times, ...new Array<number>(OUTER_BINS).fill(Number.NaN)];
  for (const { bin, time } of dates) if (bin < OUTER_BINS) columnTimes[old.times.length + bin] = time;
  const { hatKnots: places, hatWeights: hats } = hatsAt(timelineOf(state), columnTimes);
  const { slots, topics } = sizesOf(state);
  const { keys, data, width } = sums.columns;
  const ends = Array.from(keys).flatMap((column, i) =>
    [2 * column, 2 * column + 1].map((at) => ({ at, row: i * width })),
  );

  const tokens = new Float64Array(meta.knots.length);
  for (const { at, row } of ends) tokens[places[at]] += hats[at] * data[row + topics];
  const entering = advanceClocks(meta.knots, tokens, step, sums.cells !== undefined);
  if (!sums.cells) return;
  const weights = hats.map((hat, at) => hat * entering[places[at]]);
  for (const { at, row } of ends) {
    for (let k = 0; k < topics; k++) tensors.knotTotals.data[places[at] * topics + k] += weights[at] * data[row + k];
  }
  const sizes = { topics, slots, terms: old.terms, columns: columnTimes.length };
  const [parts, counts] = [partsOf(sums.cells), tensors.knotCounts.data];
  const cells = sum(parts.map((part) => part.data.length));
  const fewestWords = areShared(parts) && isShared(counts) ? (old.terms * TASK_CELLS) / cells : Infinity;
  // The common words come first, so ranges that grow as the square have about as many counts.
  const tasks = rangesOf(old.terms, fewestWords, threads).map(([from, to]): CellTask => {
    const words: CellTask['words'] = [Math.round(from ** 2 / old.terms), Math.round(to ** 2 / old.terms)];
    return { sizes, parts, counts, words, hatKnots: places, hatWeights: weights };
  });
  await runTasks(addKnotCounts, tasks, threads);
}
