// Slow, obvious algebra on arrays of rows, to check the fast kernels by another route.
import { expect } from 'vitest';

export function matrixOf(data, columns) {
  return Array.from({ length: data.length / columns }, (_, i) => [...data.slice(i * columns, (i + 1) * columns)]);
}

export function identity(n, scale = 1) {
  return Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => (i === j ? scale : 0)));
}

export function transpose(matrix) {
  return matrix[0].map((_, j) => matrix.map((row) => row[j]));
}

export function times(...matrices) {
  return matrices.reduce((a, b) => a.map((row) => b[0].map((_, j) => row.reduce((sum, x, k) => sum + x * b[k][j], 0))));
}

/** Gauss-Jordan elimination without pivoting: for triangular and positive definite matrices. */
function eliminate(matrix) {
  const n = matrix.length;
  const rows = identity(n).map((unit, i) => [...matrix[i], ...unit]);
  let logPivots = 0;
  for (let k = 0; k < n; k++) {
    const pivot = rows[k][k];
    logPivots += Math.log(pivot);
    rows[k] = rows[k].map((x) => x / pivot);
    for (let i = 0; i < n; i++) if (i !== k) rows[i] = rows[i].map((x, j, row) => x - row[k] * rows[k][j]);
  }
  return { inverse: rows.map((row) => row.slice(n)), logPivots };
}

export const invert = (matrix) => eliminate(matrix).inverse;
export const logDeterminant = (matrix) => eliminate(matrix).logPivots;

/** Every entry is within `tolerance`, taken as relative where the wanted entry is above 1. */
export function expectClose(found, wanted, tolerance) {
  expect(found.length).toBe(wanted.length);
  const at = wanted.findIndex((x, i) => !(Math.abs(found[i] - x) <= tolerance * Math.max(1, Math.abs(x))));
  expect(at, `entry ${at} is ${found[at]}, not ${wanted[at]}`).toBe(-1);
}
