import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonLines } from '#services/scorer/json-lines';
import { normalised, shownShares, sum } from '#shared/math/shares';

const shares = fc
  .array(fc.double({ min: 1e-12, max: 1, noNaN: true }), { minLength: 1, maxLength: 3000, size: 'large' })
  .map(normalised);

test('shown shares sum to 1, and stay near the exact ones', () => {
  const holds = (exact) => {
    const shown = shownShares(exact, 0, exact.length);
    expect(sum(shown)).toBeCloseTo(1, 12);
    expect(shown.every((share, k) => share >= 0 && Math.abs(share - exact[k]) <= 1e-9 * exact.length)).toBe(true);
  };
  fc.assert(fc.property(shares, holds), { seed: 1 });
});

test('lines parse to what JSON.stringify gives', () => {
  const value = fc.oneof(
    fc.jsonValue(),
    fc.string({ unit: 'binary' }),
    fc.constant(undefined),
    shares.map((exact) => shownShares(exact, 0, exact.length)),
  );
  const agrees = (objects) => {
    const lines = Buffer.from(jsonLines(objects)).toString().split('\n');
    expect(lines.pop()).toBe('');
    expect(lines.map((line) => JSON.parse(line))).toEqual(JSON.parse(JSON.stringify(objects)));
  };
  fc.assert(fc.property(fc.array(fc.dictionary(fc.string(), value)), agrees), { seed: 1, numRuns: 50 });
});
