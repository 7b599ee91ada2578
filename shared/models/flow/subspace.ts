// Orthonormal bases, and the leading eigenvectors of a covariance.
import { multiply } from '../../kernels/dense/index.js';
import type { Random } from '../../math/random.js';

/** A vector that keeps less than this share of its length lay in the span of those before it. */
const DEPENDENT = 1e-6;

/** Takes from `vector` its parts along the first `count` rows of `basis`, and gives the length that is left. */
function project(basis: Float64Array, count: number, vector: Float64Array): number {
  const width = vector.length;
  for (let start = 0; start < count * width; start += width) {
    let dot = 0;
    for (let d = 0; d < width; d++) dot += vector[d] * basis[start + d];
    for (let d = 0; d < width; d++) vector[d] -= dot * basis[start + d];
  }
  return Math.hypot(...vector);
}

/** [count, width], by Gram-Schmidt: the given rows in order, and then as many coordinate axes as it takes. */
export function orthonormalRows(given: Float64Array, width: number, count: number): Float64Array {
  const basis = new Float64Array(count * width);
  for (let next = 0, found = 0; found < count; next++) {
    const vector = new Float64Array(width);
    if (next * width < given.length) vector.set(given.subarray(next * width, (next + 1) * width));
    else vector[next - given.length / width] = 1;
    const before = Math.hypot(...vector);
    if (!(project(basis, found, vector) > DEPENDENT * before)) continue;
    // A second sweep removes what rounding left of the first.
    const length = project(basis, found, vector);
    basis.set(
      vector.map((x) => x / length),
      found++ * width,
    );
  }
  return basis;
}

/** Subspace iteration: moves the rows of `axes` towards the leading eigenvectors, largest first. */
export function refineAxes(covariance: Float64Array, axes: Float64Array, rounds: number): Float64Array {
  const width = Math.sqrt(covariance.length);
  const count = axes.length / width;
  let basis = axes;
  for (let round = 0; round < rounds; round++)
    basis = orthonormalRows(multiply([count, width, width], basis, covariance, basis.slice()), width, count);
  return basis;
}

const FIRST_ROUNDS = 60;

export function leadingAxes(covariance: Float64Array, count: number, random: Random): Float64Array {
  const guess = new Float64Array(count * Math.sqrt(covariance.length)).map(() => random.normal());
  return refineAxes(covariance, guess, FIRST_ROUNDS);
}
