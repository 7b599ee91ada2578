// The ticks of a chart's axes.
import { timeFormat } from './format.js';

export interface Tick {
  value: number;
  label: string;
}

/** Gives about `count` ticks between two values. */
export type Ticks = (low: number, high: number, count: number) => Tick[];

/** The least of 1, 2 or 5 times a power of ten that is no less. */
export function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least * (1 - 1e-9)) ?? 10);
}

function multiples(low: number, high: number, step: number): number[] {
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(15)));
}

export function numberTicks(show: (value: number) => string): Ticks {
  return (low, high, count) =>
    multiples(low, high, roundStep((high - low) / count)).map((value) => ({ value, label: show(value) }));
}

const [MINUTE, HOUR, DAY, MONTH] = [60_000, 3_600_000, 86_400_000, 2_629_800_000];
const CLOCK_STEPS = [
  1000,
  10_000,
  MINUTE,
  5 * MINUTE,
  15 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  DAY,
  2 * DAY,
  7 * DAY,
  14 * DAY,
];

function monthOf(time: number): number {
  const date = new Date(time);
  return 12 * date.getUTCFullYear() + date.getUTCMonth();
}

function roundTimes(low: number, high: number, count: number): number[] {
  const least = (high - low) / count;
  // Labels with a day or an hour are wider than years.
  const clock = CLOCK_STEPS.find((step) => step >= 2 * least);
  if (clock) return multiples(low, high, clock);
  const months = [1, 2, 3, 6].find((step) => step * MONTH >= 1.3 * least);
  return multiples(monthOf(low), monthOf(high), months ?? 12 * roundStep(Math.max(1, least / MONTH / 12)))
    .map((month) => new Date(0).setUTCFullYear(0, month))
    .filter((time) => time >= low);
}

export const timeTicks: Ticks = (low, high, count) => {
  const times = roundTimes(low, high, count);
  const show = timeFormat(times);
  return (times.length > 0 ? times : [low]).map((value) => ({ value, label: show(value) }));
};
