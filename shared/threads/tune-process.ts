// Settings of the allocator and the garbage collector.
import { setFlagsFromString } from 'node:v8';
import { memoryKernels } from '../kernels/memory/index.js';

/** The first is the most that glibc allows. */
const [LARGEST_REUSED_BYTES, MOST_KEPT_BYTES] = [32 * 2 ** 20, 128 * 2 ** 20];
const HEAP_GROWTH_PERCENT = 300;
/** A changed flag voids Node's cache of compiled built-ins, which would slow the threads' start. */
const START_UP_MS = 1500;

/**
 * For a process that moves gigabytes through short-lived buffers. Otherwise glibc returns each to the system and takes
 * it back a page fault at a time, and V8, which weighs them against its small heap, collects in full every few.
 * It affects the whole process, so the library leaves it to commands.
 */
export function tuneProcess(): void {
  memoryKernels().keepFreedMemory(LARGEST_REUSED_BYTES, MOST_KEPT_BYTES);
  setTimeout(() => setFlagsFromString(`--heap-growing-percent=${HEAP_GROWTH_PERCENT}`), START_UP_MS).unref();
}
