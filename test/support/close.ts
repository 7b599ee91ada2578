import { expect } from 'vitest';

/** Every |actual − expected| ≤ absolute + relative · |expected|. */
export function expectClose(actual, expected, { absolute = 0, relative = 0 }, label = 'values') {
  expect(actual.length, `${label}: length`).toBe(expected.length);
  for (let i = 0; i < expected.length; i++) {
    if (Math.abs(actual[i] - expected[i]) <= absolute + relative * Math.abs(expected[i])) continue;
    expect.fail(`${label}[${i}] is ${actual[i]}, and should be ${expected[i]}`);
  }
}

/** For `toMatchObject`: every number in the value, to so many decimal places. */
export function roughly(value, places) {
  if (typeof value === 'number') return expect.closeTo(value, places);
  if (Array.isArray(value)) return value.map((item) => roughly(item, places));
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, roughly(inner, places)]));
}

/** Keyed rows in key order, so that two sums can be compared. */
function ordered({ data, keys, width }) {
  if (!keys) return { keys: [], data };
  const order = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
  return {
    keys: order.map((i) => keys[i]),
    data: order.flatMap((i) => [...data.subarray(i * width, (i + 1) * width)]),
  };
}

export function expectSameSums(parts, whole) {
  expect(Object.keys(parts).sort()).toEqual(Object.keys(whole).sort());
  for (const name of Object.keys(whole)) {
    const [a, b] = [ordered(parts[name]), ordered(whole[name])];
    expect(a.keys).toEqual(b.keys);
    const largest = b.data.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
    expectClose(a.data, b.data, { absolute: 2e-5 * largest }, name); // float32, added in another order
  }
}
