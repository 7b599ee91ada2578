// node test/bench/classification.js [defaults|gpytorch] [NAME,NAME…|all] [flags of train]
// Prints test NLL and error of `gpc`: with its defaults on the papers' splits, or on the split and inducing count at
// which GPyTorch was measured.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { Random } from '#shared/math/random';
import { BIN, dataFolder, run } from './protocol.js';

function linesOf(...path) {
  return gunzipSync(readFileSync(join(dataFolder(), ...path)))
    .toString()
    .trim()
    .split('\n');
}

/** A table's splits. Each test says whether a row, by its place, is a test row. */
function table(name, tests, shuffled = true) {
  const [header, ...rows] = linesOf('tabular', `${name}.csv.gz`);
  if (shuffled) new Random(1).shuffle(rows);
  const part = (test, wanted) => [header, ...rows.filter((_, i) => test(i) === wanted)];
  return tests.map((test) => ({ ending: 'csv', train: part(test, false), test: part(test, true) }));
}

const tenFolds = (name) =>
  table(
    name,
    Array.from({ length: 10 }, (_, fold) => (i) => i % 10 === fold),
  );
const trainingOn = (rows) => (name) => table(name, [(i) => i >= rows]);
const everyFifth = (name) => table(name, [(i) => i % 5 === 4], false);

/** The eight largest classes among the stories with one topic, in the ModApte split. */
function reuters() {
  const stories = linesOf('corpora', 'reuters21578.jsonl.gz')
    .map((line) => JSON.parse(line))
    .filter(({ label, split }) => label && ['train', 'test'].includes(split));
  const sizes = new Map();
  for (const { label } of stories) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const largest = [...sizes.keys()].sort((a, b) => sizes.get(b) - sizes.get(a)).slice(0, 8);
  const part = (wanted) =>
    stories
      .filter(({ label, split }) => split === wanted && largest.includes(label))
      .map(({ id, text, label }) => JSON.stringify({ id, text, label }));
  return [{ ending: 'jsonl', train: part('train'), test: part('test') }];
}

const SUITES = {
  defaults: {
    flags: [],
    sets: {
      pima: tenFolds,
      'german-credit': tenFolds,
      electricity: trainingOn(40_781),
      magic: trainingOn(14_020),
      wine: tenFolds,
      vehicle: tenFolds,
      satellite: trainingOn(1287),
      letter: trainingOn(15_000),
      reuters,
    },
  },
  gpytorch: {
    flags: ['--inducing', 200],
    sets: { magic: everyFifth, electricity: everyFifth, satellite: everyFifth, letter: everyFifth },
  },
};

function measure(split, flags) {
  const folder = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
  try {
    const [train, test, out] = [`train.${split.ending}`, `test.${split.ending}`, 'model'].map((name) =>
      join(folder, name),
    );
    writeFileSync(train, `${split.train.join('\n')}\n`);
    writeFileSync(test, `${split.test.join('\n')}\n`);
    const { stderr } = run(process.execPath, [BIN, 'train', 'gpc', train, '--out', out, ...flags]);
    const log = stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const { seconds } = log.findLast((line) => line.msg === 'measured');
    return { ...JSON.parse(run(process.execPath, [BIN, 'evaluate', out, test, '--json']).stdout), seconds };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const [suite = 'defaults', names = 'all', ...extraFlags] = process.argv.slice(2);
const { flags, sets } = SUITES[suite];
const FIGURES = ['nll', 'error', 'auc', 'calibrationError', 'seconds'];
console.log(`| data | ${FIGURES.join(' | ')} |\n|${'---|'.repeat(FIGURES.length + 1)}`);
for (const name of names === 'all' ? Object.keys(sets) : names.split(',')) {
  const results = sets[name](name).map((split) => measure(split, [...flags, ...extraFlags]));
  const means = FIGURES.map((figure) => results.reduce((sum, result) => sum + result[figure], 0) / results.length);
  console.log(`| ${name} | ${means.map((mean) => mean.toFixed(3)).join(' | ')} |`);
}
