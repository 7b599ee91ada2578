// A pool of shared buffers for the inputs of tasks.
import { sharedMemory } from '../kernels/memory/index.js';

/** Shared memory for tasks' inputs, used again and again. Posting an input would copy it twice. */
export class SharedBufferPool {
  private readonly spare: ArrayBufferLike[] = [];
  private readonly lent = new WeakSet<ArrayBufferLike>();

  constructor(private readonly mostBytes: number) {}

  /** Not zeroed. A need above `mostBytes` gets ordinary memory. */
  take(bytes: number): Buffer {
    if (bytes > this.mostBytes) return Buffer.allocUnsafeSlow(bytes);
    const memory = this.spare.pop() ?? sharedMemory(this.mostBytes);
    this.lent.add(memory);
    return Buffer.from(memory, 0, bytes);
  }

  isLent({ buffer }: Uint8Array): boolean {
    return this.lent.has(buffer);
  }

  /** Takes back the memory under a view, if it is the pool's. */
  release({ buffer }: Uint8Array): void {
    if (this.lent.delete(buffer)) this.spare.push(buffer);
  }

  /** The memory is `use`'s until that settles. */
  async withBuffer<Result>(bytes: number, use: (memory: Buffer) => Promise<Result>): Promise<Result> {
    const memory = this.take(bytes);
    const result = await use(memory);
    this.release(memory);
    return result;
  }
}
