// Word counts are nearly all of a topic model's traffic, and their sampling noise is far above bfloat16's rounding.
import { rowKernels } from '../kernels/rows/index.js';
import type { Numbers } from '../models/tensors.js';
import type { FrameArray } from './frame.js';
import type { Room } from './recycler.js';

/** What a tensor or a statistic travels as. */
export function toWire({ data, isCoarse }: { data: Numbers; isCoarse?: boolean }, room: Room): FrameArray {
  if (!isCoarse || !(data instanceof Float32Array)) return data;
  const { buffer, byteOffset } = room(Uint16Array.BYTES_PER_ELEMENT * data.length);
  const coarse = new Uint16Array(buffer, byteOffset, data.length);
  rowKernels().coarsen(data, coarse);
  return coarse;
}

export function fromWire(array: FrameArray, room: Room): Numbers {
  if (!(array instanceof Uint16Array)) return array as Numbers;
  const { buffer, byteOffset } = room(Float32Array.BYTES_PER_ELEMENT * array.length);
  const data = new Float32Array(buffer, byteOffset, array.length);
  rowKernels().widen(array, data);
  return data;
}
