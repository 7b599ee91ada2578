// Shared memory, and hints to the allocator. Hints that change speed and never a result, so their twins do nothing.
import { kernelFamily } from '../load.js';

interface MemoryKernels {
  /** Returns where the first huge page would start. */
  preferHugePages(bytes: Uint8Array): number;
  keepFreedMemory(largestBlock: number, mostKept: number): void;
}

export const memoryKernels = kernelFamily<MemoryKernels>('memory', {
  preferHugePages: () => 0,
  keepFreedMemory: () => undefined,
});

const HUGE_PAGE_BYTES = 2 ** 21;

/** Zeroed. A table that is read at random misses the address cache on every row, unless it has huge pages. */
export function sharedMemory(bytes: number): SharedArrayBuffer {
  const buffer = new SharedArrayBuffer(bytes);
  if (bytes >= HUGE_PAGE_BYTES) memoryKernels().preferHugePages(new Uint8Array(buffer));
  return buffer;
}

/** As `sharedMemory`, but one thread's own, and wholly in huge pages from a quarter of one on. */
export function tableMemory(bytes: number): Uint8Array {
  if (bytes < HUGE_PAGE_BYTES / 4) return new Uint8Array(bytes);
  const memory = Buffer.allocUnsafeSlow((Math.ceil(bytes / HUGE_PAGE_BYTES) + 1) * HUGE_PAGE_BYTES);
  return new Uint8Array(memory.buffer, memoryKernels().preferHugePages(memory), bytes).fill(0);
}
