import { afterAll, beforeAll, describe } from 'vitest';
import { activeKernelSet, availableKernelSets, useKernelSet } from '#shared/kernels/load';

/** Runs a suite once on each kernel set that this machine has. In CI the C kernels must be among them. */
export function describeEachKernelSet(name, suite) {
  const sets = availableKernelSets();
  if (process.env.CI && !sets.includes('portable')) throw new Error('The C kernels are not built.');
  for (const set of sets) {
    describe(`${name} (${set})`, () => {
      const before = activeKernelSet();
      beforeAll(() => void useKernelSet(set));
      afterAll(() => void useKernelSet(before));
      suite(set);
    });
  }
}
