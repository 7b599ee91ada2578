// Cholesky factors and inverses of symmetric positive definite matrices.
import { RunError } from '../../errors.js';
import { A_UPPER, B_LOWER, denseKernels, LOWER_ONLY, multiply, TRANSPOSE_A } from '../../kernels/dense/index.js';

/** The first ridge tried on a matrix that is singular to rounding, as a share of its largest diagonal entry. */
const LEAST_RIDGE = 1e-12;

export interface Factored {
  logDeterminant: number;
  /** What had to be added to the diagonal. */
  ridge: number;
}

export function addToDiagonal(n: number, matrix: Float64Array, amount: number): void {
  for (let i = 0; i < n; i++) matrix[i * n + i] += amount;
}

/**
 * Writes L⁻¹, for a symmetric matrix LLᵀ, to `inverse`. While the factorisation fails, a ridge that grows tenfold
 * is added to the matrix, in place.
 */
export function invertCholesky(n: number, matrix: Float64Array, inverse: Float64Array): Factored {
  for (let ridge = 0; Number.isFinite(ridge); ) {
    const logDeterminant = denseKernels().invertFactor(n, matrix, inverse);
    if (!Number.isNaN(logDeterminant)) return { logDeterminant, ridge };
    let largest = 0;
    for (let i = 0; i < n; i++) largest = Math.max(largest, Math.abs(matrix[i * n + i]));
    const more = ridge === 0 ? LEAST_RIDGE * (largest === 0 ? 1 : largest) : 9 * ridge;
    addToDiagonal(n, matrix, more);
    ridge += more;
  }
  throw new RunError(
    'Training diverged: a matrix is not finite. The last checkpoint is intact. Try the default settings.',
  );
}

/** Writes (LLᵀ)⁻¹ = L⁻ᵀL⁻¹, given L⁻¹. */
export function inverseFromFactor(n: number, factorInverse: Float64Array, inverse: Float64Array): Float64Array {
  multiply([n, n, n], factorInverse, factorInverse, inverse, TRANSPOSE_A | A_UPPER | B_LOWER | LOWER_ONLY);
  denseKernels().mirrorLower(n, inverse);
  return inverse;
}
