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
