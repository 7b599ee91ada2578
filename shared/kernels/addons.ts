// Where the compiled kernels are kept: one addon for each folder of C files and each instruction set.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export type NativeSet = 'portable' | 'avx2' | 'avx512';

/** The compiler's flags for each set, in the order of the processor probe's levels. */
export const SET_FLAGS: Record<NativeSet, string[]> = {
  portable: [],
  avx2: ['-mavx2', '-mfma'],
  avx512: ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma'],
};

export const COMMON_FLAGS = [
  ...['-O3', '-std=gnu11', '-shared', '-fPIC', '-fvisibility=hidden', '-fno-math-errno', '-Wall'],
  ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
];

export interface Addon {
  family: string;
  set: NativeSet;
}

/** It says which sets the processor can run. */
export const PROBE: Addon = { family: 'cpu', set: 'portable' };

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const SOURCES = join(ROOT, 'shared', 'kernels');

let sources: { files: string[]; digest: string } | undefined;

/** The digest names the folder of the addons, so that no release loads another's. */
function readSources(): { files: string[]; digest: string } {
  if (sources) return sources;
  const all = existsSync(SOURCES) ? readdirSync(SOURCES, { recursive: true, encoding: 'utf8' }) : [];
  const files = all.filter((file) => /\.[ch]$/.test(file)).sort();
  const hash = createHash('sha256').update(JSON.stringify([process.platform, process.arch, COMMON_FLAGS, SET_FLAGS]));
  for (const file of files) hash.update(readFileSync(join(SOURCES, file)));
  sources = { files, digest: hash.digest('hex').slice(0, 16) };
  return sources;
}

const familyOf = (file: string): string => file.split(/[\\/]/)[0];

export function sourcesOf(family: string): string[] {
  const own = readSources().files.filter((file) => file.endsWith('.c') && familyOf(file) === family);
  return own.map((file) => join(SOURCES, file));
}

export function addonsOf(set: NativeSet): Addon[] {
  const families = new Set(readSources().files.flatMap((file) => (file.endsWith('.c') ? familyOf(file) : [])));
  return [...families].filter((family) => family !== PROBE.family).map((family) => ({ family, set }));
}

/** Inside the package, for an image that has no compiler. */
export function packageFolder(): string {
  return join(ROOT, 'build', readSources().digest);
}

/** The user's own, if there is a home to keep it in. */
export function cacheFolders(): string[] {
  try {
    const { XDG_CACHE_HOME: given = '' } = process.env;
    const cache = isAbsolute(given) ? given : join(homedir(), '.cache');
    return isAbsolute(cache) ? [join(cache, 'varistream', 'kernels', readSources().digest)] : [];
  } catch {
    return [];
  }
}

export function fileOf({ family, set }: Addon): string {
  return `${family}-${set}.node`;
}

export function findAddon(addon: Addon): string | undefined {
  return [packageFolder(), ...cacheFolders()].map((folder) => join(folder, fileOf(addon))).find(existsSync);
}
