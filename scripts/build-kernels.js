// Compiles each folder of shared/kernels into one addon per instruction set: build/FAMILY-SET.node.
// With --optional a failure only warns, since the TypeScript twins can stand in.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const root = fileURLToPath(new URL('..', import.meta.url));
const sources = join(root, 'shared', 'kernels');
const output = join(root, 'build');

/** @type {Record<string, string[]>} */
const SETS =
  process.arch === 'x64'
    ? { portable: [], avx2: ['-mavx2', '-mfma'], avx512: ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mfma'] }
    : { portable: [] };
const FLAGS = ['-O3', '-std=gnu11', '-shared', '-fPIC', '-fvisibility=hidden', '-fno-math-errno', '-Wall'];
if (process.platform === 'darwin') FLAGS.push('-undefined', 'dynamic_lookup');

/** @param {string} folder @param {string} ending @returns {string[]} */
function filesIn(folder, ending) {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name))
    .sort();
}

/** @param {string} family @param {string} set @returns {Promise<void>} */
async function compile(family, set) {
  const files = filesIn(join(sources, family), '.c');
  if (files.length === 0 || (family === 'cpu' && set !== 'portable')) return;
  const target = join(output, `${family}-${set}.node`);
  const flags = [...FLAGS, ...SETS[set]];
  const hash = createHash('sha256').update([process.platform, process.arch, ...flags].join(' '));
  for (const file of [...files, ...filesIn(sources, '.h')]) hash.update(readFileSync(file));
  const digest = hash.digest('hex');
  const stamp = `${target}.sha256`;
  if (existsSync(target) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;

  const headers = createRequire(import.meta.url)('node-api-headers').include_dir;
  const partial = `${target}.${process.pid}`;
  const args = [...flags, '-I', headers, '-I', sources, ...files, '-o', partial, '-lm'];
  const { stderr } = await promisify(execFile)(process.env.CC ?? 'cc', args);
  process.stderr.write(stderr);
  renameSync(partial, target);
  writeFileSync(stamp, digest);
}

try {
  mkdirSync(output, { recursive: true });
  const families = readdirSync(sources, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  await Promise.all(families.flatMap(({ name }) => Object.keys(SETS).map((set) => compile(name, set))));
} catch (error) {
  console.error(`The C kernels were not built: ${error instanceof Error ? error.message : error}`);
  console.error('varistream will use its slower TypeScript kernels. Install a C compiler (cc), then run');
  console.error('`varistream build-kernels`.');
  if (!process.argv.includes('--optional')) process.exitCode = 1;
}
