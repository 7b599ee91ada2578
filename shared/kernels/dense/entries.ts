// Twins of the kernels that work on each entry or row of a matrix.
import { COVARIANCE_FAMILIES, type Reals } from './flags.js';

/** into = scale · from + keep · into, in any mix of precisions. With keep = 0, `into` is not read. */
export function combine(count: number, scale: number, from: Reals, keep: number, into: Reals): void {
  for (let i = 0; i < count; i++) into[i] = scale * from[i] + (keep === 0 ? 0 : keep * into[i]);
}

/** dots[i] = a[i, :] · b[i, :] */
export function dotRows(rows: number, width: number, a: Reals, b: Reals, dots: Float64Array): void {
  for (let i = 0; i < rows; i++) {
    let sum = 0;
    for (let k = i * width; k < (i + 1) * width; k++) sum += a[k] * b[k];
    dots[i] = sum;
  }
}

export function multiplyEntries(count: number, by: Reals, into: Float64Array): void {
  for (let i = 0; i < count; i++) into[i] *= by[i];
}

/** into[i, :] = from[places[i], :] */
export function takeRows(width: number, places: Uint32Array, from: Reals, into: Reals): void {
  for (let i = 0; i < places.length; i++)
    into.set(from.subarray(places[i] * width, (places[i] + 1) * width), i * width);
}

/** into[places[i], :] += scales[i] · from[i, :] */
export function addScaledRows(
  width: number,
  places: Uint32Array,
  from: Reals,
  scales: Float64Array,
  into: Reals,
): void {
  for (let i = 0; i < places.length; i++) {
    for (let k = 0; k < width; k++) into[places[i] * width + k] += scales[i] * from[i * width + k];
  }
}

/** dots[i, n] = byRow[i, :] · table[picks[i, n], :], with `each` picks to a row. */
export function dotPicked(
  rows: number,
  each: number,
  width: number,
  picks: Uint32Array,
  byRow: Float64Array,
  table: Float64Array,
  dots: Float64Array,
): void {
  for (let at = 0; at < rows * each; at++) {
    const [row, picked] = [Math.floor(at / each) * width, picks[at] * width];
    dots[at] = 0;
    for (let k = 0; k < width; k++) dots[at] += byRow[row + k] * table[picked + k];
  }
}

export interface AddPickedArguments {
  rows: number;
  each: number;
  width: number;
  picks: Uint32Array;
  scales: Float64Array;
  byRow: Reals;
  table: Reals;
  transposed: 0 | 1;
}

/** byRow[i, :] += scales[i, n] · table[picks[i, n], :], or, if `transposed` is 1, the other way round. */
export function addPicked(given: AddPickedArguments): void {
  const { rows, each, width, picks, scales, byRow, table, transposed } = given;
  for (let at = 0; at < rows * each; at++) {
    if (scales[at] === 0) continue;
    const [row, picked] = [Math.floor(at / each) * width, picks[at] * width];
    if (transposed) for (let k = 0; k < width; k++) table[picked + k] += scales[at] * byRow[row + k];
    else for (let k = 0; k < width; k++) byRow[row + k] += scales[at] * table[picked + k];
  }
}

export interface CovariancesArguments {
  rows: number;
  columns: number;
  family: number;
  variance: number;
  rowNorms: Float64Array;
  columnNorms: Float64Array;
  values: Float64Array;
  slopes: Float64Array;
}

/**
 * Turns the inner products x·z in `values` into covariances k(r), where r² = |x|² + |z|² − 2x·z, and writes
 * −2 ∂k/∂r² to `slopes` (Rasmussen & Williams 2006, section 4.2). `family` indexes COVARIANCE_FAMILIES.
 */
export function covariances(given: CovariancesArguments): void {
  const { rows, columns, family, variance, rowNorms, columnNorms, values, slopes } = given;
  const name = COVARIANCE_FAMILIES[family];
  for (let i = 0, at = 0; i < rows; i++) {
    for (let k = 0; k < columns; k++, at++) {
      const r2 = Math.max(rowNorms[i] + columnNorms[k] - 2 * values[at], 0);
      if (name === 'squared-exponential') {
        values[at] = variance * Math.exp(-r2 / 2);
        slopes[at] = values[at];
      } else {
        const u = Math.sqrt((name === 'matern32' ? 3 : 5) * r2);
        const decay = variance * Math.exp(-u);
        values[at] = decay * (name === 'matern32' ? 1 + u : 1 + u + (u * u) / 3);
        slopes[at] = decay * (name === 'matern32' ? 3 : (5 / 3) * (1 + u));
      }
    }
  }
}
