// Brings a checkout up to date: dependencies, compiled TypeScript and the command's bundle. Quick when nothing changed.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** @param {string} command @param {string[]} args */
function run(command, args, env = process.env) {
  const shell = command === 'npm' && process.platform === 'win32';
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2], shell, env });
  if (status !== 0) process.exit(status ?? 1);
}

/** Whether node_modules holds every package of the lock file, but those for other platforms, at its version. */
function isInstalled() {
  /** @param {string} file @returns {Record<string, { version: string, optional?: boolean }>} */
  const packagesOf = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).packages : {});
  const installed = packagesOf('node_modules/.package-lock.json');
  return Object.entries(packagesOf('package-lock.json')).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}

if (!isInstalled()) {
  // Under `npm install --global git+URL` or `npm pack --dry-run`, npm hands those settings down to this install.
  const inherited = /^npm_config_(global|location|prefix|local_prefix|dry_run|install_links)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  run('npm', ['ci', '--include=dev', '--ignore-scripts'], env);
}
run(process.execPath, ['node_modules/typescript/bin/tsc']);
run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'services/report/browser']);
run(process.execPath, ['scripts/bundle.js']);
