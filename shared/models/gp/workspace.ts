// Working memory of the Gaussian process engine.
import type { Numbers, NumbersType } from '../../memory/tensors.js';

/** Working arrays by name, kept between calls so that a step neither allocates nor clears megabytes. */
export class Workspace {
  private readonly buffers = new Map<string, ArrayBuffer>();

  /** It holds whatever its last user left, and is good until the name is asked for again. */
  array<Data extends Numbers>(name: string, type: NumbersType<Data>, length: number): Data {
    let buffer = this.buffers.get(name);
    if (!buffer || buffer.byteLength < length * type.BYTES_PER_ELEMENT) {
      buffer = new ArrayBuffer(Math.ceil(length * 1.25) * type.BYTES_PER_ELEMENT);
      this.buffers.set(name, buffer);
    }
    return new type(buffer, 0, length);
  }

  doubles(name: string, length: number): Float64Array {
    return this.array<Float64Array>(name, Float64Array, length);
  }

  zeros(name: string, length: number): Float64Array {
    return this.doubles(name, length).fill(0);
  }
}
