import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { scratchPaths } from '../support/cli';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const path = scratchPaths();

const foldersIn = (parent) =>
  readdirSync(join(ROOT, parent), { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && entry.name !== 'python')
    .map(({ name }) => `${parent}/${name}`);

test('the linter lets no folders import each other, directly or in a circle', () => {
  const folders = ['shared', 'shared/corpus', 'services'].flatMap(foldersIn);
  const tree = path();
  for (const from of folders) {
    mkdirSync(join(tree, from), { recursive: true });
    const imports = folders.map((to) =>
      `import './${posix.relative(from, `${to}/other.js`)}';\n`.replace('./..', '..'),
    );
    writeFileSync(join(tree, from, 'probe.ts'), imports.join(''));
  }
  copyFileSync(join(ROOT, 'biome.layers.json'), join(tree, 'biome.json'));
  const biome = [
    join(ROOT, 'node_modules/@biomejs/biome/bin/biome'),
    'lint',
    '--reporter=github',
    '--max-diagnostics=none',
  ];
  const { stdout } = spawnSync(process.execPath, biome, { cwd: tree, encoding: 'utf8', maxBuffer: 2 ** 26 });
  const refused = new Set(
    [
      ...stdout.matchAll(/noRestrictedImports,file=(?:[^,]*\/)?((?:shared|services)\/[^,]*)\/probe\.ts,line=(\d+)/g),
    ].map(([, from, line]) => `${from} ${folders[line - 1]}`),
  );
  // Take away the folders that may import none of the others that are left. In a circle, some stay.
  let left = folders;
  for (const _ of folders) {
    const before = left;
    left = before.filter((from) => before.some((to) => to !== from && !refused.has(`${from} ${to}`)));
  }
  expect(left).toEqual([]);
  expect(refused).not.toContain('services/cli shared/math');
});

test('the package bundles all its dependencies: `npm install NAME` turns that into a list that lacks NAME', () => {
  expect(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).bundleDependencies).toBe(true);
});

test('every source file opens by saying what it is', () => {
  const sources = ['shared', 'services', 'scripts']
    .flatMap((top) => readdirSync(join(ROOT, top), { recursive: true }).map((file) => join(top, file)))
    .filter((file) => /\.(ts|js|c|h)$/.test(file));
  expect(sources.filter((file) => !/^\/\/ \S/.test(readFileSync(join(ROOT, file), 'utf8')))).toEqual([]);
});
