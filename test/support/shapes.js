// Points in the plane whose density is known.
import { Random } from '#shared/math/random';

/** Eight Gaussians on a circle of radius 2, each with a standard deviation of 0.2. */
export function ring(count, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    const angle = (Math.PI * random.below(8)) / 4;
    return { x: 2 * Math.cos(angle) + 0.2 * random.normal(), y: 2 * Math.sin(angle) + 0.2 * random.normal() };
  });
}

export function spiral(count, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    const a = 3 * Math.PI * random.uniform();
    return { x: (a * Math.cos(a)) / 3 + 0.1 * random.normal(), y: (a * Math.sin(a)) / 3 + 0.1 * random.normal() };
  });
}

/** `curve` is the square of `base`, give or take 0.1, and `other` has nothing to do with either. */
export function parabola(count, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    const base = 4 * random.uniform() - 2;
    return { base, curve: base * base + 0.1 * random.normal(), other: 50 + 10 * random.normal() };
  });
}
