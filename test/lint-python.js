// node test/lint-python.js    Ruff and mypy, on the Python package and its tests.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { requireTool, TOOL_CACHE } from './support/tools.js';

const python = await requireTool('python-frames');
const cwd = fileURLToPath(new URL('..', import.meta.url));
const [config, folders] = ['shared/python/pyproject.toml', ['shared/python', 'test/shared/python']];
for (const args of [
  ['ruff', 'check', '--no-cache', '--config', config, ...folders],
  ['ruff', 'format', '--check', '--no-cache', '--config', config, ...folders],
  ['mypy', '--config-file', config, '--cache-dir', join(TOOL_CACHE, 'mypy'), 'shared/python/varistream'],
]) {
  if (spawnSync(python, ['-m', ...args], { cwd, stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
