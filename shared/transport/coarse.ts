// Word counts on the wire, as bfloat16.
// Word counts are nearly all of a topic model's traffic, and their sampling noise is far above bfloat16's rounding.
import { rowKernels } from '../kernels/rows/index.js';
import type { Allocate } from '../memory/buffer-pool.js';
import type { Numbers } from '../memory/tensors.js';
import type { FrameArray } from './frame.js';

/** What a tensor or a statistic travels as. */
export function toWire({ data, isCoarse }: { data: Numbers; isCoarse?: boolean }, allocate: Allocate): FrameArray {
  if (!isCoarse || !(data instanceof Float32Array)) return data;
  const { buffer, byteOffset } = allocate(Uint16Array.BYTES_PER_ELEMENT * data.length);
  const coarse = new Uint16Array(buffer, byteOffset, data.length);
  rowKernels().coarsen(data, coarse);
  return coarse;
}

export function fromWire(array: FrameArray, allocate: Allocate): Numbers {
  if (!(array instanceof Uint16Array)) return array as Numbers;
  const { buffer, byteOffset } = allocate(Float32Array.BYTES_PER_ELEMENT * array.length);
  const data = new Float32Array(buffer, byteOffset, array.length);
  rowKernels().widen(array, data);
  return data;
}
