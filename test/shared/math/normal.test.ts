import { expect, test } from 'vitest';
import { logNormalCdf, normalCdf, normalDensity, normalHazard } from '#shared/math/normal';

/** Φ(z)/φ(z) = ∫₀^∞ exp(zt − t²/2) dt, by Simpson's rule. */
function integratedRatio(z) {
  const [steps, reach] = [20_000, z < -4 ? -40 / z : 20];
  let sum = 0;
  for (let i = 0; i <= steps; i++) {
    const t = (reach * i) / steps;
    sum += (i === 0 || i === steps ? 1 : 2 + 2 * (i % 2)) * Math.exp(z * t - (t * t) / 2);
  }
  return (sum * reach) / (3 * steps);
}

test.each([-300, -37, -8, -2.51, -2.49, -0.3, 0, 1, 2.6, 6])('the normal functions match an integral at %f', (z) => {
  const ratio = integratedRatio(z);
  expect(normalHazard(z) * ratio).toBeCloseTo(1, 11);
  expect(logNormalCdf(z)).toBeCloseTo(Math.log(ratio) - (z * z + Math.log(2 * Math.PI)) / 2, 10);
  expect(normalCdf(z)).toBeCloseTo(ratio * normalDensity(z), 12);
});

test('the infinities give 0 and 1', () => {
  expect([normalCdf(-Infinity), normalCdf(Infinity)]).toEqual([0, 1]);
});
