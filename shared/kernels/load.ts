// Chooses between the builds of the C kernels and their TypeScript twins, and loads them.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { InputError } from '../errors.js';

export type KernelSet = 'avx512' | 'avx2' | 'portable' | 'typescript';

/** In the order of the CPU probe's levels. */
const NATIVE_SETS: KernelSet[] = ['portable', 'avx2', 'avx512'];

const require = createRequire(import.meta.url);
const families = new Set<string>();
let active: KernelSet | undefined;

function addonPath(family: string, set: KernelSet): string {
  return fileURLToPath(new URL(`../../../build/${family}-${set}.node`, import.meta.url));
}

function vectorLevel(): number {
  try {
    return (require(addonPath('cpu', 'portable')) as { vectorLevel(): number }).vectorLevel();
  } catch {
    return -1; // not built, or built for another machine
  }
}

/** The sets that are built and that this CPU can run, fastest first. */
export function availableKernelSets(): KernelSet[] {
  const isBuilt = (set: KernelSet): boolean => [...families].every((family) => existsSync(addonPath(family, set)));
  const native = NATIVE_SETS.slice(0, vectorLevel() + 1).filter(isBuilt);
  return [...native.reverse(), 'typescript'];
}

/** Switches this thread, and pools started from it afterwards, to a set. */
export function useKernelSet(name: string): KernelSet {
  const available = availableKernelSets();
  const set = available.find((candidate) => candidate === name);
  if (!set) throw new InputError(`VARISTREAM_KERNELS is "${name}", but this machine can run: ${available.join(', ')}.`);
  active = set;
  return set;
}

export function activeKernelSet(): KernelSet {
  return active ?? useKernelSet(process.env.VARISTREAM_KERNELS || availableKernelSets()[0]);
}

/** Pairs the C files in `shared/kernels/<family>` with their twins. The result gives whichever set is active. */
export function kernelFamily<Kernels extends object>(family: string, twins: Kernels): (set?: KernelSet) => Kernels {
  families.add(family);
  const loaded: Partial<Record<KernelSet, Kernels>> = { typescript: twins };
  return (set = activeKernelSet()) => {
    loaded[set] ??= require(addonPath(family, set)) as Kernels;
    return loaded[set];
  };
}
