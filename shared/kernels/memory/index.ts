// Shared memory, and hints to the allocator. Hints that change speed and never a result, so their twins do nothing.
import { kernelFamily } from '../load.js';

interface MemoryKernels {
  preferHugePages(bytes: Uint8Array): void;
  keepFreedMemory(largestBlock: number, mostKept: number): void;
  returnFreedMemory(): void;
}

export const memoryKernels = kernelFamily<MemoryKernels>('memory', {
  preferHugePages: () => undefined,
  keepFreedMemory: () => undefined,
  returnFreedMemory: () => undefined,
});

const HUGE_PAGE_BYTES = 2 ** 21;

/** Zeroed. A table that is read at random misses the address cache on every row, unless it has huge pages. */
export function sharedMemory(bytes: number): SharedArrayBuffer {
  const buffer = new SharedArrayBuffer(bytes);
  if (bytes >= HUGE_PAGE_BYTES) memoryKernels().preferHugePages(new Uint8Array(buffer));
  return buffer;
}
