import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { scratchPaths } from '../support/cli';
import { readPromises } from './api.js';
import { declarationsOf } from './declarations.js';
import { librarySettings, SETTINGS_FILE } from './library-settings.js';
import { fixturesOf, releaseNames } from './releases.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const path = scratchPaths();

/** The compiler's complaints about a program that imports today's package, or else the given declarations. */
function compile(consumer, { types = [], declarations = undefined, files = {} }) {
  const folder = path();
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  if (declarations) writeFileSync(join(folder, 'node_modules/varistream.d.ts'), declarations);
  else symlinkSync(ROOT, join(folder, 'node_modules/varistream'));
  copyFileSync(new URL(`consumers/${consumer}.mts.txt`, import.meta.url), join(folder, 'main.mts'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const compilerOptions = { strict: true, target: 'es2022', module: 'preserve', types, noEmit: true };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  const tsc = [join(ROOT, 'node_modules/typescript/bin/tsc'), '--pretty', 'false', '--listFiles'];
  const lines = spawnSync(process.execPath, tsc, { cwd: folder, encoding: 'utf8' }).stdout.trim().split('\n');
  expect(lines).toContainEqual(expect.stringMatching(/^\/.*main\.mts$/));
  return { errors: lines.filter((line) => !line.startsWith('/')), read: lines.filter((line) => line.startsWith('/')) };
}

test("the library's settings are those of the job's schema (node test/compatibility/refresh.js writes them)", () => {
  const bare = (text) => text.replace(/[\s|]/g, '');
  expect(bare(readFileSync(SETTINGS_FILE, 'utf8'))).toBe(bare(librarySettings()));
});

test('a strict program compiles with no other types than ours, and misspelt settings do not', () => {
  const { errors, read } = compile('strict', {});
  expect(errors).toEqual([]);
  expect(read.filter((file) => /node_modules\/(?!@typescript|typescript)/.test(file))).toEqual([]);
});

test("the compiler's message names a misspelt setting, and no other", () => {
  const call = "train({ files: 'a', out: 'b', model: { kind: 'lda', topicz: 5, topics: 'x' } });";
  const { errors } = compile('strict', { files: { 'misspelt.mts': `import { train } from 'varistream';\n${call}` } });
  expect(errors.filter((line) => line.startsWith('misspelt'))).toEqual([
    expect.stringContaining('noSuchSetting: "topicz"'),
    expect.stringContaining('expected: number | "auto"'),
  ]);
});

describe.each(releaseNames())('the types of the release %s', (release) => {
  const promises = readPromises(join(fixturesOf(release), 'api.txt'));
  const declarations = declarationsOf(promises);

  test('took the program that stands for its users', () => {
    expect(compile('released', { types: ['node'], declarations }).errors).toEqual([]);
  });

  test("are kept by today's: each can stand for the other", () => {
    const isValue = (name) => promises.includes(`library: value ${name}`);
    // The compiler cannot relate two copies of a generic signature with conditional types, so `train` is called instead.
    const typeOf = (name) =>
      promises.some((line) => line.startsWith(`library: function ${name}<`))
        ? `(options: old.TrainOptions) => ReturnType<typeof old.${name}>`
        : `typeof old.${name}`;
    const names = promises.flatMap((line) => /^library: export (\w+)$/.exec(line)?.[1] ?? []);
    const checks = names.map((name) =>
      isValue(name)
        ? `export const ${name}: ${typeOf(name)} = now.${name};`
        : `export const ${name} = (a: old.${name}, b: now.${name}): [now.${name}, old.${name}] => [a, b];`,
    );
    const imports = "import type * as old from './old.mjs';\nimport * as now from 'varistream';\n";
    const files = { 'old.d.mts': declarations, 'checks.mts': imports + checks.join('\n') };
    expect(compile('released', { types: ['node'], files }).errors).toEqual([]);
  });
});
