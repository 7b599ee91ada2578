// A Gaussian as a whitening map, packed into one array, and its fit to weighted points.
import {
  ACTIVATIONS,
  denseKernels,
  LOWER_ONLY,
  multiply,
  TRANSPOSE_A,
  TRANSPOSE_B,
} from '../../kernels/dense/index.js';
import { Arena } from '../../memory/arena.js';
import type { Floats } from '../../memory/tensors.js';
import { addToDiagonal, invertCholesky } from '../numerics/cholesky.js';

/** Added to every variance, so that a repeated column still has a density. Points have a spread of about 1. */
export const RIDGE = 1e-4;
export const LOG_ROOT_TWO_PI = Math.log(2 * Math.PI) / 2;

/** With LLᵀ = QᵀΣQ, u = L⁻¹Qᵀ(x − μ) is white, and its first coordinates depend on the view alone. */
export interface Gaussian {
  width: number;
  /** log|L|, and that of the view's part of L. */
  logScale: number;
  viewLogScale: number;
  mean: Float64Array;
  /** [D, D]: L⁻¹Qᵀ, and its inverse. */
  whitener: Float64Array;
  colourer: Float64Array;
}

export interface Moments {
  mean: Float64Array;
  /** [D, D] */
  covariance: Float64Array;
}

export function packedSize(width: number): number {
  return 2 + width + 2 * width * width;
}

/** It shares memory with `packed`. */
export function unpack(packed: Float64Array, width: number): Gaussian {
  const [first, second] = [2 + width, 2 + width + width * width];
  const [mean, whitener, colourer] = [
    packed.subarray(2, first),
    packed.subarray(first, second),
    packed.subarray(second),
  ];
  return { width, logScale: packed[0], viewLogScale: packed[1], mean, whitener, colourer };
}

/** `rotation` is Qᵀ, or empty. */
export function pack(
  { mean, covariance }: Moments,
  rotation: Float64Array = new Float64Array(0),
  view = 0,
): Float64Array {
  const n = mean.length;
  const times = (a: Float64Array, b: Float64Array, flags = 0): Float64Array =>
    multiply([n, n, n], a, b, new Float64Array(n * n), flags);
  const rotated = view > 0 ? times(times(rotation, covariance), rotation, TRANSPOSE_B) : covariance.slice();
  const inverse = new Float64Array(n * n);
  const packed = new Float64Array(packedSize(n));
  packed[0] = invertCholesky(n, rotated, inverse).logDeterminant / 2;
  for (let d = 0; d < view; d++) packed[1] -= Math.log(inverse[d * n + d]);
  const parts = unpack(packed, n);
  parts.mean.set(mean);
  parts.whitener.set(view > 0 ? times(inverse, rotation) : inverse);
  // W Σ Wᵀ = I, so W⁻¹ = Σ Wᵀ.
  parts.colourer.set(times(covariance, parts.whitener, TRANSPOSE_B));
  return packed;
}

export function whiten({ width, mean, whitener }: Gaussian, points: Float64Array, arena = new Arena()): Float64Array {
  const [rows, white] = [points.length / width, arena.take(Float64Array, points.length)];
  const shift = multiply(
    [width, width, 1],
    whitener,
    mean.map((x) => -x),
    arena.take(Float64Array, width),
  );
  multiply([rows, width, width], points, whitener, white, TRANSPOSE_B);
  denseKernels().activate(rows, width, ACTIVATIONS.indexOf('linear'), shift, white);
  return white;
}

export function colour({ width, mean, colourer }: Gaussian, white: Floats): Float64Array {
  const points = new Float64Array(white.length);
  multiply([white.length / width, width, width], Float64Array.from(white), colourer, points, TRANSPOSE_B);
  for (let at = 0; at < points.length; ) for (let d = 0; d < width; d++) points[at++] += mean[d];
  return points;
}

/** [rows]: log N(white; 0, I) − logScale */
export function logNormals(white: Floats, width: number, logScale: number, arena = new Arena()): Float64Array {
  const logs = arena.take(Float64Array, white.length / width);
  denseKernels().dotRows(logs.length, width, white, white, logs);
  for (let i = 0; i < logs.length; i++) logs[i] = -logs[i] / 2 - width * LOG_ROOT_TWO_PI - logScale;
  return logs;
}

export function logDensities(gaussian: Gaussian, points: Float64Array): Float64Array {
  return logNormals(whiten(gaussian, points), gaussian.width, gaussian.logScale);
}

/** Writes Σ w, Σ w x [D] and Σ w x xᵀ [D, D] to `sums`. Such sums add. */
export function sumMoments(points: Float64Array, weights: Float64Array, sums?: Float64Array): Float64Array {
  const [count, width] = [weights.length, points.length / weights.length];
  const into = sums ?? new Float64Array(1 + width + width * width);
  into[0] = weights.reduce((sum, weight) => sum + weight, 0);
  multiply([1, count, width], weights, points, into.subarray(1));
  multiply([width, count, width], points, points, into.subarray(1 + width), TRANSPOSE_A | LOWER_ONLY, weights);
  denseKernels().mirrorLower(width, into.subarray(1 + width));
  return into;
}

/** With the ridge. A `prior` counts as so many more points, so that a few cannot make a spike. */
export function momentsOf(sums: Float64Array, width: number, prior?: Moments & { weight: number }): Moments {
  const [mass, more] = [sums[0], prior?.weight ?? 0];
  const mean = prior && !(mass > 0) ? prior.mean : sums.slice(1, 1 + width).map((sum) => sum / mass);
  const covariance = sums.slice(1 + width);
  for (let i = 0, at = 0; i < width; i++) {
    for (let j = 0; j < width; j++, at++)
      covariance[at] =
        (covariance[at] - mass * mean[i] * mean[j] + more * (prior?.covariance[at] ?? 0)) / (mass + more);
  }
  addToDiagonal(width, covariance, RIDGE);
  return { mean, covariance };
}
