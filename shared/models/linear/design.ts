// The matrix X of a linear model, dense or in compressed rows, and the products that the methods need of it.
import { denseKernels, LOWER_ONLY, multiply, TRANSPOSE_A } from '../../kernels/dense/index.js';

/** [count, width]. With `offsets`, row i has the distinct columns[offsets[i] … offsets[i + 1]) and their values. */
export type Design = { count: number; width: number; values: Float64Array } & (
  | { offsets: Uint32Array; columns: Uint32Array }
  | { offsets?: undefined; columns?: undefined }
);

export type SparseDesign = Design & { offsets: Uint32Array };

/** N(mean, covariance). A covariance as long as the mean is a diagonal. */
export interface Gaussian {
  mean: Float64Array;
  covariance: Float64Array;
}

/** Each row's f = xᵀβ is N(m, v). */
export interface Margins {
  m: Float64Array;
  v: Float64Array;
}

/** Dense products take this many rows at a time, so that their working memory stays small. */
const BLOCK_ROWS = 512;

export function packedLength(width: number): number {
  return (width * (width + 1)) / 2;
}

/** Visits the entries that are not zero, row by row. */
export function forEachEntry(design: Design, visit: (row: number, column: number, value: number) => void): void {
  const { count, width, values, offsets, columns } = design;
  for (let i = 0; i < count; i++) {
    const [start, end] = offsets ? [offsets[i], offsets[i + 1]] : [i * width, (i + 1) * width];
    for (let at = start; at < end; at++) if (values[at] !== 0) visit(i, columns ? columns[at] : at - start, values[at]);
  }
}

/** Xᵀ, in compressed rows. */
export function byColumn(design: Design): SparseDesign {
  const offsets = new Uint32Array(design.width + 1);
  forEachEntry(design, (_, j) => offsets[j + 1]++);
  for (let j = 0; j < design.width; j++) offsets[j + 1] += offsets[j];
  const next = offsets.slice();
  const [columns, values] = [new Uint32Array(offsets[design.width]), new Float64Array(offsets[design.width])];
  forEachEntry(design, (i, j, value) => {
    columns[next[j]] = i;
    values[next[j]++] = value;
  });
  return { count: design.width, width: design.count, offsets, columns, values };
}

export function toDense(design: Design): Design {
  if (!design.offsets) return design;
  const { count, width } = design;
  const values = new Float64Array(count * width);
  forEachEntry(design, (i, j, value) => {
    values[i * width + j] = value;
  });
  return { count, width, values };
}

export function pickRows(design: Design, picked: number[]): Design {
  const { width, offsets: from } = design;
  const startOf = (i: number): number => (from ? from[i] : i * width);
  const offsets = new Uint32Array(picked.length + 1);
  for (const [k, i] of picked.entries()) offsets[k + 1] = offsets[k] + startOf(i + 1) - startOf(i);
  const take = <Data extends Uint32Array | Float64Array>(all: Data, into: Data): Data => {
    for (const [k, i] of picked.entries()) into.set(all.subarray(startOf(i), startOf(i + 1)), offsets[k]);
    return into;
  };
  const values = take(design.values, new Float64Array(offsets[picked.length]));
  if (!design.offsets) return { count: picked.length, width, values };
  return {
    count: picked.length,
    width,
    values,
    offsets,
    columns: take(design.columns, new Uint32Array(values.length)),
  };
}

/** m = xᵀμ and v = xᵀΣx. */
export function marginsOf(design: Design, { mean, covariance }: Gaussian): Margins {
  const { count, width, values, offsets, columns } = design;
  const [m, v] = [new Float64Array(count), new Float64Array(count)];
  const isDiagonal = covariance.length === width;
  for (let i = 0; i < count; i++) {
    const [start, end] = offsets ? [offsets[i], offsets[i + 1]] : [i * width, (i + 1) * width];
    for (let a = start; a < end; a++) {
      const j = columns ? columns[a] : a - start;
      m[i] += values[a] * mean[j];
      if (isDiagonal) v[i] += values[a] * values[a] * covariance[j];
      else if (columns) {
        let across = 0;
        for (let b = start; b < a; b++) across += values[b] * covariance[j * width + columns[b]];
        v[i] += values[a] * (2 * across + values[a] * covariance[j * width + j]);
      }
    }
  }
  if (!isDiagonal && !columns) {
    const product = new Float64Array(Math.min(count, BLOCK_ROWS) * width);
    for (let from = 0; from < count; from += BLOCK_ROWS) {
      const [rows, block] = [Math.min(BLOCK_ROWS, count - from), values.subarray(from * width)];
      multiply([rows, width, width], block, covariance, product);
      denseKernels().dotRows(rows, width, block, product, v.subarray(from));
    }
  }
  // Rounding can take a tiny variance below zero.
  for (let i = 0; i < count; i++) if (v[i] < 0) v[i] = 0;
  return { m, v };
}

/** Adds the packed lower triangle of G = Σ w·xxᵀ, and after it g = Σ b·x, to `sums`. */
export function addSites(design: Design, w: Float64Array, b: Float64Array, sums: Float64Array): void {
  const { count, width, values, offsets, columns } = design;
  const g = sums.subarray(packedLength(width));
  for (let i = 0; i < count; i++) {
    const [start, end] = offsets ? [offsets[i], offsets[i + 1]] : [i * width, (i + 1) * width];
    for (let at = start; at < end; at++) g[columns ? columns[at] : at - start] += b[i] * values[at];
    if (!columns) continue;
    for (let at = start; at < end; at++) {
      const [j, weighed] = [columns[at], w[i] * values[at]];
      for (let other = start; other <= at; other++) {
        const k = columns[other];
        sums[j > k ? ((j * (j + 1)) >> 1) + k : ((k * (k + 1)) >> 1) + j] += weighed * values[other];
      }
    }
  }
  if (columns || count === 0) return;
  const gram = multiply(
    [width, count, width],
    values,
    values,
    new Float64Array(width * width),
    TRANSPOSE_A | LOWER_ONLY,
    w,
  );
  denseKernels().packLower(width, gram, 1, sums);
}
