import { expect, test } from 'vitest';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { Random } from '#shared/math/random';
import { findModel } from '#shared/models/registry';
import { runCli, scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { fitInPlace } from '../../../support/in-memory';
import { labelledTable, labelledTexts } from '../../../support/labelled';
import { logisticTable, times } from '../../../support/linear.js';
import { wordOf } from '../../../support/planted';
import { trainOn } from '../../../support/training';

const path = scratchPaths();
const byFeature = (model) => Object.fromEntries(model.table('coefficients').map((row) => [row.feature, row]));

/** One text in six is "rare", and most of those hold word 0 or word 1. */
function plantedTexts(count, seed = 1) {
  const random = new Random(seed);
  return times(count, (i) => {
    const isRare = i % 6 === 0;
    const telling = [0, 1].filter(() => random.uniform() < (isRare ? 0.7 : 0.01));
    return {
      text: [...telling, ...times(15, () => 2 + random.below(300))].map(wordOf).join(' '),
      label: isRare ? 'rare' : 'usual',
    };
  });
}

test("the planted coefficients are found, within their error and in the columns' own units", async () => {
  const model = await fitInPlace(
    logisticTable({ count: 3000 }).map((row) => ({ ...row, up: 100 * row.up + 7 })),
    'logistic',
  );
  const rows = byFeature(model);
  expect(Object.keys(rows)).toEqual(['(intercept)', 'up', 'down', 'noise']);
  for (const [name, truth] of Object.entries({ up: 0.015, down: -1, noise: 0 })) {
    expect(Math.abs(rows[name].mean - truth * rows[name].unit)).toBeLessThan(3 * rows[name].sd);
    expect(rows[name].upper - rows[name].lower).toBeCloseTo(3.92 * rows[name].sd, 4);
    expect(rows[name].sd).toBeLessThan(0.08);
  }
});

test.each(['logistic', 'probit', 'sparse-logistic'])(
  '%s: passes stop by themselves, at the fit in memory',
  async (kind) => {
    const training = { heldOutShare: 0 };
    const [whole, streamed] = [
      await fitInPlace(logisticTable(), kind),
      await trainOn(logisticTable(), { kind, fit: 'passes' }, path(), { training }),
    ];
    expect(streamed.info.passes).toBeLessThan(4);
    const figures = (model) => model.table('coefficients').flatMap(({ mean, sd }) => [mean, sd]);
    expectClose(figures(streamed), figures(whole), { absolute: 2e-3 });
  },
);

test('sparse-logistic lists the planted words, for the rarer class, and the command prints them', async () => {
  const out = path();
  const model = await trainOn(plantedTexts(900), 'sparse-logistic', out);
  const [, first, second, third] = model.table('coefficients');
  expect([first.feature, second.feature].sort()).toEqual([wordOf(0), wordOf(1)].sort());
  expect(Math.min(first.lower, second.lower)).toBeGreaterThan(2);
  expect(first.upper - first.mean).toBeCloseTo(1.96 * first.sd, 3);
  expect(third.inclusion).toBeLessThan(0.5);
  expect(third.lower * third.upper).toBeLessThanOrEqual(0);
  const { f1, precision, recall, positive, confusion } = await model.evaluate(plantedTexts(900, 2));
  expect(positive).toBe('rare');
  expect(recall).toBe(confusion.rare.rare / 150);
  expect(f1).toBeCloseTo((2 * precision * recall) / (precision + recall), 12);
  expect(f1).toBeGreaterThan(0.85);
  const lines = (await runCli(['coefficients', out])).stdout.trim().split('\n');
  expect(lines[0]).toMatch(/^2 of \d+ features.*"rare"/);
  expect(lines.slice(1).map((line) => line.split(' ')[0])).toEqual([
    'feature',
    '(intercept)',
    first.feature,
    second.feature,
  ]);
});

test("the data's shape chooses probit's method, and a checkpoint that holds rows says so", async () => {
  const [few, fresh] = [labelledTexts(['no', 'yes'], 60), labelledTexts(['no', 'yes'], 300, 2)];
  const partial = await fitInPlace(few, 'probit');
  expect(partial.info.details).toMatchObject({ method: 'partial', holdsTrainingRows: true });
  expect(partial.warnings).toEqual([expect.stringMatching(/holds the words or cells of its 60 training rows/)]);
  const meanField = await fitInPlace(few, { kind: 'probit', method: 'mean-field' });
  expect((await partial.evaluate(fresh)).nll).toBeLessThan(0.7 * (await meanField.evaluate(fresh)).nll);
  expect((await fitInPlace(logisticTable(), 'probit')).info.details).toMatchObject({
    method: 'mean-field',
    holdsTrainingRows: false,
  });
});

test("a hierarchy scores by the row's group, and is less sure of a new group", async () => {
  const [rows, fresh] = [1, 2].map((seed) => logisticTable({ count: 1200, sites: 12, spread: 1, seed }));
  const model = await fitInPlace(rows, { kind: 'logistic', hierarchical: true });
  const pooled = await fitInPlace(rows, 'logistic');
  expect((await model.evaluate(fresh)).nll).toBeLessThan((await pooled.evaluate(fresh)).nll - 0.03);
  const { group: _group, ...row } = fresh[0];
  const [known, unknown, absent] = await model.score([fresh[0], { ...row, group: 'elsewhere' }, row]);
  expect(unknown.latent).toEqual(absent.latent);
  expect(unknown.latent.sd).toBeGreaterThan(1.5 * known.latent.sd);
  expect(model.table('groups')).toHaveLength(12 * 4);
  expect(byFeature(model).noise.groupSd).toBeGreaterThan(0.5);
});

test('one class of several is set against the rest, with weights if asked', async () => {
  const rows = labelledTable(['a', 'b', '__proto__', 'd'], 400);
  const model = await fitInPlace(rows, { kind: 'logistic', positive: '__proto__' });
  const [{ label, probabilities }] = await model.score([{ ...rows[210], east: -3, north: 0 }]);
  expect([label, ...Object.keys(probabilities)]).toEqual(['__proto__', 'not __proto__', '__proto__']);
  const balanced = await fitInPlace(rows, { kind: 'logistic', positive: '__proto__', classWeights: 'balanced' });
  expect((await balanced.evaluate(rows)).recall).toBeGreaterThan((await model.evaluate(rows)).recall);
});

test.each([
  [{ kind: 'logistic' }, labelledTable(['a', 'b', 'c'], 60), /has 3.*--positive.*gpc/],
  [{ kind: 'probit', positive: 'Yes' }, logisticTable({ count: 60 }), /labels are "no", "yes"/],
  [{ kind: 'probit', method: 'partial' }, logisticTable({ count: 2001 }), /up to 2000 rows.*--method mean-field/],
  [{ kind: 'probit', method: 'partial', classWeights: 'yes=2' }, logisticTable({ count: 60 }), /cannot weigh/],
  [{ kind: 'logistic', hierarchical: true }, logisticTable({ count: 60 }), /--group-column/],
])('%j is refused, with the cure', async (model, rows, message) => {
  await expect(fitInPlace(rows, model)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(message),
  });
});

