import { expect } from 'vitest';

/** Every |actual − expected| ≤ absolute + relative · |expected|. */
export function expectClose(actual, expected, { absolute = 0, relative = 0 }, label = 'values') {
  expect(actual.length, `${label}: length`).toBe(expected.length);
  for (let i = 0; i < expected.length; i++) {
    if (Math.abs(actual[i] - expected[i]) <= absolute + relative * Math.abs(expected[i])) continue;
    expect.fail(`${label}[${i}] is ${actual[i]}, and should be ${expected[i]}`);
  }
}
