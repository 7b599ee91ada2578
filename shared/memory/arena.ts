// Arena allocation for the arrays of one step.
import { sharedMemory } from '../kernels/memory/index.js';
import { bytesOf, rowKernels } from '../kernels/rows/index.js';
import { type Numbers, type NumbersType, typeOf } from './tensors.js';

const CACHE_LINE_BYTES = 64;

/** Hands out zeroed arrays from one reusable buffer, so that a step allocates nothing and crosses threads uncopied. */
export class Arena {
  /** Bytes asked for so far. Past the buffer's size arrays come from the heap, and the owner should enlarge it. */
  wantedBytes = 0;

  constructor(private readonly buffer: ArrayBufferLike = new ArrayBuffer(0)) {}

  zeros<Data extends Numbers>(type: NumbersType<Data>, length: number): Data {
    const data = this.take(type, length);
    if (data.buffer === this.buffer) rowKernels().clearBytes(bytesOf(data));
    return data;
  }

  copy<Data extends Numbers>(from: Data): Data {
    const data = this.take(typeOf(from), from.length);
    rowKernels().copyBytes(bytesOf(from), bytesOf(data), 0);
    return data;
  }

  /** Not zeroed. */
  take<Data extends Numbers>(type: NumbersType<Data>, length: number): Data {
    const start = this.wantedBytes;
    this.wantedBytes += Math.ceil((length * type.BYTES_PER_ELEMENT) / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
    return this.wantedBytes > this.buffer.byteLength ? new type(length) : new type(this.buffer, start, length);
  }
}

/** Shared memory behind a series of arenas. It grows to the largest need it has been told of. */
export class ArenaMemory {
  buffer = new SharedArrayBuffer(0);

  fit(wantedBytes: number): void {
    if (wantedBytes > this.buffer.byteLength)
      this.buffer = sharedMemory(CACHE_LINE_BYTES * Math.ceil((wantedBytes * 1.5) / CACHE_LINE_BYTES));
  }
}
