// Chooses between the builds of the C kernels and their TypeScript twins, and loads them. The set that a process needs
// is compiled on first use, so that an install has no script to run.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { InputError, messageOf, RunError } from '../errors.js';
import { type Addon, addonsOf, findAddon, type NativeSet, PROBE, SET_FLAGS } from './addons.js';

export type KernelSet = NativeSet | 'typescript';

const require = createRequire(import.meta.url);
let active: KernelSet | undefined;
let runnable: NativeSet[] | undefined;
/** Why the C kernels cannot be had. */
let obstacle = process.platform === 'win32' ? 'they are not built on Windows; use WSL' : undefined;

/** Whether the addons are all there, after compiling those that are not. */
function provide(addons: Addon[]): boolean {
  const missing = addons.filter((addon) => !findAddon(addon));
  if (missing.length === 0) return true;
  if (obstacle) return false;
  if (process.stderr.isTTY && !missing.includes(PROBE)) process.stderr.write('Compiling the C kernels, this once.\n');
  const program = fileURLToPath(new URL('./first-use.js', import.meta.url));
  const env = { ...process.env, NODE_OPTIONS: '' };
  const { status, stdout } = spawnSync(process.execPath, [program, JSON.stringify(missing)], { encoding: 'utf8', env });
  if (status !== 0) obstacle = stdout || 'their build was interrupted';
  return status === 0;
}

function loadAddon<Kernels>(addon: Addon): Kernels {
  const path = findAddon(addon);
  try {
    return require(path ?? '');
  } catch (error) {
    const cure = path ? `Delete ${path}, and it is built again.` : 'It was removed; run the command again.';
    throw new RunError(`Cannot load the ${addon.family} kernels (${messageOf(error).split('\n')[0]}). ${cure}`);
  }
}

/** The C sets that this processor can run, fastest first; none without a way to build them. */
export function runnableKernelSets(): NativeSet[] {
  if (runnable) return runnable;
  let level = -1;
  try {
    if (provide([PROBE])) level = loadAddon<{ vectorLevel(): number }>(PROBE).vectorLevel();
  } catch (error) {
    obstacle = messageOf(error).replace(/\.$/, '');
  }
  runnable = (Object.keys(SET_FLAGS) as NativeSet[]).slice(0, level + 1).reverse();
  return runnable;
}

/** Every set that this machine can run, fastest first. It compiles them all. */
export function availableKernelSets(): KernelSet[] {
  return [...runnableKernelSets().filter((set) => provide(addonsOf(set))), 'typescript'];
}

/** Switches this thread, and pools started from it afterwards, to a set. */
export function useKernelSet(name: string): KernelSet {
  const set =
    name === 'typescript' ? name : runnableKernelSets().find((each) => each === name && provide(addonsOf(each)));
  if (set) active = set;
  else if (obstacle)
    throw new InputError(`VARISTREAM_KERNELS is "${name}", but those kernels cannot run: ${obstacle}.`);
  else {
    const sets = [...runnableKernelSets(), 'typescript'].join(', ');
    throw new InputError(`VARISTREAM_KERNELS is "${name}", but this machine can run: ${sets}.`);
  }
  return set;
}

export function activeKernelSet(): KernelSet {
  const fastest = (): KernelSet => runnableKernelSets().find((set) => provide(addonsOf(set))) ?? 'typescript';
  return active ?? useKernelSet(process.env.VARISTREAM_KERNELS || fastest());
}

export function warnOfSlowKernels(warn: (message: string) => void): void {
  if (activeKernelSet() !== 'typescript') return;
  const why = obstacle ?? 'VARISTREAM_KERNELS asks for these';
  warn(
    `Running on the TypeScript kernels, which are over ten times slower than the C ones: ${why}. See \`varistream build-kernels\`.`,
  );
}

/** Pairs the C files in `shared/kernels/<family>` with their twins. The result gives whichever set is active. */
export function kernelFamily<Kernels extends object>(family: string, twins: Kernels): (set?: KernelSet) => Kernels {
  const loaded: Partial<Record<KernelSet, Kernels>> = { typescript: twins };
  return (set = activeKernelSet()) => {
    loaded[set] ??= loadAddon<Kernels>({ family, set: set as NativeSet });
    return loaded[set];
  };
}
