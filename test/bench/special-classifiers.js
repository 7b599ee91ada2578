// node test/bench/special-classifiers.js [label-noise|few-shot|bags|mcmc] [NAME,NAME…|all] ['{"option":1}']
// Prints the tables of docs/special-classifiers.md. Every split is seeded.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { train } from '#services/library/index';
import { Random } from '#shared/math/random';
import { Loop, tableLexicon, tableRows } from '../shared/models/gp/loop.js';
import { areaUnderCurve, plantedBags, redraw } from '../support/special.js';
import { dataFolder } from './protocol.js';

const [suite, names = 'all', extra = '{}'] = process.argv.slice(2);
const options = JSON.parse(extra);
const folder = mkdtempSync(join(tmpdir(), 'varistream-bench-'));
const range = (count) => Array.from({ length: count }, (_, i) => i);
let runs = 0;

function table(name, seed = 1) {
  const rows = parse(gunzipSync(readFileSync(join(dataFolder(), 'tabular', `${name}.csv.gz`))), { columns: true });
  const number = ([key, cell]) => [key, key === 'label' || key === 'bag' ? cell : Number(cell)];
  return new Random(seed).shuffle(rows.map((row) => Object.fromEntries(Object.entries(row).map(number))));
}

async function learn(documents, model, training) {
  const out = join(folder, String(runs++));
  return Object.assign(await train({ documents, model, out, training: { threads: 1, heldOutShare: 0, ...training } }), {
    out,
  });
}

const splitBy = (rows, isTest) => [false, true].map((wanted) => rows.filter((row, i) => isTest(i, row) === wanted));
const folds = (count) => (name) => range(count).map((fold) => splitBy(table(name), (i) => i % count === fold));
const firstRows = (count) => (name) => [splitBy(table(name), (i) => i >= count)];
const thirds = (name) => range(10).map((seed) => splitBy(table(name, seed), (i) => i % 3 === 0));
const tenth = (rows) => Math.round(rows.length / 10);

function balancedAccuracy({ confusion }) {
  const recalls = Object.entries(confusion).map(
    ([c, row]) => (row[c] ?? 0) / Object.values(row).reduce((a, b) => a + b, 0),
  );
  const known = recalls.filter(Number.isFinite);
  return known.reduce((a, b) => a + b) / known.length;
}

/** Many small runs: these go straight to the model, without readers, threads or checkpoints. */
async function labelNoise([clean, test], seed) {
  const labels = [...new Set([...clean, ...test].map(({ label }) => label))];
  const rowsOf = (records) => tableRows(records.map(({ label, ...x }) => [Object.values(x), labels.indexOf(label)]));
  const noisy = redraw(clean, 0.2, seed);
  const rows = rowsOf(noisy);
  const isWrong = noisy.map(({ label }, i) => label !== clean[i].label);
  const figures = {};
  for (const likelihood of ['label-noise', 'auto']) {
    const loop = await Loop.train(rows, tableLexicon(rows.width, labels.length), {
      likelihood,
      inducing: 25,
      ...options,
    });
    const doubts = loop.score(rows).map(({ probabilities }, i) => -probabilities[`c${rows.labels[i]}`]);
    const measured = loop.evaluate(rowsOf(test));
    figures[`${likelihood} AUC`] = areaUnderCurve(doubts, isWrong);
    figures[`${likelihood} balanced accuracy`] = balancedAccuracy(measured);
    figures[`${likelihood} NLL`] = measured.nll;
    figures.η ??= loop.state.meta.learned[0];
  }
  return figures;
}

const TREE = { kind: 'gp-tree', inducing: 64 };
/** Over all passes. */
const TREE_ROWS = 40_000;

