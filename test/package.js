// node test/package.js: installs the package as users do, outside the checkout, then trains and scores with it.
// It takes minutes, since each install compiles the kernels, so it is no part of `npm test`.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'varistream-package-'));

function run(cwd, command, args, env = {}) {
  return execFileSync(command, args, {
    cwd,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    stdio: 'pipe',
    env: { ...process.env, ...env },
  });
}

const USE_THE_LIBRARY = `
  import { loadModel } from 'varistream';
  const model = await loadModel('model');
  console.log(JSON.stringify({ kernels: model.info.kernels, scores: await model.score(['taxes and the budget']) }));`;

/** The kernel set that an install trains with. */
function installAndTrain(name, source, env) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  run(folder, 'npm', ['install', source], env);
  const varistream = (...args) => run(folder, join(folder, 'node_modules/.bin/varistream'), args);
  const corpus = 'node_modules/varistream/demo/sotu.jsonl.gz';
  varistream('train', 'dapper', corpus, '--passes', '1', '--out', 'model');
  assert.equal(JSON.parse(varistream('score', 'model', corpus).split('\n')[0]).topics.length, 20);
  assert.match(varistream('report', 'model', '--out', 'report.html'), /report\.html/);
  const { kernels, scores } = JSON.parse(run(folder, process.execPath, ['--input-type=module', '-e', USE_THE_LIBRARY]));
  assert.equal(scores[0].topics.length, 20);
  console.log(`${name}: trains and scores on the ${kernels} kernels`);
  return kernels;
}

try {
  const packed = join(scratch, run(root, 'npm', ['pack', '--pack-destination', scratch]).trim().split('\n').at(-1));
  assert.equal(installAndTrain('no-compiler', packed, { CC: join(scratch, 'missing') }), 'typescript');
  assert.notEqual(installAndTrain('packed', packed), 'typescript');
  assert.notEqual(installAndTrain('git', `git+${pathToFileURL(root).href}`), 'typescript');
} finally {
  rmSync(scratch, { recursive: true });
}
