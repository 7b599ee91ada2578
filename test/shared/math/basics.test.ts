import fc from 'fast-check';
import { expect, test } from 'vitest';
import { digamma } from '#shared/math/gamma';
import { Random } from '#shared/math/random';
import { largest, sum } from '#shared/math/shares';
import { kMeans } from '#shared/models/numerics/kmeans';
import { addStatistics } from '#shared/models/statistics';

test('digamma has its known values', () => {
  const euler = 0.5772156649015329;
  expect(digamma(1)).toBeCloseTo(-euler, 11);
  expect(digamma(0.5)).toBeCloseTo(-euler - 2 * Math.LN2, 11);
  expect(digamma(101)).toBeCloseTo(sum(Array.from({ length: 100 }, (_, i) => 1 / (i + 1))) - euler, 11);
});

test('random numbers have the right moments, and neighbouring seeds are unrelated', () => {
  const draws = Array.from({ length: 40_000 }, (_, i) => new Random(7, i).normal());
  const moment = (value) => sum(draws.map(value)) / draws.length;
  expect(Math.abs(moment((x) => x))).toBeLessThan(0.02);
  expect(Math.abs(moment((x) => x * x) - 1)).toBeLessThan(0.03);
  expect(Math.abs(moment((x, i) => x * draws.at(i - 1)))).toBeLessThan(0.02);
});

test('k-means finds separate clusters at their weighted means, and survives too few points', () => {
  const problem = {
    points: Float64Array.of(0, 1, 10, 11, 20),
    width: 1,
    clusters: 3,
    weights: [3, 1, 1, 1, 1],
    spare: 2,
  };
  expect([...kMeans(problem, new Random(1)).centres.sort()]).toEqual([0.25, 10.5, 20]);
  expect([...kMeans({ points: Float64Array.of(4), width: 1, clusters: 2 }, new Random(1)).centres]).toEqual([4, 4]);
});

test('spare clusters let k-means find all of forty, at every seed', () => {
  const random = new Random(3);
  const points = Float32Array.from(
    { length: 800 * 40 },
    (_, i) => Number(Math.floor(i / 40) % 40 === i % 40) + 0.1 * random.normal(),
  );
  for (const seed of [1, 2, 3]) {
    const { assignments } = kMeans({ points, width: 40, clusters: 40, spare: 80 }, new Random(seed));
    expect(new Set(assignments.subarray(0, 40)).size).toBe(40);
    expect(assignments.every((cluster, i) => cluster === assignments[i % 40])).toBe(true);
  }
});

test('`largest` agrees with sorting', () => {
  const long = Array.from({ length: 2000 }, (_, i) => Math.sin(i));
  expect(largest(long, 900, 1, 2).slice(0, 50)).toEqual(largest(long, 50, 1, 2));
  const agrees = (values, count) => {
    const sorted = [...values.keys()].sort((a, b) => values[b] - values[a]);
    expect(largest(values, count)).toEqual(sorted.slice(0, count));
  };
  fc.assert(fc.property(fc.array(fc.nat(9)), fc.integer({ min: 1, max: 6 }), agrees), { seed: 1 });
});

test('keyed statistics add by key', () => {
  const part = fc.uniqueArray(fc.tuple(fc.nat(20), fc.nat(99)), { selector: ([key]) => key });
  const addsByKey = (parts) => {
    const statistic = (rows) => ({
      keys: Uint32Array.from(rows, ([key]) => key),
      width: 2,
      data: Float32Array.from(rows.flatMap(([, x]) => [x, 1])),
    });
    const { keys, data } = addStatistics(parts.map((rows) => ({ words: statistic(rows) }))).words;
    expect(new Set(keys)).toEqual(new Set(parts.flat().map(([key]) => key)));
    for (const [i, key] of keys.entries()) {
      const own = parts.flat().filter((row) => row[0] === key);
      expect([data[2 * i], data[2 * i + 1]]).toEqual([sum(own.map(([, x]) => x)), own.length]);
    }
  };
  fc.assert(fc.property(fc.array(part, { minLength: 1, maxLength: 4 }), addsByKey), { seed: 1 });
});
