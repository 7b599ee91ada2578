// A Gaussian posterior from its rows' sums G and g, and a Gaussian prior.
import { denseKernels } from '../../kernels/dense/index.js';
import { inverseFromFactor, invertCholesky } from '../numerics/cholesky.js';
import { type Gaussian, packedLength } from './design.js';

/** Writes the inverse, and returns the log determinant of the matrix, which it may change. */
export function invert(width: number, matrix: Float64Array, inverse: Float64Array): number {
  const factorInverse = new Float64Array(width * width);
  const { logDeterminant } = invertCholesky(width, matrix, factorInverse);
  inverseFromFactor(width, factorInverse, inverse);
  return logDeterminant;
}

export function applyMatrix(matrix: Float64Array, vector: Float64Array): Float64Array {
  const width = vector.length;
  const product = new Float64Array(matrix.length / width);
  for (let j = 0; j < product.length; j++) {
    let sum = 0;
    for (let k = 0; k < width; k++) sum += matrix[j * width + k] * vector[k];
    product[j] = sum;
  }
  return product;
}

export function unpackSums(width: number, sums: Float64Array): { gram: Float64Array; shift: Float64Array } {
  const gram = new Float64Array(width * width);
  denseKernels().unpackSymmetric(width, sums, 1, gram);
  return { gram, shift: sums.subarray(packedLength(width), packedLength(width) + width) };
}

export function variancesOf({ mean, covariance }: Gaussian): Float64Array {
  const stride = covariance.length === mean.length ? 1 : mean.length + 1;
  return mean.map((_, j) => covariance[j * stride]);
}

/** Under the prior N(0, diag(scales²)): Σ = (Σ₀⁻¹ + G)⁻¹ and μ = Σg. Returns log det Σ⁻¹. */
export function solveGaussian(sums: Float64Array, scales: Float64Array, { mean, covariance }: Gaussian): number {
  const width = scales.length;
  const { gram, shift } = unpackSums(width, sums);
  for (let j = 0; j < width; j++) gram[j * width + j] += scales[j] ** -2;
  const logPrecision = invert(width, gram, covariance);
  mean.set(applyMatrix(covariance, shift));
  return logPrecision;
}

/** KL(q ‖ N(0, diag(scales²))) */
export function gaussianDivergence(q: Gaussian, logPrecision: number, scales: Float64Array): number {
  const terms = variancesOf(q).map((v, j) => (v + q.mean[j] ** 2) / scales[j] ** 2 - 1 + 2 * Math.log(scales[j]));
  return terms.reduce((sum, term) => sum + term, logPrecision) / 2;
}
