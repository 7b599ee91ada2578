// Gives a long-running process's unused memory back to the system.
import { memoryKernels } from '../kernels/memory/index.js';
import * as garbage from './garbage.js';
import type { Pool } from './pool.js';

/**
 * Collects on every thread, and then has glibc return its free pages. By itself it returns only those at the end of a
 * heap, so a process would keep the most that it ever needed, and that record is broken now and then.
 */
export async function releaseMemory(pool: Pool | undefined): Promise<void> {
  garbage.collectGarbage(undefined);
  if (pool) {
    const threads = pool.remote<typeof garbage>(new URL('./garbage.js', import.meta.url));
    // A busy thread may be passed over this time, but is unlikely to be for long.
    await Promise.all(Array.from({ length: pool.size }, () => threads.collectGarbage(undefined)));
  }
  memoryKernels().returnFreedMemory();
}