/** A random fifth of the classes is added from five rows each. */
async function fewShot([rows, test], seed) {
  const labels = new Random(seed).shuffle([...new Set(rows.map(({ label }) => label))]);
  const late = labels.slice(0, Math.round(labels.length / 5));
  const [old, fresh] = splitBy(rows, (_, { label }) => late.includes(label));
  const examples = late.flatMap((wanted) => fresh.filter(({ label }) => label === wanted).slice(0, 5));
  const base = await learn(old, TREE, { passes: Math.ceil(TREE_ROWS / old.length) });
  const grown = await learn(examples, { kind: 'gp-tree', base: base.out, ...options });
  const again = await learn([...old, ...examples], TREE, { passes: Math.ceil(TREE_ROWS / old.length) });
  const [oldTest, freshTest] = splitBy(test, (_, { label }) => late.includes(label));
  const accuracy = async (model, part) => 1 - (await model.evaluate(part)).error;
  return {
    'old, before': await accuracy(base, oldTest),
    'old, after': await accuracy(grown, oldTest),
    new: await accuracy(grown, freshTest),
    NLL: (await grown.evaluate(test)).nll,
    'retrained: old': await accuracy(again, oldTest),
    'retrained: new': await accuracy(again, freshTest),
    'retrained: NLL': (await again.evaluate(test)).nll,
  };
}

function bagFolds(name) {
  const rows = table(name);
  const bags = new Random(1).shuffle([...new Set(rows.map(({ bag }) => bag))].sort());
  return range(5).map((fold) => splitBy(rows, (_, { bag }) => bags.indexOf(bag) % 5 === fold));
}

const planted = (bags) => () => [[plantedBags(bags, 1), plantedBags(1000, 2)]];

async function bags([rows, test], _seed, name) {
  const inducing = name.startsWith('musk') ? 100 : 30;
  const bare = rows.map(({ isPositive: _hidden, ...row }) => row);
  const model = await learn(bare, { kind: 'gp-bags', inducing, ...options });
  const { error, nll, auc, strongestAuc } = await model.evaluate(test);
  const chances = (await model.score(test)).map(({ probabilities }) => probabilities[model.info.details.positive]);
  const truth = test.map(({ isPositive }) => isPositive);
  const instances = name.startsWith('planted') && {
    'instance AUC': areaUnderCurve(chances, truth),
    'instance NLL':
      -chances.reduce((sum, p, i) => sum + Math.log(Math.max(1e-15, truth[i] ? p : 1 - p)), 0) / truth.length,
  };
  return { accuracy: 1 - error, NLL: nll, AUC: auc, 'AUC of the strongest': strongestAuc, ...instances };
}

async function mcmc([rows, test], _seed, name) {
  const settings = name === 'pima' ? { likelihood: 'probit', inducing: 8 } : { inducing: tenth(rows) };
  const base = await learn(rows, { kind: 'gpc', ...settings });
  const figures = { 'Gaussian NLL': (await base.evaluate(test)).nll };
  for (const sampleKernel of [false, true]) {
    const model = await learn(rows, { kind: 'gp-mcmc', base: base.out, sampleKernel, ...options });
    const { acceptance, effectiveSamples } = model.info.details;
    const column = sampleKernel ? 'with the kernel' : 'sampled';
    figures[`${column}: NLL`] = (await model.evaluate(test)).nll;
    figures[`${column}: acceptance`] = acceptance;
    figures[`${column}: effective`] = Math.min(...Object.values(effectiveSamples));
  }
  return figures;
}

const SUITES = {
  'label-noise': [labelNoise, { wine: thirds, 'new-thyroid': thirds, glass: thirds, svmguide2: thirds }],
  'few-shot': [fewShot, { vowel: firstRows(660), usps: firstRows(2000), letter: firstRows(5000) }],
  bags: [bags, { planted: planted(200), 'planted-large': planted(1000), musk1: bagFolds, musk2: bagFolds }],
  mcmc: [mcmc, { pima: folds(5), wine: folds(5), glass: folds(5) }],
};

try {
  const [measure, sets] = SUITES[suite];
  for (const [n, name] of (names === 'all' ? Object.keys(sets) : names.split(',')).entries()) {
    const results = [];
    for (const [seed, split] of sets[name](name).entries()) results.push(await measure(split, seed, name));
    const figures = Object.keys(results[0]);
    const means = figures.map((figure) => results.reduce((sum, result) => sum + result[figure], 0) / results.length);
    if (n === 0) console.log(`| data | ${figures.join(' | ')} |\n|${'---|'.repeat(figures.length + 1)}`);
    console.log(`| ${name} | ${means.map((mean) => mean.toFixed(3)).join(' | ')} |`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
