// Twins of the kernels for matrix products and factors.
import { ADD, LOWER_ONLY, type Reals, TRANSPOSE_A, TRANSPOSE_B } from './flags.js';

/** C[rows, columns] = A[rows, inner] · diag(weights) · B[inner, columns], in one precision. No weights means ones. */
export function multiply(
  rows: number,
  inner: number,
  columns: number,
  a: Reals,
  b: Reals,
  c: Reals,
  flags: number,
  weights: Float64Array,
): void {
  const [aRow, aInner] = flags & TRANSPOSE_A ? [1, rows] : [inner, 1];
  const [bInner, bColumn] = flags & TRANSPOSE_B ? [1, inner] : [columns, 1];
  const row = new Float64Array(inner);
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < inner; k++) row[k] = a[i * aRow + k * aInner] * (weights.length > 0 ? weights[k] : 1);
    const end = flags & LOWER_ONLY ? Math.min(i + 1, columns) : columns;
    for (let j = 0; j < end; j++) {
      let sum = flags & ADD ? c[i * columns + j] : 0;
      for (let k = 0, at = j * bColumn; k < inner; k++, at += bInner) sum += row[k] * b[at];
      c[i * columns + j] = sum;
    }
  }
}

/**
 * Writes L⁻¹, where LLᵀ is the Cholesky factorisation of a symmetric matrix, of which the upper triangle is read.
 * Returns the matrix's log determinant, or NaN if it is not positive definite.
 */
export function invertFactor(n: number, matrix: Float64Array, inverse: Float64Array): number {
  const factor = new Float64Array(n * n);
  let logDeterminant = 0;
  inverse.fill(0, 0, n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[j * n + i];
      for (let k = 0; k < j; k++) rest -= factor[i * n + k] * factor[j * n + k];
      if (j === i && !(rest > 0 && rest < Infinity)) return Number.NaN;
      factor[i * n + j] = j === i ? Math.sqrt(rest) : rest / factor[j * n + j];
    }
    logDeterminant += 2 * Math.log(factor[i * n + i]);
    inverse[i * n + i] = 1;
    for (let k = 0; k < i; k++)
      for (let j = 0; j <= k; j++) inverse[i * n + j] -= factor[i * n + k] * inverse[k * n + j];
    for (let j = 0; j <= i; j++) inverse[i * n + j] /= factor[i * n + i];
  }
  return logDeterminant;
}

/** Copies the lower triangle over the upper. */
export function mirrorLower(n: number, matrix: Float64Array): void {
  for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) matrix[j * n + i] = matrix[i * n + j];
}

/** matrix = scale · the symmetric matrix whose lower triangle is packed, row after row. */
export function unpackSymmetric(n: number, packed: Reals, scale: number, matrix: Float64Array): void {
  for (let i = 0, at = 0; i < n; i++) for (let j = 0; j <= i; j++) matrix[i * n + j] = scale * packed[at++];
  mirrorLower(n, matrix);
}

/** packed = the matrix's lower triangle + keep · packed */
export function packLower(n: number, matrix: Reals, keep: number, packed: Reals): void {
  for (let i = 0, at = 0; i < n; i++)
    for (let j = 0; j <= i; j++, at++) packed[at] = matrix[i * n + j] + keep * packed[at];
}

export interface MultiplySparseArguments {
  rows: number;
  width: number;
  offsets: Uint32Array;
  columns: Uint32Array;
  values: Float32Array;
  byColumn: Float32Array;
  byRow: Float32Array;
  transposed: 0 | 1;
}

/** With X in compressed rows: byRow += X · byColumn, or, if `transposed` is 1, byColumn += Xᵀ · byRow. */
export function multiplySparse(given: MultiplySparseArguments): void {
  const { rows, width, offsets, columns, values, byColumn, byRow, transposed } = given;
  for (let i = 0; i < rows; i++) {
    for (let at = offsets[i]; at < offsets[i + 1]; at++) {
      const [row, column] = [i * width, columns[at] * width];
      if (transposed) for (let k = 0; k < width; k++) byColumn[column + k] += values[at] * byRow[row + k];
      else for (let k = 0; k < width; k++) byRow[row + k] += values[at] * byColumn[column + k];
    }
  }
}
