import { expect, test } from 'vitest';
import { gaussHermite } from '#shared/math/quadrature';

function expectation(order, f) {
  const { nodes, weights } = gaussHermite(order);
  return nodes.reduce((sum, node, q) => sum + weights[q] * f(node), 0);
}

test.each([1, 2, 3, 7, 20, 64, 201, 800])('%i nodes give the moments of a standard normal', (order) => {
  for (let power = 0, moment = 1; power < Math.min(2 * order, 30); moment *= power + 1, power += 2) {
    expect(expectation(order, (x) => x ** power) / moment).toBeCloseTo(1, 11);
  }
  expect(expectation(order, (x) => x)).toBeCloseTo(0, 14);
});

test('the mean of a log-normal is recovered', () => {
  expect(expectation(20, Math.exp)).toBeCloseTo(Math.exp(0.5), 13);
});

test('an order that is not a positive whole number is refused', () => {
  for (const order of [0, 2.5, Number.NaN]) expect(() => gaussHermite(order)).toThrow(RangeError);
});
