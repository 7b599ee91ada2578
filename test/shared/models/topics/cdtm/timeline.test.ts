import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sum } from '#shared/math/shares';
import { addDates, datesOf } from '#shared/models/topics/cdtm/calendar';
import { chooseKnots, hatsAt } from '#shared/models/topics/cdtm/timeline';

const NO_DATES = { shape: [0, 2], data: new Float64Array(0) };
const anyTimes = fc.array(fc.oneof(fc.nat(30), fc.integer({ min: -1e14, max: 1e14 })), {
  minLength: 1,
  maxLength: 400,
  size: 'max',
});

test('knots are distinct dates of the data, as many as the budget allows, with both ends', () => {
  const property = fc.property(anyTimes, fc.integer({ min: 2, max: 40 }), (times, budget) => {
    const sorted = Float64Array.from(times).sort();
    const knots = chooseKnots(sorted, budget);
    expect(knots).toHaveLength(Math.min(budget, new Set(times).size));
    expect(knots).toEqual([...new Set(sorted)].filter((time) => knots.includes(time)));
    expect([knots[0], knots.at(-1)]).toEqual([sorted[0], sorted.at(-1)]);
  });
  fc.assert(property, { seed: 1 });
});

test('a burst gets more knots than a quiet stretch of the same length', () => {
  const times = Float64Array.from({ length: 1000 }, (_, i) => (i < 100 ? 9 * i : 800 + i));
  expect(chooseKnots(times, 21).filter((time) => time > 890).length).toBeOneOf([15, 16]);
});

test('hats interpolate between knots, fade beyond them, and give a missing time none', () => {
  const { hatKnots: places, hatWeights: weights } = hatsAt({ times: [0, 10, 50], length: 0.2 }, [
    20,
    10,
    60,
    -20,
    Number.NaN,
  ]);
  expect([...places]).toEqual([1, 2, 1, 1, 2, 2, 0, 0, 0, 0]);
  expect(weights).toEqual(Float32Array.of(0.75, 0.25, 1, 0, Math.exp(-1), 0, Math.exp(-2), 0, 0, 0));
});

test('the calendar stays small and in order, and keeps the documents and their mean time', () => {
  const property = fc.property(anyTimes, anyTimes, (first, second) => {
    const add = (calendar, times) =>
      addDates(
        calendar,
        times.map((time) => ({ time, documents: 2 })),
      );
    const [dates, all] = [datesOf(add(add(NO_DATES, first), second)), [...first, ...second]];
    expect(dates).toHaveLength(Math.min(256, new Set(all).size));
    expect(dates.every(({ time }, i) => i === 0 || time > dates[i - 1].time)).toBe(true);
    expect(sum(dates.map(({ documents }) => documents))).toBe(2 * all.length);
    expect(sum(dates.map(({ time, documents }) => time * documents)) / 2e14).toBeCloseTo(sum(all) / 1e14, 9);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});
