// A pool of shared buffers for the inputs of tasks.
import { sharedMemory } from '../kernels/memory/index.js';

/** Shared memory for tasks' inputs, used again and again. Posting an input would copy it twice. */
export class SharedBufferPool {
  private readonly spare: Buffer[] = [];

  constructor(private readonly mostBytes: number) {}

  /** The memory is `use`'s until that settles, and is not zeroed. A need above `mostBytes` gets ordinary memory. */
  async withBuffer<Result>(bytes: number, use: (memory: Buffer) => Promise<Result>): Promise<Result> {
    if (bytes > this.mostBytes) return use(Buffer.allocUnsafeSlow(bytes));
    const memory = this.spare.pop() ?? Buffer.from(sharedMemory(this.mostBytes));
    const result = await use(memory.subarray(0, bytes));
    this.spare.push(memory);
    return result;
  }
}
