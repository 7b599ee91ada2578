// Kernels that add, number, copy and check rows of numbers.
import { kernelFamily } from '../load.js';
import { putChanges, takeChanges } from './changes.js';
import { coarsen, widen } from './coarse.js';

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

/** Counts the values that are not zero. Given room for all values, it also writes those, and their places. */
function takeNonZeros(from: Float32Array, places: Uint32Array, values: Float32Array): number {
  let count = 0;
  for (let i = 0; i < from.length; i++) {
    if (from[i] === 0) continue;
    if (places.length > 0) [places[count], values[count]] = [i, from[i]];
    count++;
  }
  return count;
}

/** Writes the distinct values of `all` to `keys`, ascending, and each value's index there to `places`. Counts them. */
function numberKeys(all: Uint32Array, keys: Uint32Array, places: Uint32Array): number {
  const distinct = Uint32Array.from(new Set(all)).sort();
  const placeOf = new Map(Array.from(distinct, (key, place) => [key, place]));
  keys.set(distinct);
  for (let i = 0; i < all.length; i++) places[i] = placeOf.get(all[i]) as number;
  return distinct.length;
}

/** For each point, [points, width], the nearest of the centres and the squared distance to it. */
function findNearest(
  width: number,
  points: Float32Array,
  centres: Float32Array,
  nearest: Uint32Array,
  distances: Float32Array,
): void {
  for (let i = 0; i < points.length / width; i++) {
    for (let c = 0; c < centres.length / width; c++) {
      let distance = 0;
      for (let k = 0; k < width; k++) distance += (points[i * width + k] - centres[c * width + k]) ** 2;
      if (c === 0 || distance < distances[i]) [distances[i], nearest[i]] = [distance, c];
    }
  }
}

interface RowKernels {
  findNearest: typeof findNearest;
  clearBytes(bytes: Uint8Array): void;
  copyBytes(from: Uint8Array, to: Uint8Array, at: number): void;
  numberKeys: typeof numberKeys;
  takeNonZeros: typeof takeNonZeros;
  coarsen: typeof coarsen;
  widen: typeof widen;
  takeChanges: typeof takeChanges;
  putChanges: typeof putChanges;
  addRows(width: number, places: Uint32Array, from: Float32Array, scale: number, into: Float32Array): void;
  countNonFinite(values: Float32Array): number;
}

export const rowKernels = kernelFamily<RowKernels>('rows', {
  addRows,
  countNonFinite,
  numberKeys,
  takeNonZeros,
  findNearest,
  coarsen,
  widen,
  takeChanges,
  putChanges,
  clearBytes: (bytes) => bytes.fill(0),
  copyBytes: (from, to, at) => to.set(from, at),
});

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
