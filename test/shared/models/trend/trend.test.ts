import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { sum } from '#shared/math/shares';
import { fitTrend } from '#shared/models/trend/fit';
import { binEvents, binRatios, Observations, withoutAbsurdDates } from '#shared/models/trend/series';

const DAY = 86_400_000;

function observed(times) {
  const observations = new Observations();
  for (const time of times) observations.add({ time, rows: 1, exposure: 2, counts: [1] });
  return observations.sorted();
}

test.each(['poisson', 'bernoulli'])(
  'the %s band holds a planted rate, and widens where data is missing',
  (likelihood) => {
    const random = new Random(1);
    const truth = (time) => 0.05 * Math.exp(Math.sin(time / DAY / 15));
    const times = Array.from({ length: 200 }, (_, i) => i * DAY).filter((_, i) => i < 80 || i >= 120);
    const counts = times.map((time) => sum(Array.from({ length: 200 }, () => Number(random.uniform() < truth(time)))));
    const { points } = fitTrend({ times, counts, exposures: times.map(() => 200) }, { likelihood });
    expect(points.map(({ time }) => time / DAY)).toEqual(Array.from({ length: 220 }, (_, i) => i));
    expect(points.filter(({ time, low, high }) => low < truth(time) && truth(time) < high).length).toBeGreaterThan(195);
    const width = (day) => Math.log(points[day].high / points[day].low);
    expect(width(40)).toBeLessThan(0.4);
    expect(Math.min(width(100), width(219))).toBeGreaterThan(2 * width(40));
    expect(points.findIndex(({ forecast }) => forecast)).toBe(200);
  },
);

test.each([
  ['one point', [0], [3]],
  ['nothing but zeros', [0, DAY, 2 * DAY], [0, 0, 0]],
  ['nothing but successes', [0, 1, 1e13], [1e9, 1e9, 1e9]],
])('%s gives a finite band around the rate', (_, times, counts) => {
  const exposure = Math.max(10, counts[0]);
  for (const likelihood of ['poisson', 'bernoulli']) {
    const [{ low, rate, high }] = fitTrend(
      { times, counts, exposures: times.map(() => exposure) },
      { likelihood },
    ).points;
    expect(low <= high && high < 2).toBe(true);
    expect(Math.abs(rate - counts[0] / exposure)).toBeLessThan(0.08);
  }
});

test.each([
  ['poisson', 5, 1 / 100],
  ['bernoulli', 5, 1 / 100 + 1 / 100],
  ['poisson', 8, 1 / 160],
])('a flat %s series of %i a point has the band of its pooled count', (likelihood, count, variance) => {
  const times = Array.from({ length: 20 }, (_, i) => i * DAY);
  const series = { times, counts: times.map(() => count), exposures: times.map(() => 10) };
  const link = (rate) => Math.log(likelihood === 'poisson' ? rate : rate / (1 - rate));
  const deviations = (settings) =>
    fitTrend(series, { likelihood, ...settings }).points.map(({ low, high }) => (link(high) - link(low)) / 3.92);
  for (const deviation of deviations({})) expect(deviation / Math.sqrt(variance)).toBeCloseTo(1, 1);
  expect(Math.max(...deviations({ baseRate: count / 10 }))).toBeLessThan(0.02);
});

test.each([7, 200])('one event a month is an even rate in %i bins, whatever the months fall on', (bins) => {
  const months = Array.from({ length: 300 }, (_, i) => Date.UTC(1990, i));
  const { counts, exposures } = binEvents(observed(months), 365.25 * DAY, bins);
  expect(counts.length).toBeLessThanOrEqual(bins);
  expect(counts.map((count, i) => count / exposures[i])).toEqual(counts.map(() => expect.closeTo(12, 1)));
});

test('any number of distinct times takes bounded room, and keeps its sums', () => {
  const sorted = observed(Array.from({ length: 120_000 }, (_, i) => 1000 * i));
  expect(sorted.length).toBeLessThanOrEqual(50_000);
  const [{ times, counts, exposures }] = binRatios(sorted, 10);
  expect([times.length, sum(counts), sum(exposures)]).toEqual([10, 120_000, 240_000]);
  expect(times[0] / 6e6).toBeCloseTo(1, 2);
});

test('an absurd date is left out, even beside only two real ones', () => {
  const times = [...Array(20).fill(0), ...Array(20).fill(DAY), Date.UTC(9999, 0)];
  expect(withoutAbsurdDates(observed(times)).map(({ time }) => time)).toEqual([0, DAY]);
});

test('a yearly series is filled and forecast at whole years, and up to the very time asked for', () => {
  const times = [1990, 1991, 1992, 1993, 2003, 2004, 2005].map((year) => Date.UTC(year, 0));
  const series = { times, counts: times.map(() => 5), exposures: times.map(() => 1) };
  const datesUntil = (until) =>
    fitTrend(series, { likelihood: 'poisson', smoothness: 0.5, until }).points.map(({ time }) => time);
  expect(datesUntil(undefined)).toEqual(Array.from({ length: 18 }, (_, i) => Date.UTC(1990 + i, 0)));
  expect(datesUntil(Date.UTC(2005, 0, 9)).at(-1)).toBe(Date.UTC(2005, 0, 9));
});
