// Time slices: consecutive calendar periods in UTC. Periods without documents are kept, so gaps have their real length.

const DAY_MS = 86_400_000;
const MONTH_MS = (365.2425 * DAY_MS) / 12;

/** From short to long. A unit is a number of milliseconds or of calendar months. */
const UNITS = {
  second: { ms: 1000 },
  '10-seconds': { ms: 10_000 },
  minute: { ms: 60_000 },
  '5-minutes': { ms: 300_000 },
  '15-minutes': { ms: 900_000 },
  hour: { ms: 3_600_000 },
  '6-hours': { ms: 21_600_000 },
  day: { ms: DAY_MS },
  week: { ms: 7 * DAY_MS, originMs: 4 * DAY_MS }, // the first Monday of 1970
  month: { months: 1 },
  quarter: { months: 3 },
  year: { months: 12 },
  '2-years': { months: 24 },
  '5-years': { months: 60 },
  decade: { months: 120 },
  '50-years': { months: 600 },
  century: { months: 1200 },
  millennium: { months: 12_000 },
} satisfies Record<string, UnitLength>;

type UnitLength = { ms: number; originMs?: number } | { months: number };
export type Unit = keyof typeof UNITS;
export const UNIT_NAMES = Object.keys(UNITS) as [Unit, ...Unit[]];

/** The periods `first` … `first + count − 1` of a unit. */
export type Timeline = { unit: Unit; first: number; count: number };

export function periodOf(time: number, unit: Unit): number {
  const length: UnitLength = UNITS[unit];
  if ('ms' in length) return Math.floor((time - (length.originMs ?? 0)) / length.ms);
  const date = new Date(time);
  return Math.floor((date.getUTCFullYear() * 12 + date.getUTCMonth()) / length.months);
}

export function startOfPeriod(period: number, unit: Unit): number {
  const length: UnitLength = UNITS[unit];
  return 'ms' in length
    ? period * length.ms + (length.originMs ?? 0)
    : new Date(0).setUTCFullYear(0, period * length.months);
}

export function startOfSlice({ unit, first }: Timeline, slice: number): number {
  return startOfPeriod(first + slice, unit);
}

/** Δt from the slice before, in the unit's average lengths: February is shorter than January. */
export function gapBefore(timeline: Timeline, slice: number): number {
  const length: UnitLength = UNITS[timeline.unit];
  const averageMs = 'ms' in length ? length.ms : length.months * MONTH_MS;
  return (startOfSlice(timeline, slice) - startOfSlice(timeline, slice - 1)) / averageMs;
}

/** How many slices after the first a time falls; it may lie outside. No time means the latest slice. */
export function offsetOf({ unit, first, count }: Timeline, time: number): number {
  return Number.isNaN(time) ? count - 1 : periodOf(time, unit) - first;
}

/** The nearest slice, whose persona means are also the forecast. */
export function sliceOf(timeline: Timeline, time: number): number {
  return Math.min(Math.max(offsetOf(timeline, time), 0), timeline.count - 1);
}

/** The timeline over a span in the shortest unit, from `shortest` up, that needs at most `mostSlices`. */
export function fitTimeline(first: number, last: number, mostSlices: number, shortest: Unit = 'second'): Timeline {
  const over = (unit: Unit): Timeline => ({
    unit,
    first: periodOf(first, unit),
    count: periodOf(last, unit) - periodOf(first, unit) + 1,
  });
  const timelines = UNIT_NAMES.slice(UNIT_NAMES.indexOf(shortest)).map(over);
  return timelines.find((timeline) => timeline.count <= mostSlices) ?? timelines[timelines.length - 1];
}

/** The longest of day, month, quarter and year that all the times are the start of: slices are no finer than the dates. */
export function grainOf(times: Float64Array): Unit {
  const known = times.filter(Number.isFinite);
  const fits = (unit: Unit): boolean => known.every((time) => time === startOfPeriod(periodOf(time, unit), unit));
  // One date alone says nothing of those to come.
  const isVaried = known.some((time) => time !== known[0]);
  return (isVaried && (['year', 'quarter', 'month', 'day'] as const).find(fits)) || 'second';
}
