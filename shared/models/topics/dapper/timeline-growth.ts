// Extends DAPPER's timeline to new dates.
import { addRows } from '../../../kernels/rows/index.js';
import { type Floats, type Tensor, typeOf, zeros } from '../../../memory/tensors.js';
import type { DapperOptions } from './options.js';
import type { State } from './state.js';
import { fitTimeline, offsetOf, sliceOf, startOfSlice, type Timeline } from './timeline.js';

/** Past this many slices they merge into the next longer unit, so an endless stream's memory is bounded. */
export function mostSlices({ slice }: DapperOptions): number {
  return slice ? 2048 : 256;
}

/** A date further out than the timeline is long, and than this many slices, may be a mistake. */
const NEAR_SLICES = 16;
/** Such dates extend the timeline once this many documents, or half of a batch, have had them. */
const CONVINCING_STRAYS = 20;
const STRAYS_REMEMBERED = 32;

function isConvincing(state: State, time: number, documents: number, batchRows: number): boolean {
  const { timeline, strays } = state.meta;
  const offset = offsetOf(timeline, time);
  const reach = Math.max(timeline.count, NEAR_SLICES);
  if (offset >= -reach && offset < timeline.count + reach) return true;
  const isNear = ([other]: [number, number]): boolean => Math.abs(offsetOf(timeline, other) - offset) <= reach;
  const count = strays.filter(isNear).reduce((total, stray) => total + stray[1], documents);
  state.meta.strays = [...strays.filter((stray) => !isNear(stray)), [time, count] as [number, number]].slice(
    -STRAYS_REMEMBERED,
  );
  return count >= CONVINCING_STRAYS || (count > 1 && count >= batchRows / 2);
}

/** Extends the timeline to the given dates. One absurd date does not stretch it, and goes to the nearest slice. */
export function growTimeline(
  state: State,
  dates: { time: number; documents: number }[],
  batchRows: number,
  options: DapperOptions,
): void {
  const { timeline } = state.meta;
  const [first, last] = [startOfSlice(timeline, 0), startOfSlice(timeline, timeline.count) - 1];
  const outside = dates.filter(({ time }) => time < first || time > last);
  const times = outside
    .filter(({ time, documents }) => isConvincing(state, time, documents, batchRows))
    .map(({ time }) => time);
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
