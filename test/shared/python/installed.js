import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { run } from '../../support/tools.js';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Installs the Python package into the folder, and there runs a file of tests on it. */
export async function expectToPass(python, script, folder, env) {
  const [source, site] = [join(folder, 'source'), join(folder, 'site')];
  cpSync(pathOf('../../../shared/python'), source, { recursive: true });
  const offline = ['--no-index', '--no-deps', '--no-build-isolation'];
  await run(python, ['-m', 'pip', 'install', ...offline, '--target', site, source]);
  const options = { cwd: folder, env: { ...process.env, ...env, PYTHONPATH: site } };
  expect((await run(python, [pathOf(script)], options)).stderr).toMatch(/Ran [1-9]\d* tests.*\n\nOK\n/);
}
