// Dated observations, gathered in bounded memory and cut into bins.
import { InputError } from '../../errors.js';
import { ordinarySpan } from '../topics/time-span.js';

/** `counts` out of `exposures` at rising `times`, in milliseconds since 1970. */
export interface Series {
  times: number[];
  counts: number[];
  exposures: number[];
}

/** What some rows at or near one time add up to. Several series share the times and the exposure. */
export interface Observation {
  time: number;
  rows: number;
  exposure: number;
  counts: number[];
}

/** Ratios get enough bins to keep centuries of years, or a year of days, apart. */
const DEFAULT_BINS = { events: 200, ratios: 500 };

/** Past this many distinct times, neighbours are merged. It is far more than any trend has bins. */
const MOST_TIMES = 50_000;
/** Events on a grid this much finer than the bins show a pattern of 1% at most from it. */
const CELLS_A_BIN = 100;
/** How finely the share of rows at each time is judged, in telling absurd dates from real ones. */
const SPAN_SAMPLE = 10_000;

function addInto(groups: Map<number, Observation>, key: number, more: Observation): void {
  const sum = groups.get(key);
  if (!sum) return void groups.set(key, { ...more, counts: [...more.counts] });
  sum.rows += more.rows;
  sum.time += ((more.time - sum.time) * more.rows) / sum.rows;
  sum.exposure += more.exposure;
  for (let i = 0; i < sum.counts.length; i++) sum.counts[i] += more.counts[i];
}

function grouped(observations: Iterable<Observation>, keyOf: (time: number) => number): Map<number, Observation> {
  const groups = new Map<number, Observation>();
  for (const observation of observations) addInto(groups, keyOf(observation.time), observation);
  return groups;
}

export class Observations {
  private groups = new Map<number, Observation>();
  private resolutionMs = 1;
  private readonly keyOf = (time: number): number => Math.floor(time / this.resolutionMs);

  add(observation: Observation): void {
    addInto(this.groups, this.keyOf(observation.time), observation);
    while (this.groups.size > MOST_TIMES) {
      this.resolutionMs *= 2;
      this.groups = grouped(this.groups.values(), this.keyOf);
    }
  }

  sorted(): Observation[] {
    return [...this.groups.values()].sort((a, b) => a.time - b.time);
  }
}

export function withoutAbsurdDates(sorted: Observation[]): Observation[] {
  const share = Math.min(1, SPAN_SAMPLE / sorted.reduce((total, { rows }) => total + rows, 0));
  const span = ordinarySpan(
    Float64Array.from(sorted.flatMap(({ time, rows }) => Array(Math.ceil(rows * share)).fill(time))),
  );
  return sorted.filter(({ time }) => span !== undefined && time >= span.first && time <= span.last);
}

function evenBins(sorted: Observation[], bins: number): { width: number; binOf: (time: number) => number } {
  const width = (sorted[sorted.length - 1].time - sorted[0].time) / bins;
  return { width, binOf: (time) => Math.min(bins - 1, Math.floor((time - sorted[0].time) / width)) };
}

/** One series for each of the counts, at no more than `bins` times. */
export function binRatios(sorted: Observation[], bins = DEFAULT_BINS.ratios): Series[] {
  const kept = sorted.length <= bins ? sorted : [...grouped(sorted, evenBins(sorted, bins).binOf).values()];
  const [times, exposures] = [kept.map(({ time }) => time), kept.map(({ exposure }) => exposure)];
  return (kept[0]?.counts ?? []).map((_, i) => ({ times, exposures, counts: kept.map(({ counts }) => counts[i]) }));
}

/**
 * Rows as events, with exposures in units of `unitMs`. Dates known only to the day, month or year are binned in whole
 * such periods, or the bins would catch unequal numbers of them.
 */
export function binEvents(sorted: Observation[], unitMs: number, bins = DEFAULT_BINS.events): Series {
  if (sorted.length < 2) throw new InputError('A rate of events needs events at two different times or more.');
  const gaps = sorted.slice(1).map(({ time }, i) => time - sorted[i].time);
  const shortest = gaps.reduce((a, b) => Math.min(a, b));
  const single = gaps.filter((gap) => gap < 1.5 * shortest);
  const period = single.reduce((a, b) => a + b) / single.length;
  const cells = [0];
  for (const gap of gaps) cells.push(cells[cells.length - 1] + Math.round(gap / period));
  const cellCount = cells[cells.length - 1] + 1;
  const first = sorted[0].time;

  if (cellCount > CELLS_A_BIN * bins) {
    const { width, binOf } = evenBins(sorted, bins);
    const counts = new Array<number>(bins).fill(0);
    for (const { time, rows } of sorted) counts[binOf(time)] += rows;
    return {
      counts,
      times: counts.map((_, i) => first + (i + 0.5) * width),
      exposures: counts.map(() => width / unitMs),
    };
  }
  const cellMs = (sorted[sorted.length - 1].time - first) / (cellCount - 1);
  const size = Math.ceil(cellCount / bins);
  const counts = new Array<number>(Math.ceil(cellCount / size)).fill(0);
  const sizes = counts.map((_, i) => Math.min(size, cellCount - i * size));
  const times = sizes.map((own, i) => first + (i * size + (own - 1) / 2) * cellMs);
  for (const [i, { time, rows }] of sorted.entries()) {
    counts[Math.floor(cells[i] / size)] += rows;
    if (size === 1) times[cells[i]] = time;
  }
  return { counts, times, exposures: sizes.map((own) => (own * cellMs) / unitMs) };
}
