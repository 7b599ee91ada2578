// node test/package.js: installs the package as users do, outside the checkout, then trains and scores with it.
// It takes minutes, so it is no part of `npm test`. A git URL installs the last commit, not the working files.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { findTool, run } from './support/tools.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'varistream-package-'));
const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

const USE_THE_LIBRARY = `
  import { loadModel } from 'varistream';
  const model = await loadModel('model');
  console.log(JSON.stringify(await model.score(['taxes and the budget'])));`;

/** A user's machine: a Node, an npm and a cache of kernels, and nothing that leads back to the checkout. */
async function machineOf(name, programs) {
  const inherited = Object.entries(process.env).filter(([key]) => !/^(npm_|VARISTREAM_)/.test(key));
  const PATH = [
    ...programs.map(dirname),
    ...process.env.PATH.split(delimiter).filter((path) => !path.startsWith(root)),
  ];
  const cache = join(scratch, `${name}-cache`);
  const env = { ...Object.fromEntries(inherited), PATH: PATH.join(delimiter), XDG_CACHE_HOME: cache };
  const exec = (cwd, command, args, more = {}) =>
    run(command, args, { cwd, env: { ...env, ...more }, maxBuffer: 2 ** 28 });
  const versions = await Promise.all(['node', 'npm'].map((program) => exec(scratch, program, ['--version'])));
  const [node, npm] = versions.map(({ stdout }) => stdout.trim());
  return { name, exec, cache, label: `Node ${node} with npm ${npm}`, blocksGit: Number.parseInt(npm, 10) >= 12 };
}

/** With the flags that the README gives. */
async function install(machine, name, source, { isGlobal = false } = {}) {
  const folder = join(scratch, `${machine.name}-${name}`);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  const flags = isGlobal ? ['--global', '--install-links', '--prefix', folder] : [];
  if (machine.blocksGit && source.startsWith('git+')) flags.push('--allow-git=root');
  await machine.exec(folder, 'npm', ['install', '--prefer-offline', ...flags, source]);
  const home = join(folder, isGlobal ? 'lib' : '', 'node_modules/varistream');
  for (const [path, { version, dev, optional }] of Object.entries(readJson(root, 'package-lock.json').packages)) {
    if (path && !dev && !optional) assert.equal(readJson(home, path, 'package.json').version, version, path);
  }
  const bin = join(folder, isGlobal ? 'bin' : 'node_modules/.bin', 'varistream');
  const varistream = (args, env = {}) => machine.exec(folder, bin, args, env);
  const corpus = join(home, 'demo/sotu.jsonl.gz');
  const train = async (out, env = {}) => {
    const { stderr } = await varistream(['train', 'dapper', corpus, '--passes', '1', '--out', out], env);
    return { stderr, kernels: JSON.parse((await varistream(['inspect', out, '--json'], env)).stdout).kernels };
  };
  return { folder, varistream, corpus, train };
}

async function useInstalled(machine, { folder, varistream, corpus, train }, what) {
  const { kernels } = await train('model');
  assert.notEqual(kernels, 'typescript');
  const [line] = (await varistream(['score', 'model', corpus])).stdout.split('\n');
  assert.equal(JSON.parse(line).topics.length, 20);
  assert.match((await varistream(['report', 'model', '--out', 'report.html'])).stdout, /report\.html/);
  if (!what.includes('global')) {
    const { stdout } = await machine.exec(folder, 'node', ['--input-type=module', '-e', USE_THE_LIBRARY]);
    assert.equal(JSON.parse(stdout)[0].topics.length, 20);
  }
  console.log(`${machine.label}, ${what}: trains and scores on the ${kernels} kernels`);
}

/** With no compiler it warns and works. With one, three processes that start at once compile each addon once. */
async function checkFirstUse(machine, { train }) {
  const slow = await train('slow', { CC: join(scratch, 'missing') });
  assert.deepEqual([slow.kernels, /no C compiler/.test(slow.stderr)], ['typescript', true]);
  const [CC, calls] = [join(scratch, 'cc'), join(scratch, `${machine.name}-calls`)];
  writeFileSync(CC, `#!/bin/sh\necho >> '${calls}'\nexec cc "$@"\n`, { mode: 0o755 });
  const runs = await Promise.all(['a', 'b', 'c'].map((out) => train(out, { CC })));
  const [{ kernels }] = runs;
  assert.deepEqual(
    runs.map((each) => each.kernels),
    [kernels, kernels, kernels],
  );
  const [build] = readdirSync(join(machine.cache, 'varistream/kernels'));
  const addons = readdirSync(join(machine.cache, 'varistream/kernels', build));
  assert.deepEqual(
    addons.filter((file) => !file.endsWith(`-${kernels}.node`) && !file.startsWith('cpu-')),
    [],
  );
  assert.equal(readFileSync(calls, 'utf8').length, addons.length);
}

try {
  const [node, npm] = [await findTool('node-24'), await findTool('npm-12')];
  const machines = [await machineOf('own', [process.execPath])];
  if (node && npm) machines.push(await machineOf('latest', [npm, node]));
  const git = `git+${pathToFileURL(root).href}`;
  // npm packs on one core, so the installs overlap. Installing from git packs with each npm too.
  const packing = machines[0].exec(root, 'npm', ['pack', '--pack-destination', scratch]);
  const check = async (machine) => {
    const [packed, cloned] = await Promise.all([
      packing.then(({ stdout }) => install(machine, 'packed', join(scratch, stdout.trim().split('\n').at(-1)))),
      install(machine, 'git', git, { isGlobal: true }),
    ]);
    if (machine === machines.at(-1)) await checkFirstUse(machine, packed);
    await useInstalled(machine, packed, 'the packed file');
    await useInstalled(machine, cloned, 'a git URL, global');
  };
  await Promise.all(machines.map(check));
} finally {
  // After a failure other installs may still be writing there.
  rmSync(scratch, { recursive: true, force: true, maxRetries: 10 });
}
