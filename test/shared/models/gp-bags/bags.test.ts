import { beforeAll, expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { Workspace } from '#shared/models/gp/workspace';
import { instanceLikelihood, softLabels } from '#shared/models/gp-bags/likelihood';
import { findModel, findStreamingModel } from '#shared/models/registry';
import { parseLines, runCli, scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { labelledTexts } from '../../../support/labelled';
import { writeLines } from '../../../support/planted';
import { areaUnderCurve, plantedBags } from '../../../support/special';
import { trainOn } from '../../../support/training';

const path = scratchPaths();
const hidden = (rows) => rows.map(({ isPositive: _hidden, ...row }) => row);
const learn = (rows, options = {}, rest = {}) =>
  trainOn(hidden(rows), { kind: 'gp-bags', inducing: 16, ...options }, rest.out ?? path(), rest);
const [training, fresh, out] = [plantedBags(100, 1), plantedBags(300, 2), path('model')];
const sigmoid = (f) => 1 / (1 + Math.exp(-f));
let model;
beforeAll(async () => {
  model = await learn(training, {}, { out });
});

async function instanceAuc(trained, label = '1') {
  const chances = (await trained.score(fresh)).map(({ probabilities }) => probabilities[label]);
  return areaUnderCurve(
    chances,
    fresh.map(({ isPositive }) => isPositive),
  );
}

test.each([0, 1])('soft labels match the enumeration of a bag labelled %i', (positive) => {
  const mu = Float64Array.of(-2, 0.5, -0.3, -4);
  const [masses, total] = [[0, 0, 0, 0], [0]];
  for (let bits = 0; bits < 16; bits++) {
    const trust = Number(bits > 0) === positive ? 100 : 1;
    const mass = mu.reduce((product, f, i) => product * sigmoid((bits >> i) & 1 ? f : -f), trust);
    total[0] += mass;
    for (const i of mu.keys()) masses[i] += mass * ((bits >> i) & 1);
  }
  const pi = softLabels({ bagOf: new Uint32Array(4), positive: [positive] }, mu);
  expectClose(
    pi,
    masses.map((mass) => mass / total[0]),
    { relative: 1e-12 },
  );
});

test.each(['logit', 'polya-gamma', 'gamma'])('%s: g and γ are the derivatives of e', (likelihood) => {
  const termsAt = (mu, s) => {
    const [e, g, gamma] = [0, 1, 2].map(() => new Float64Array(1));
    const rows = { count: 1, mu: Float64Array.of(mu), s: Float64Array.of(s), labels: Int32Array.of(1) };
    const link = { likelihood, gammaShape: 0.5, gammaRate: 2.5 };
    instanceLikelihood(link, [0, 0.3], -1.5).expect({ ...rows, workspace: new Workspace() }, { e, g, gamma });
    return [e[0], g[0], gamma[0]];
  };
  const slope = (mu, s) => (termsAt(0.7 + mu, 0.9 + s)[0] - termsAt(0.7 - mu, 0.9 - s)[0]) / 2e-5;
  expectClose(termsAt(0.7, 0.9).slice(1), [slope(1e-5, 0), -2 * slope(0, 1e-5)], { absolute: 1e-6 });
});

test('the planted instances are found from the labels of their bags', async () => {
  expect(await instanceAuc(model)).toBeGreaterThan(0.97);
  const { bags, error, auc, baseRate } = await model.evaluate(fresh);
  expect(bags).toBe(300);
  expect(error).toBeLessThan(0.12);
  expect(auc).toBeGreaterThan(0.95);
  expect(baseRate.nll).toBeCloseTo(Math.LN2, 9);
  const table = model.table('bags');
  const found = table.reduce((sum, { positiveRows }) => sum + positiveRows, 0);
  expect(found / training.filter(({ isPositive }) => isPositive).length).toBeCloseTo(1, 0);
  expect(table.find(({ bag }) => bag === 'bag 7')).toMatchObject({ label: '1', rows: 10 });
});

test('training warns when it learns nothing from the bags, and only then', async () => {
  const random = new Random(1);
  const noise = training.slice(0, 400).map(({ bag, label }) => ({ bag, label, a: random.normal() }));
  const warnings = [];
  const flat = await learn(noise, {}, { onWarning: (message) => warnings.push(message) });
  const chances = (await flat.score(noise)).map(({ probabilities }) => probabilities[1]);
  expect(Math.max(...chances) - Math.min(...chances)).toBeLessThan(0.01);
  expect(warnings.join()).toMatch(/nothing that tells the bags apart/);
  expect(flat.info.warnings.join()).toMatch(/nothing that tells the bags apart/);
  expect(model.info.warnings).toBeUndefined();
});

test.each(['polya-gamma', 'gamma'])('%s ranks the planted instances', async (likelihood) => {
  expect(await instanceAuc(await learn(training, { likelihood }))).toBeGreaterThan(0.95);
});

test('the positive label may sort first, and the column may have any name', async () => {
  const renamed = training.map(({ bag, label, ...row }) => ({
    ...row,
    slide: `${bag};x`,
    label: label === '1' ? 'abnormal' : 'normal',
  }));
  await expect(learn(renamed, {}, { input: { groupColumn: 'slide' } })).rejects.toThrow(/Name with --positive/);
  const named = await learn(renamed, { positive: 'abnormal' }, { input: { groupColumn: 'slide' } });
  expect(named.info.details).toMatchObject({ bags: 100, featureCount: 4, positive: 'abnormal' });
  expect(await instanceAuc(named, 'abnormal')).toBeGreaterThan(0.97);
  expect((await named.evaluate(renamed)).error).toBeLessThan(0.12);
});

test('the paragraph that earned a document its tag is found', async () => {
  const texts = labelledTexts(['plain', 'telling'], 600);
  const rows = texts.slice(0, 300).map(({ text }, i) => {
    const bag = Math.floor(i / 5);
    const isPositive = bag % 2 === 1 && i % 5 === 0;
    return { text: isPositive ? texts[300 + i].text : text, bag, label: bag % 2 === 1, isPositive };
  });
  const files = writeLines(path('paragraphs.jsonl'), hidden(rows));
  const trained = await trainOn(undefined, { kind: 'gp-bags', inducing: 16, dimensions: 8 }, path(), { files });
  const chances = (await trained.score(rows)).map(({ probabilities }) => probabilities.true);
  const truths = rows.map(({ isPositive }) => isPositive);
  expect(areaUnderCurve(chances, truths)).toBeGreaterThan(0.95);
  expect(Math.max(...chances)).toBeGreaterThan(0.8);
  expect(trained.info.warnings).toBeUndefined();
  // These are too few bags for 128 dimensions.
  const wide = await trainOn(undefined, { kind: 'gp-bags', inducing: 16 }, path(), { files });
  expect(wide.info.warnings.join()).toMatch(/nothing that tells the bags apart/);
});

test('`bags` combines the scores of rows that lie anywhere in the input', async () => {
  const rows = new Random(1).shuffle(hidden(fresh)).map(({ label: _label, ...row }) => row);
  const files = [rows.slice(0, 1000), rows.slice(1000)].map((part) => writeLines(path('rows.jsonl'), part));
  const results = parseLines((await runCli(['bags', out, ...files, '--threads', 1])).stdout);
  expect(results).toHaveLength(300);
  for (const { bag, probabilities, strongest } of results.slice(0, 5)) {
    const scores = await model.score(rows.filter((row) => row.bag === bag));
    const best = scores.reduce((a, b) => (b.probabilities[1] > a.probabilities[1] ? b : a));
    expect(probabilities[0]).toBeCloseTo(
      scores.reduce((none, score) => none * score.probabilities[0], 1),
      12,
    );
    expect(strongest).toEqual({ id: best.id, probability: best.probabilities[1] });
  }
});

test('input that holds no bags is refused with the reason', async () => {
  const few = training.slice(0, 40);
  const unbagged = few.map(({ bag: _bag, ...row }) => row);
  await expect(learn(unbagged)).rejects.toThrow(/group column.*--group-column/s);
  await expect(learn(few.with(3, { ...few[3], bag: null }))).rejects.toThrow(/no group in "bag"/);
  const mixed = few.with(3, { ...few[3], label: '1' });
  await expect(learn(mixed)).rejects.toThrow(/bag "bag 0" have different labels/);
  await expect(model.evaluate(mixed)).rejects.toThrow(/bag "bag 0" have different labels/);
  await expect(learn(few.with(3, { ...few[3], label: '2' }))).rejects.toThrow(/two labels/);
  expect(() => findStreamingModel('gp-bags', {})).toThrow(/cannot learn from a stream/);
  expect(() => findModel('gp-bags').isInMemory({ likelihood: 'gamma' }, { rows: 10_001 })).toThrow(/at most 10000/);
  const refused = await runCli(['bags', out, writeLines(path('rows.jsonl'), unbagged), '--threads', 1]);
  expect(refused).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('--group-column') });
});
