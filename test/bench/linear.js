// node test/bench/linear.js [NAME,NAME…]
// Prints the quality figures of docs/linear.md and docs/ranking.md. `selection` and `choosing` need no data folder.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { train } from '#services/library/index';
import { Random } from '#shared/math/random';
import { meanOf, rankingTrial, sparseTrial, times } from '../support/linear.js';
import { dataFolder } from './protocol.js';

const folder = mkdtempSync(join(tmpdir(), 'varistream-linear-'));
const tablePath = (name) => join(dataFolder(), 'tabular', `${name}.csv.gz`);
const table = (name) => parse(gunzipSync(readFileSync(tablePath(name))), { columns: true });
const show = (name, figures) =>
  console.log(name.padEnd(44), ...figures.map((x) => (typeof x === 'number' ? x.toFixed(3) : x)));

function trainOn(model, documents, input = {}) {
  const settings = { input, training: { threads: 1 }, overwrite: true, onWarning: () => undefined };
  return train({ model, documents, out: join(folder, 'model'), ...settings });
}

/** The means of what `pick` takes from each fold's figures. Fold k tests on the rows whose place is k, modulo 5. */
async function crossValidate(model, rows, pick, input = {}) {
  const folds = [];
  for (let k = 0; k < 5; k++) {
    const trained = await trainOn(
      model,
      rows.filter((_, i) => i % 5 !== k),
      input,
    );
    folds.push(pick(await trained.evaluate(rows.filter((_, i) => i % 5 === k))));
  }
  return folds[0].map((_, j) => meanOf(folds.map((figures) => figures[j])));
}

/** The ModApte split, labelled by whether a story has the topic. */
function reuters(topic) {
  const lines = gunzipSync(readFileSync(join(dataFolder(), 'corpora', 'reuters21578.jsonl.gz')))
    .toString()
    .trim()
    .split('\n');
  const stories = lines.map((line) => JSON.parse(line));
  return ['train', 'test'].map((part) =>
    stories
      .filter(({ split }) => split === part)
      .map(({ text, topics = [] }) => ({ text, label: topics.includes(topic) ? topic : 'other' })),
  );
}

const rankingFigures = ({ nll, error, winRate }) => [nll, error, winRate.nll, winRate.error];

const SUITES = {
  async tables() {
    show('', ['error', 'nll']);
    for (const name of ['pima', 'wdbc', 'sonar']) {
      for (const method of ['quadrature', 'polya-gamma', 'laplace', 'delta'])
        show(
          `${name}, ${method}`,
          await crossValidate({ kind: 'logistic', method }, table(name), ({ error, nll }) => [error, nll]),
        );
    }
  },
  async grain() {
    const [training, test] = reuters('grain');
    show('', ['f1', 'nll', 'words']);
    for (const model of [
      { kind: 'sparse-logistic' },
      { kind: 'sparse-logistic', fit: 'passes' },
      { kind: 'logistic', maxFeatures: 500 },
    ]) {
      const trained = await trainOn(model, training);
      const { f1, nll } = await trained.evaluate(test);
      const words = trained
        .table('coefficients')
        .slice(1)
        .filter(({ inclusion }) => inclusion > 0.5);
      show(Object.values(model).join(', '), [f1, nll, ...words.map(({ feature }) => feature)]);
    }
  },
  async earn() {
    const [training, test] = reuters('earn');
    show('', ['partial', 'mean field', 'ratio', 'errors']);
    const draws = [];
    for (let seed = 1; seed <= 5; seed++) {
      const few = new Random(seed).shuffle([...training]).slice(0, 100);
      const partial = await (await trainOn({ kind: 'probit' }, few)).evaluate(test);
      const meanField = await (await trainOn({ kind: 'probit', method: 'mean-field' }, few)).evaluate(test);
      draws.push([partial.nll, meanField.nll, partial.nll / meanField.nll, partial.error, meanField.error]);
      show(`draw ${seed}`, draws.at(-1));
    }
    show(
      'mean',
      draws[0].map((_, j) => meanOf(draws.map((figures) => figures[j]))),
    );
  },
  async hockey() {
    const games = table('icehockey-games');
    show('', ['nll', 'error', 'by win rate: nll', 'error']);
    for (const method of ['quadrature', 'mean-field'])
      show(`five folds, ${method}`, await crossValidate({ kind: 'ranking', method }, games, rankingFigures));
    const early = Math.round(0.8 * games.length);
    show(
      'the last fifth of the season',
      rankingFigures(await (await trainOn('ranking', games.slice(0, early))).evaluate(games.slice(early))),
    );
  },
  async lizards() {
    const model = { kind: 'ranking', items: tablePath('lizard-features') };
    show('lizards, by their measurements', await crossValidate(model, table('lizard-contests'), rankingFigures));
  },
  async selection() {
    show('', ['true positives', 'false discoveries', 'l2', 'rms']);
    const uniform = (reach) => (u) => reach * u;
    const designs = {
      '1 from U(-10, 10)': { size: 1, draw: uniform(10) },
      '5 from U(-2, 2)': { size: 5, draw: uniform(2) },
      '10 from U(-3, 3)': { size: 10, draw: uniform(3) },
      '20 from U(-5, 5)': { size: 20, draw: uniform(5) },
      '2 equal to 5': { size: 2, draw: () => 5 },
      '2 equal to 5, Gaussian slab': { size: 2, draw: () => 5, slab: 'gaussian' },
      '25 from U(-3, 3), 1000 x 2000': { size: 25, draw: uniform(3), n: 1000, p: 2000, share: 25 / 2000, runs: 5 },
    };
    for (const [name, design] of Object.entries(designs)) {
      const runs = times(design.runs ?? 200, (seed) => sparseTrial(design, seed));
      show(
        name,
        times(4, (j) => meanOf(runs.map((figures) => figures[j]))),
      );
    }
  },
  async choosing() {
    const tau = (settings, counts) =>
      counts.map((count) =>
        meanOf(times(settings.criterion ? 50 : 200, (seed) => rankingTrial({ ...settings, count }, seed))),
      );
    show('', ['tau at 20, 50 and 100 judgements']);
    for (const outcomes of ['probit', 'bradley-terry'])
      show(`${outcomes}, random pairs`, tau({ outcomes }, [20, 50, 100]));
    for (const criterion of ['knowledge-gradient', 'information'])
      show(`probit, ${criterion}`, tau({ outcomes: 'probit', criterion }, [20, 50]));
  },
};

try {
  for (const name of process.argv[2]?.split(',') ?? Object.keys(SUITES)) {
    if (!SUITES[name]) throw new Error(`There is no suite ${name}. Choose from: ${Object.keys(SUITES).join(', ')}.`);
    console.log(`\n${name}`);
    await SUITES[name]();
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
