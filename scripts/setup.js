// Brings a checkout up to date: dependencies, compiled TypeScript and C kernels. Quick when nothing changed.
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @param {string} command @param {string[]} args */
function run(command, args) {
  const shell = command === 'npm' && process.platform === 'win32';
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
}

const installed = 'node_modules/.package-lock.json';
const isStale = !existsSync(installed) || statSync(installed).mtimeMs < statSync('npm-shrinkwrap.json').mtimeMs;
if (isStale && !process.argv.includes('--no-install')) run('npm', ['ci', '--include=dev', '--ignore-scripts']);
run(process.execPath, ['node_modules/typescript/bin/tsc']);
run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'services/report/browser']);
run(process.execPath, ['scripts/build-kernels.js', '--optional']);