test('past its limit a fit in memory is refused, and by default streams', () => {
  const size = { rows: 1e6, tokens: 1e8, lexicon: { fields: [] } };
  const model = findModel('sparse-logistic');
  expect(model.isInMemory(model.options.parse({}), size)).toBe(false);
  expect(() => model.isInMemory(model.options.parse({ fit: 'in-memory' }), size)).toThrow(/Use --fit passes/);
});

test("a stream's retired word loses its coefficient, a new group starts as all groups, and a third class is refused", async () => {
  const out = path();
  const rows = plantedTexts(300).map((row, i) => ({ ...row, group: `g${i % 3}` }));
  await trainOn(rows, { kind: 'logistic', hierarchical: true, fit: 'stochastic', maxFeatures: 5 }, out, {
    training: { passes: 1 },
  });
  const trained = trainedOf(await loadCheckpoint(out));
  const { terms, authors, labels } = trained.lexicon;
  const [model, slot] = [findModel('logistic'), terms.indexOf(wordOf(0))];
  const lexicon = { ...trained.lexicon, terms: [...terms.with(slot, 'other'), 'new'], authors: [...authors, 'g3'] };
  model.grow(trained.state, { terms: [slot], authors: [] }, { ...trained, lexicon });
  const [features, means] = model.tables.coefficients({ ...trained, lexicon }).columns.map(({ values }) => [...values]);
  expect(features).toHaveLength(5);
  expect(features).not.toContain('other');
  expect(
    model.tables
      .groups({ ...trained, lexicon })
      .columns[2].values.slice(-5)
      .sort(),
  ).toEqual(means.sort());
  const grown = { ...trained, lexicon: { ...lexicon, labels: [...labels, 'third'] } };
  expect(() => model.grow(trained.state, { terms: [], authors: [] }, grown)).toThrow(/two classes/);
});

/** Each of 900 words leans a little to one class, so no few hundred of them tell the whole. */
function diffuseTexts(count, seed) {
  const random = new Random(seed);
  return times(count, (i) => ({
    text: times(30, () => wordOf(2 * random.below(450) + Number(random.uniform() < (i % 2 ? 0.65 : 0.35)))).join(' '),
    label: i % 2 ? 'yes' : 'no',
  }));
}

test.each(['logistic', 'probit'])('%s keeps every word, and so beats a screen', async (kind) => {
  const [rows, fresh] = [diffuseTexts(2100, 1), diffuseTexts(1000, 2)];
  const [whole, screened] = [await fitInPlace(rows, kind), await fitInPlace(rows, { kind, maxFeatures: 200 })];
  expect(whole.info.details).toMatchObject({ featureCount: 900, featuresLeftOut: 0, holdsTrainingRows: false });
  expect(whole.warnings).toEqual([]);
  expect((await whole.evaluate(fresh)).nll).toBeLessThan(0.7 * (await screened.evaluate(fresh)).nll);
});

test("on every word, Laplace's means are those of the full covariance", async () => {
  const rows = diffuseTexts(150, 1);
  const train = (more) => fitInPlace(rows, { kind: 'logistic', method: 'laplace', priorScale: 3, ...more });
  const [diagonal, full] = [byFeature(await train({})), byFeature(await train({ maxFeatures: 900 }))];
  const shared = Object.keys(full);
  expect(Object.keys(diagonal).sort()).toEqual(shared.toSorted());
  expectClose(
    shared.map((name) => diagonal[name].mean),
    shared.map((name) => full[name].mean),
    { absolute: 0.02 },
  );
});

test.each(['logistic', 'probit', 'sparse-logistic'])(
  '%s gives a text with no known word the base rates',
  async (kind) => {
    const model = await fitInPlace(labelledTexts(['a', 'a', 'b'], 90), kind);
    const [{ probabilities }] = await model.score([{ text: 'quixotic zzz' }]);
    expect(probabilities.b).toBeCloseTo(1 / 3, 9);
  },
);
