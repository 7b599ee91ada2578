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

/**
 * Writes the distinct values of `all` to `keys` in order of appearance, and each value's index there to `places`.
 * `table` is zero before and after. Returns the number of keys, or else minus the length that the table needs.
 */
function numberKeys(all: Uint32Array, table: Uint32Array, keys: Uint32Array, places: Uint32Array): number {
  const needed = all.reduce((most, key) => Math.max(most, key + 1), 0);
  if (needed > table.length) return -needed;
  let count = 0;
  for (let i = 0; i < all.length; i++) {
    if (table[all[i]] === 0) {
      keys[count++] = all[i];
      table[all[i]] = count;
    }
    places[i] = table[all[i]] - 1;
  }
  for (let i = 0; i < count; i++) table[keys[i]] = 0;
  return count;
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
  copyBytes(from: Uint8Array, to: Uint8Array): void;
  numberKeys: typeof numberKeys;
  addRows(width: number, places: Uint32Array, from: Float32Array, scale: number, into: Float32Array): void;
  countNonFinite(values: Float32Array): number;
}

export const rowKernels = kernelFamily<RowKernels>('rows', {
  addRows,
  countNonFinite,
  numberKeys,
  findNearest,
  clearBytes: (bytes) => bytes.fill(0),
  copyBytes: (from, to) => to.set(from),
});

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
