// Trends as text, JSON and CSV.
import { stringify } from 'csv-stringify/sync';
import type { JsonObject } from '../../shared/memory/tensors.js';
import type { Trend, TrendPoint } from '../../shared/models/trend/fit.js';
import { printable } from '../../shared/printable.js';
import type { Drift, MovingWord } from './moving-words.js';
import { DAY_MS, showDuration, showTime } from './units.js';

export type NamedTrend = Trend & { name: string; unit: string; label?: string };

const ROWS_SHOWN = { past: 21, forecast: 3 };
const BAND_WIDTH = 40;

export function spread<Item>(items: Item[], count: number): Item[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, i) => items[Math.round((i * (items.length - 1)) / (count - 1))]);
}

function drawBand({ low, rate, high }: TrendPoint, top: number): string {
  const [from, at, to] = [low, rate, high].map((value) => Math.round(Math.min(1, value / top) * (BAND_WIDTH - 1)));
  const mark = (i: number): string => (i === at ? '*' : i >= from && i <= to ? '-' : ' ');
  return `|${Array.from({ length: BAND_WIDTH }, (_, i) => mark(i)).join('')}`;
}

export function trendLines({ name, label, unit, likelihood, prior, points }: NamedTrend): string[] {
  const [past, future] = [false, true].map((wanted) => points.filter(({ forecast }) => forecast === wanted));
  const shown = [...spread(past, ROWS_SHOWN.past), ...spread(future, ROWS_SHOWN.forecast)];
  const span = points[points.length - 1].time - points[0].time;
  const top = Math.max(...shown.map(({ rate, high, exposure }) => (exposure > 0 ? high : rate)));
  const times = shown.map(({ time }) => showTime(time, span));
  const line = (time: string, cells: string[]): string =>
    time.padEnd(Math.max(...times.map(({ length }) => length))) + cells.map((cell) => cell.padStart(11)).join('');
  const figure = (value: number): string => String(Number(value.toPrecision(3)));
  const rows = shown.map((point, i) => {
    const numbers = line(times[i], [point.rate, point.low, point.high].map(figure));
    return `${numbers}  ${drawBand(point, top)}${point.forecast ? ' forecast' : ''}`.trimEnd();
  });
  return [
    `${name} (${unit})${label ? `: ${label}` : ''}`,
    `${likelihood}; Matérn ${2 * prior.smoothness}/2, length ${showDuration(prior.length)}, variance ${figure(prior.variance)}, noise ${figure(prior.noise)}`,
    line('time', ['rate', '2.5%', '97.5%']),
    ...rows,
  ];
}

function datedPoints({ points }: Trend): JsonObject[] {
  return points.map((point) => ({ ...point, time: new Date(point.time).toISOString() }));
}

export function trendJson(trend: NamedTrend): JsonObject {
  const { name, label, unit, likelihood } = trend;
  const { smoothness, variance, length, noise } = trend.prior;
  return {
    name,
    ...(label && { label }),
    unit,
    likelihood,
    smoothness,
    variance,
    lengthDays: length / DAY_MS,
    noise,
    points: datedPoints(trend),
  };
}

export function trendsCsv(trends: NamedTrend[]): string {
  const records = trends.flatMap((trend) =>
    datedPoints(trend).map((point) => ({ name: printable(trend.name), ...point })),
  );
  return stringify(records, { header: true, escape_formulas: true, cast: { boolean: String } });
}

export function driftLines({ from, to, topics }: Drift): string[] {
  const times = [from, to].map(Date.parse);
  const list = (words: MovingWord[]): string => words.map(({ term }) => term).join(' ') || '(none)';
  return [
    `From ${times.map((time) => showTime(time, times[1] - times[0])).join(' to ')}`,
    ...topics.flatMap(({ topic, name, tellingWords, rising, falling }) => [
      '',
      `topic ${topic}: ${name ?? tellingWords.join(' ')}`,
      `  rising   ${list(rising)}`,
      `  falling  ${list(falling)}`,
    ]),
  ];
}
