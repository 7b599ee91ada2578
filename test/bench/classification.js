// node test/bench/classification.js SUITE [NAME,NAME…|all] [OPTION=VALUE…]
// Prints the test figures of `gpc` on public data. Suites: defaults (the papers' splits), likelihoods (small inducing
// counts), girolami and williams (those papers' splits) and venues (331 classes).
// OPTION is one of the model's, or kind, passes, threads, seed or heldOutShare. With likelihood=A,B… each gets a row.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { train } from '#services/library/index';
import { Random } from '#shared/math/random';
import { Loop, tableLexicon, tableRows } from '../shared/models/gp/loop.js';
import { dataFolder, inScratchFolder } from './protocol.js';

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
const tenSplits = (testShare) => (name) =>
  table(
    name,
    Array.from({ length: 10 }, (_, split) => (i) => new Random(split, i).uniform() < testShare),
  );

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

/** Every tenth abstract is a test row. */
function venues() {
  const abstracts = linesOf('corpora', 'acl-abstracts.jsonl.gz');
  const part = (wanted) => abstracts.filter((_, i) => (i % 10 === 9) === wanted);
  return [{ ending: 'jsonl', train: part(false), test: part(true) }];
}

/** For each set: how it is split, and the inducing count and passes if the suite fixes them. */
const SUITES = {
  defaults: {
    pima: [tenFolds],
    'german-credit': [tenFolds],
    electricity: [trainingOn(40_781)],
    magic: [trainingOn(14_020)],
    wine: [tenFolds],
    vehicle: [tenFolds],
    satellite: [trainingOn(1287)],
    letter: [trainingOn(15_000)],
    reuters: [reuters],
  },
  likelihoods: {
    wine: [tenFolds, 16],
    'new-thyroid': [tenFolds, 19],
    glass: [tenFolds, 19],
    vehicle: [tenFolds, 76],
    satellite: [trainingOn(1287), 64],
    letter: [trainingOn(15_000), 100],
    reuters: [reuters, 100, 8],
  },
  girolami: {
    iris: [tenSplits(0.4), 128],
    'new-thyroid': [tenSplits(0.4), 128],
    wine: [tenSplits(0.4), 128],
    glass: [tenSplits(0.4), 128],
  },
  williams: {
    wine: [tenSplits(50 / 178), 200],
    'new-thyroid': [tenSplits(50 / 215), 200],
    glass: [tenSplits(50 / 214), 200],
    magic: [trainingOn(14_020), 200],
    letter: [trainingOn(15_000), 200],
  },
  venues: { 'acl-abstracts': [venues] },
};

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** `seconds` is all of `train`, from reading the file to the checkpoint; `cpuSeconds` leaves the reading out. */
function measure(split, { passes, threads, seed, heldOutShare, ...options }) {
  return inScratchFolder(async (folder) => {
    const [files, out] = [`train.${split.ending}`, 'model'].map((name) => join(folder, name));
    writeFileSync(files, `${split.train.join('\n')}\n`);
    const started = performance.now();
    const cpuAt = {};
    const onProgress = ({ stage }) => {
      cpuAt[stage] = cpuSeconds();
    };
    const training = { passes, threads, seed, heldOutShare };
    const model = await train({ model: { kind: 'gpc', ...options }, files, out, training, onProgress });
    const times = { seconds: (performance.now() - started) / 1000, cpuSeconds: cpuAt.training - cpuAt.starting };
    const records =
      split.ending === 'csv'
        ? parse(split.test.join('\n'), { columns: true })
        : split.test.map((line) => JSON.parse(line));
    const { baseRate, ...figures } = await model.evaluate(records);
    return { ...figures, baseNll: baseRate.nll, baseError: baseRate.error, ...times };
  });
}

/** The model's own steps on a table of numbers, without the threads and files that would be most of a small job. */
async function measureDirectly(split, { heldOutShare = 0.02, threads: _threads, ...settings }) {
  const [training, test] = [split.train, split.test].map((lines) => parse(lines.slice(1).join('\n')));
  const labels = [...new Set(training.map((cells) => cells.at(-1)))];
  const rowsOf = (lines) =>
    tableRows(lines.map((cells) => [cells.slice(0, -1).map(Number), labels.indexOf(cells.at(-1))]));
  const held = Math.ceil(heldOutShare * training.length);
  const [rows, heldOut] = [rowsOf(training.slice(held)), held > 0 ? rowsOf(training.slice(0, held)) : undefined];
  const [started, cpuAtStart] = [performance.now(), cpuSeconds()];
  const loop = await Loop.train(rows, tableLexicon(rows.width, labels.length), { heldOut, ...settings });
  const times = { seconds: (performance.now() - started) / 1000, cpuSeconds: cpuSeconds() - cpuAtStart };
  const { baseRate, ...figures } = loop.evaluate(rowsOf(test));
  return { ...figures, baseNll: baseRate.nll, baseError: baseRate.error, ...times };
}

function readSetting(setting) {
  const [name, text] = setting.split('=');
  return [name, /^([\d.]+|true|false)$/.test(text) ? JSON.parse(text) : text];
}

const [suite = 'defaults', names = 'all', ...settings] = process.argv.slice(2);
const { likelihood: chosen = 'auto', ...options } = Object.fromEntries(settings.map(readSetting));
const FIGURES = ['nll', 'error', 'auc', 'calibrationError', 'baseNll', 'baseError', 'seconds', 'cpuSeconds'];
console.log(`| data | likelihood | ${FIGURES.join(' | ')} |\n|${'---|'.repeat(FIGURES.length + 2)}`);
for (const name of names === 'all' ? Object.keys(SUITES[suite]) : names.split(',')) {
  if (!SUITES[suite]?.[name]) throw new Error(`There is no "${name}" in the suite "${suite}".`);
  const [splitsOf, inducing, passes] = SUITES[suite][name];
  const splits = splitsOf(name);
  const isNumeric = splits[0].ending === 'csv' && name !== 'german-credit';
  const isDirect = isNumeric && !options.kind && (suite === 'likelihoods' || splits.length > 1);
  const run = isDirect ? measureDirectly : measure;
  for (const likelihood of chosen.split(',')) {
    const results = [];
    const model = likelihood === 'auto' ? { inducing } : { inducing, likelihood };
    for (const split of splits) results.push(await run(split, { ...model, passes, ...options }));
    const means = FIGURES.map((figure) => results.reduce((sum, result) => sum + result[figure], 0) / results.length);
    console.log(`| ${name} | ${likelihood} | ${means.map((mean) => mean.toFixed(3)).join(' | ')} |`);
  }
}
