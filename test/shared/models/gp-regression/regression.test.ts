import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { sum } from '#shared/math/shares';
import { findModel } from '#shared/models/registry';
import { reportAt } from '../../../services/report/support';
import { countedRows, curve, drawCount, intensity, noisyRows } from '../../../support/amounts';
import { runCli, scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { findData } from '../../../support/tools.js';
import { trainOn } from '../../../support/training';
import { publishedRecords, scratchFiles } from '../../corpus/support';

const path = scratchPaths();
const { file } = scratchFiles();
const GAUSSIAN = { kind: 'gp-regression', inducing: 24 };
const POISSON = { ...GAUSSIAN, likelihood: 'poisson' };
const train = (records, model = GAUSSIAN, rest = {}) => trainOn(records, model, path(), rest);
const rootMeanSquare = (values) => Math.sqrt(sum(values.map((value) => value ** 2)) / values.length);

function expectCoverage({ coverage }) {
  expect(coverage).toBeGreaterThan(0.93);
  expect(coverage).toBeLessThan(0.97);
}

describe('on a planted curve', () => {
  const [unseen, out] = [noisyRows(3000, 2), path()];
  let model;
  beforeAll(async () => {
    model = await trainOn(noisyRows(3000, 1), GAUSSIAN, out);
  });

  test('it finds the curve, the noise and the column that matters', async () => {
    const scores = await model.score(unseen.map(({ y: _hidden, ...row }) => row));
    expect(rootMeanSquare(scores.map(({ mean }, i) => mean - curve(unseen[i].x)))).toBeLessThan(0.08);
    const { noise, lengthScales } = model.info.details;
    expect(noise).toBeCloseTo(0.5, 1);
    expect(lengthScales.idle).toBeGreaterThan(10 * lengthScales.x);
    expect(model.info.warnings).toBeUndefined();
  });

  test('95% intervals cover 93 to 97% of new rows, as evaluate says', async () => {
    const [scores, figures] = [await model.score(unseen), await model.evaluate(unseen)];
    const inside = scores.filter(({ lower, upper }, i) => lower <= unseen[i].y && unseen[i].y <= upper);
    expectCoverage(figures);
    expect(figures.coverage).toBeCloseTo(inside.length / unseen.length, 9);
    expect(figures.rmse).toBeCloseTo(rootMeanSquare(scores.map(({ mean }, i) => mean - unseen[i].y)), 9);
    expect(figures.nll).toBeCloseTo(Math.log(0.5 * Math.sqrt(2 * Math.PI * Math.E)), 1);
  });

  test('the report lists first the row that is furthest from its prediction', async () => {
    const odd = { id: 'odd', x: 3, idle: 0, y: curve(3) - 4 };
    const [first] = (await reportAt(out, [...unseen.slice(0, 300), odd])).unusual.rows;
    expect(first).toMatchObject({
      id: 'odd',
      rate: expect.closeTo(8, 0),
      reason: expect.stringMatching(/^47.88.*prediction of 51/),
    });
  });
});

test('a quick wave is not taken for noise', async () => {
  const random = new Random(1);
  const records = Array.from({ length: 300 }, (_, step) => ({ step, y: Math.sin(step / 4) + 0.1 * random.normal() }));
  expect((await train(records, { kind: 'gp-regression' })).info.details.noise).toBeCloseTo(0.1, 1);
});

describe('on planted counts', () => {
  let model;
  beforeAll(async () => {
    model = await train(countedRows(2000, 1, 40), POISSON);
  });

  test('the mean is the rate times the exposure, and intervals cover 93 to 97%', async () => {
    const unseen = countedRows(2000, 2, 40);
    const truth = unseen.map(({ x, exposure }) => 40 * exposure * intensity(x));
    expectClose(
      (await model.score(unseen)).map(({ mean }) => mean),
      truth,
      { relative: 0.06 },
    );
    expectCoverage(await model.evaluate(unseen));
    expect(model.info.warnings).toBeUndefined();
  });

  test('scoring needs the exposure', async () => {
    await expect(model.score([{ x: 1 }])).rejects.toThrow(/no column "exposure".*1 gives the rate/);
    const [, zero, absent] = await model.score([{ x: 1, exposure: 1 }, { x: 1, exposure: 0 }, { x: 1 }]);
    expect([zero.error, absent.error]).toEqual([expect.stringMatching(/above 0/), expect.stringMatching(/no value/)]);
  });

  test('rows that repeat are held out one by one', async () => {
    const random = new Random(1);
    const rates = { a: 0.2, b: 1, c: 3 };
    const records = Array.from({ length: 3000 }, (_, i) => ({
      kind: 'abc'[i % 3],
      count: drawCount(random, rates['abc'[i % 3]]),
    }));
    const grouped = await train(records, POISSON, { training: { heldOutShare: 0.3 } });
    expect(grouped.info.heldOut / 3000).toBeCloseTo(0.3, 1);
    expectClose(
      (await grouped.score(records.slice(0, 3))).map(({ mean }) => mean),
      [0.2, 1, 3],
      { relative: 0.15 },
    );
  });

  test('rates that span six orders of magnitude are found', async () => {
    const random = new Random(1);
    const truth = Array.from({ length: 200 }, (_, x) => Math.exp(x / 14));
    const counts = truth.map((rate) =>
      rate < 100 ? drawCount(random, rate) : Math.round(rate + Math.sqrt(rate) * random.normal()),
    );
    const records = counts.map((count, x) => ({ x, count }));
    const scores = await (await train(records, POISSON)).score(records);
    expect(rootMeanSquare(scores.map(({ mean }, x) => (mean - truth[x]) / Math.sqrt(truth[x])))).toBeLessThan(0.6);
  });

  test('counts that vary too much get a warning', async () => {
    const records = countedRows(300, 1).map((row) => ({ ...row, count: 6 * row.count }));
    expect((await train(records, POISSON)).info.warnings).toEqual([expect.stringMatching(/vary [4-7].* too narrow/)]);
  });
});

describe('bad input', () => {
  const [measured, counted] = [noisyRows(80, 1), countedRows(80, 1)];
  const changed = (records, change) => records.map((row, i) => ({ ...row, ...change(row, i) }));
  const inRow5 = (records, cells) => changed(records, (_, i) => i === 4 && cells);

  test.each([
    [inRow5(counted, { count: -1 }), POISSON, /line 5: column "count" holds -1, which is no count/],
    [inRow5(counted, { count: '2.5' }), POISSON, /line 5: column "count" holds "2.5", which is no count/],
    [inRow5(counted, { exposure: -2 }), POISSON, /line 5: column "exposure" holds -2, and an exposure/],
    [inRow5(measured, { y: 'NA' }), GAUSSIAN, /line 5: the record has no value in "y"/],
    [inRow5(measured, { y: 'tall' }), GAUSSIAN, /line 5: column "y" holds "tall", which is no number/],
    [inRow5(measured, { y: 1e300 }), GAUSSIAN, /line 5: .* too large/],
    [changed(measured, () => ({ y: 7 })), GAUSSIAN, /holds 7 in all .* --label-column/],
    [changed(measured, () => ({ x: 1, idle: 1 })), GAUSSIAN, /same value .* Add a column that varies/],
    [measured.map(({ y }) => ({ y })), GAUSSIAN, /no column beside the label/],
  ])('is refused (%#)', async (records, model, message) => {
    await expect(train(records, model)).rejects.toMatchObject({
      name: 'InputError',
      message: expect.stringMatching(message),
    });
  });

  test('an exposure is refused with Gaussian noise', async () => {
    const input = { exposureColumn: 'x' };
    await expect(train(measured, GAUSSIAN, { input })).rejects.toThrow(/--exposure-column is for counts/);
  });

  test.each([
    ['constant and repeated columns', changed(measured, ({ x }) => ({ one: 1, again: x }))],
    ['missing values', changed(measured, (_, i) => i % 7 === 3 && { idle: null })],
    ['a wild feature', inRow5(measured, { idle: 1e300 })],
    ['a wild label', inRow5(measured, { y: 1e30 })],
  ])('the curve is found despite %s', async (name, records) => {
    const model = await train(records, GAUSSIAN, { training: { heldOutShare: 0 } });
    const scores = await model.score(records);
    expect(rootMeanSquare(scores.map(({ mean }, i) => mean - curve(records[i].x)))).toBeLessThan(0.5);
    expect(model.info.warnings?.[0].includes('(rows: 1)') ?? false).toBe(name === 'a wild label');
  });

  test.each([
    ['a wild count', inRow5(counted, { count: 1e12 })],
    ['two wild counts', changed(counted, (_, i) => i < 2 && { count: 1e12 })],
    ['a wild exposure', inRow5(counted, { exposure: 1e15 })],
    ['no event at all', changed(counted, () => ({ count: 0 }))],
  ])('%s gives finite scores', async (_, records) => {
    const model = await train(records, POISSON, { training: { heldOutShare: 0 } });
    const numbers = (await model.score(records)).flatMap(({ mean, lower, upper }) => [mean, lower, upper]);
    expect([...numbers, (await model.evaluate(records)).nll].every(Number.isFinite)).toBe(true);
  });
});

test("publish keeps a table's counts and exposures, however they are written", async () => {
  const plan = {
    options: { exposureColumn: 'people' },
    needs: findModel('gp-regression').needs(POISSON),
    purpose: 'train',
  };
  const records = await publishedRecords(file('cases.csv', 'id;age;count;people\na;3,5;1200;2,5\nb;4;0;7\n'), plan);
  expect(records).toEqual([
    { id: 'a', age: 3.5, count: 1200, people: 2.5 },
    { id: 'b', age: 4, count: 0, people: 7 },
  ]);
});

const data = findData('the coal-mining regression');

test.skipIf(!data)("the rate of coal-mining explosions is trend's", async () => {
  const dates = join(data, 'tabular', 'coal-mining-disasters.csv.gz');
  const years = gunzipSync(readFileSync(dates)).toString().trim().split('\n').slice(1).map(Math.floor);
  const records = Array.from({ length: 112 }, (_, n) => ({
    year: 1851 + n,
    count: years.filter((year) => year === 1851 + n).length,
  }));
  const model = await train(
    records,
    { kind: 'gp-regression', likelihood: 'poisson' },
    { training: { heldOutShare: 0 } },
  );
  const [{ points }] = JSON.parse((await runCli(['trend', dates, '--json', '--threads', 1])).stdout);
  const fitted = points.filter(({ forecast }) => !forecast);
  const scores = await model.score(
    fitted.map(({ time }) => ({ year: 1970 - 0.5 + Date.parse(time) / 31_556_952_000 })),
  );
  expect(scores.filter(({ mean }, n) => mean < fitted[n].low || mean > fitted[n].high)).toEqual([]);
  const gaps = scores.map(({ mean }, n) => Math.log(mean / fitted[n].rate));
  expect(rootMeanSquare(gaps)).toBeLessThan(0.1);
});
