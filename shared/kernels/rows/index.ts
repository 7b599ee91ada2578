import { kernelFamily } from '../load.js';

type Floats = Float32Array | Float64Array;

/** into[places[i], :] += scale · from[i, :] */
export function addRows(width: number, places: Uint32Array, from: Floats, scale: number, into: Floats): void {
  for (let i = 0; i < places.length; i++) {
    const row = places[i] * width;
    for (let k = 0; k < width; k++) into[row + k] += scale * from[i * width + k];
  }
}

export function countNonFinite(values: Floats): number {
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) count++;
  return count;
}

interface RowKernels {
  addRows(width: number, places: Uint32Array, from: Float32Array, scale: number, into: Float32Array): void;
  countNonFinite(values: Float32Array): number;
}

export const rowKernels = kernelFamily<RowKernels>('rows', { addRows, countNonFinite });
