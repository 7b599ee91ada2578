import { expect, test } from 'vitest';
import { digamma, logGamma, tetragamma, trigamma } from '#shared/math/gamma';

test('log Γ, ψ′ and ψ″ have their known values', () => {
  expect(logGamma(0.5)).toBeCloseTo(Math.log(Math.PI) / 2, 13);
  expect(logGamma(21)).toBeCloseTo(Math.log(2432902008176640000), 12);
  expect(trigamma(1)).toBeCloseTo(Math.PI ** 2 / 6, 13);
  expect(tetragamma(1)).toBeCloseTo(-2 * 1.2020569031595942, 12);
});

test.each([1e-6, 0.03, 0.7, 11.99, 12, 400, 1e7])('each is the derivative of the last at %d', (x) => {
  const chain = [logGamma, digamma, trigamma, tetragamma];
  for (const [n, f] of chain.slice(0, -1).entries())
    expect((f(x * (1 + 1e-5)) - f(x * (1 - 1e-5))) / (2e-5 * x) / chain[n + 1](x)).toBeCloseTo(1, 7);
});
