// Extends DAPPER's timeline to new dates.
import { addRows } from '../../../kernels/rows/index.js';
import { type Floats, type Tensor, typeOf, zeros } from '../../../memory/tensors.js';
import type { Context } from '../../model.js';
import { believeDates, type DateCount } from '../stray-dates.js';
import type { DapperOptions } from './options.js';
import type { State } from './state.js';
import { fitTimeline, sliceOf, startOfSlice, type Timeline } from './timeline.js';

/** Past this many slices they merge into the next longer unit, so an endless stream's memory is bounded. */
export function mostSlices({ slice }: DapperOptions): number {
  return slice ? 2048 : 256;
}

/** A date within this many slices of the timeline extends it at once. */
const NEAR_SLICES = 16;

/** Extends the timeline to the new documents' dates. A stray one does not stretch it, and goes to the nearest slice. */
export function growTimeline(
  state: State,
  dates: DateCount[],
  rows: number,
  { options, corpus }: Context<DapperOptions>,
): void {
  const { timeline } = state.meta;
  const span = { first: startOfSlice(timeline, 0), last: startOfSlice(timeline, timeline.count) - 1 };
  const nearMs = span.first - startOfSlice(timeline, -NEAR_SLICES);
  const times = believeDates(state.meta, dates, rows, { span, nearMs, reach: 1, endless: corpus.endless });
  if (times.length > 0) coverSpan(state, Math.min(...times), Math.max(...times), options);
}

export function coverSpan(state: State, from: number, to: number, options: DapperOptions): void {
  const old = state.meta.timeline;
  const [first, last] = [Math.min(startOfSlice(old, 0), from), Math.max(startOfSlice(old, old.count) - 1, to)];
  moveTo(state, fitTimeline(first, last, mostSlices(options), old.unit));
}

function moveTo({ meta, tensors }: State, timeline: Timeline): void {
  const old = meta.timeline;
  const middle = (line: Timeline, t: number): number => (startOfSlice(line, t) + startOfSlice(line, t + 1)) / 2;
  const places = new Uint32Array(old.count).map((_, t) => sliceOf(timeline, middle(old, t)));
  const added = <Data extends Floats>({ shape, data }: Tensor<Data>): Tensor<Data> => {
    const moved = zeros(typeOf(data), timeline.count, shape[1]);
    addRows(shape[1], places, data, 1, moved.data);
    return moved;
  };
  const copied = ({ shape, data }: Tensor<Float32Array>): Tensor<Float32Array> => {
    const moved = zeros(Float32Array, timeline.count, ...shape.slice(1));
    const width = shape[1] * shape[2];
    for (let t = 0; t < timeline.count; t++) {
      const source = sliceOf(old, middle(timeline, t));
      moved.data.set(data.subarray(source * width, (source + 1) * width), t * width);
    }
    return moved;
  };
  tensors.sliceSums = added(tensors.sliceSums);
  tensors.sliceTokens = added(tensors.sliceTokens);
  tensors.sliceClocks = added(tensors.sliceClocks);
  tensors.personaMeans = copied(tensors.personaMeans);
  tensors.personaVariances = copied(tensors.personaVariances);
  meta.timeline = timeline;
}
