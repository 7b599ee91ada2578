import { beforeAll, describe, expect, test } from 'vitest';
import { loadModel } from '#services/library/index';
import { tableOf } from '#services/scorer/views';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { Random } from '#shared/math/random';
import { expectSound, reportAt, reportOpener } from '../../../services/report/support';
import { scratchPaths } from '../../../support/cli';
import { labelledTexts } from '../../../support/labelled';
import { parabola, spiral } from '../../../support/shapes.js';
import { parameterDigest, trainOn } from '../../../support/training';

const path = scratchPaths();
const openReport = await reportOpener();
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const deviation = (values) => Math.sqrt(mean(values.map((x) => x * x)) - mean(values) ** 2);
const SMALL = { components: 2, couplings: 4, hidden: 8, rate: 0.03 };

async function learn(records, options = {}, training = {}, rest = {}) {
  const [out, warnings] = [path(), []];
  const settings = { training: { passes: 3, ...training }, onWarning: (text) => warnings.push(text), ...rest };
  const model = await trainOn(records, { kind: 'flow', ...SMALL, ...options }, out, settings);
  return Object.assign(model, { out, warned: warnings.join('\n') });
}

describe('on a parabola', () => {
  const [rows, fresh] = [parabola(5000), parabola(2000, 2)];
  const TRAINING = { passes: 15, heldOutShare: 0.1 };
  /** Minus the entropies of a uniform and two normals. */
  const TRUTH = -Math.log(4) - Math.log(2 * Math.PI * Math.E * 0.1 * 10);
  let model;
  beforeAll(async () => {
    model = await learn(rows, {}, TRAINING);
  });

  test("the density is near the truth in the input's units, and beats a Gaussian's", async () => {
    const { logDensity, gaussian } = await model.evaluate(fresh);
    expect(logDensity).toBeGreaterThan(TRUTH - 0.25);
    expect(logDensity).toBeLessThan(TRUTH + 0.07);
    expect(logDensity - gaussian.logDensity).toBeGreaterThan(2);
  });

  test('ordinary rows have a uniform novelty', async () => {
    const novelties = (await model.score(fresh)).map(({ novelty }) => novelty);
    for (const level of [0.1, 0.5, 0.9]) expect(mean(novelties.map((x) => Number(x < level)))).toBeCloseTo(level, 1);
  });

  test('samples follow the curve, and a longer list begins with a shorter', async () => {
    const samples = model.table('samples');
    const [{ values }] = tableOf(trainedOf(await loadCheckpoint(model.out)), 'samples', [], 1500).columns;
    expect([values.length, ...values.slice(0, 1000)]).toEqual([1500, ...samples.map(({ base }) => base)]);
    expect(mean(samples.map(({ base, curve }) => Number(Math.abs(curve - base ** 2) < 0.3)))).toBeGreaterThan(0.9);
    expect(deviation(samples.map(({ other }) => other)) / 10).toBeCloseTo(1, 1);
  });

  test('a missing value is flagged, and filled in from the others', async () => {
    const [gap, none] = await model.score([
      { base: 1.5, curve: null, other: 50 },
      { base: null, curve: null, other: null },
    ]);
    expect([gap.missing, none.missing]).toEqual([1, 3]);
    expect(gap.novelty).toBeLessThan(0.99);
    expect(Number.isFinite(none.logDensity)).toBe(true);
  });

  test('the report puts planted rows first, and names their columns', async () => {
    const planted = [
      { id: '<b>wild</b>', base: 1, curve: 1, other: 1e300 },
      { id: 'far', base: 1, curve: 1, other: 250 },
      { id: 'off the curve', base: 0, curve: 3, other: 50 },
    ];
    const all = [...fresh.map((row, i) => ({ id: `row ${i}`, ...row })), ...planted];
    const report = await reportAt(model.out, new Random(1).shuffle(all));
    const listed = report.unusual.rows;
    expect(listed).toHaveLength(50);
    const reasons = Object.fromEntries(listed.slice(0, 3).map(({ id, reason }) => [id, reason]));
    expect(reasons).toEqual({
      '<b>wild</b>': expect.stringMatching(/^other is 1e\+300, expected [45]\d/),
      far: expect.stringMatching(/^other is 250, expected [45]\d[.\d]*$/),
      'off the curve': expect.stringMatching(/^(base is 0|curve is 3), expected/),
    });
    if (!openReport) return;
    const page = await openReport(report, { width: 360 });
    expect(await page.locator('#unusual td').first().textContent()).toBe('<b>wild</b>');
    await expectSound(page);
  });

  test('given one column, the others are estimated and drawn', async () => {
    const given = await learn(rows, { given: 'base' }, TRAINING);
    const scores = await given.score(fresh.map(({ base }) => ({ base, curve: null, other: null })));
    const errors = (key) => scores.map((score, i) => score[key].curve - fresh[i].base ** 2);
    expect(Object.keys(scores[0].estimate)).toEqual(['curve', 'other']);
    expect(deviation(errors('estimate'))).toBeLessThan(0.06);
    expect(deviation(errors('draw'))).toBeCloseTo(0.1, 1);
    expect((await given.evaluate(fresh)).conditionalLogDensity).toBeCloseTo(TRUTH + Math.log(4) - 0.05, 0.7);
  });

  test('the compressive flow starts as PCA, and gains on it', async () => {
    const [linear, bent] = [
      await learn(rows, { embed: 2, components: 1, couplings: 0 }),
      await learn(rows, { embed: 2, components: 1 }, TRAINING),
    ];
    expect((await bent.evaluate(fresh)).logDensity - (await linear.evaluate(fresh)).logDensity).toBeGreaterThan(1);
    const scores = await bent.score(fresh.slice(0, 5));
    const again = await bent.score(scores.map(({ estimate }) => estimate));
    for (const [i, { embedding }] of scores.entries())
      expect(again[i].embedding).toEqual(embedding.map((x) => expect.closeTo(x, 3)));
  });

  test('a diverging flow stops, and leaves the last good checkpoint', async () => {
    const [out, wild] = [path(), { kind: 'flow', ...SMALL, hidden: 32, rate: 1 }];
    // In a single pass the rate never comes near its peak.
    await trainOn(rows, wild, out, { training: { passes: 1 } });
    const before = await parameterDigest(out);
    await expect(trainOn(rows, wild, out, { training: { passes: 20 } })).rejects.toThrow(
      /diverged at step \d+.*--rate below 1/,
    );
    expect(await parameterDigest(out)).toBe(before);
    expect((await (await loadModel(out)).evaluate(fresh)).logDensity).toBeGreaterThan(-8);
  });
});

describe('on a spiral', () => {
  const [rows, fresh] = [spiral(6000), spiral(1000, 2)];
  const scoreOf = async (model) => (await model.evaluate(fresh)).logDensity;
  let one;
  beforeAll(async () => {
    one = await learn(rows, { components: 1 }, { passes: 8 });
  });

  test('boosting beats one flow, from the start or on a trained one, and the density sums to 1', async () => {
    const boosted = await learn(rows, { components: 3, boost: true }, { passes: 24 });
    const swapped = rows.map(({ x, y }) => ({ y, x }));
    const grown = await learn(swapped, { components: 3, base: one.out }, { passes: 18 });
    for (const model of [boosted, grown]) {
      expect(model.info.details.shares).toHaveLength(3);
      expect((await scoreOf(model)) - (await scoreOf(one))).toBeGreaterThan(0.2);
    }
    const grid = Array.from({ length: 240 ** 2 }, (_, i) => ({
      x: (i % 240) / 20 - 6,
      y: Math.floor(i / 240) / 20 - 6,
    }));
    expect(144 * mean((await boosted.score(grid)).map(({ logDensity }) => Math.exp(logDensity)))).toBeCloseTo(1, 2);
    await expect(learn(rows, { components: 1, base: one.out })).rejects.toThrow(/Set --components to more/);
  });
});

test("super-resolution keeps each block's mean, and principal components give a code", async () => {
  const random = new Random(1);
  const images = Array.from({ length: 600 }, () => {
    const [level, slope] = [random.normal(), random.normal()];
    return Object.fromEntries(
      Array.from({ length: 8 }, (_, d) => [`p${d}`, level + slope * (d % 4) + 0.05 * random.normal()]),
    );
  });
  const model = await learn(images, { image: '4x2', coarse: 2, jitter: 0 });
  const blocks = ({ p0, p1, p2, p3, p4, p5, p6, p7 }) => [p0 + p1 + p4 + p5, p2 + p3 + p6 + p7];
  const [{ estimate, draw }] = await model.score([images[0]]);
  for (const image of [estimate, draw])
    expect(blocks(image)).toEqual(blocks(images[0]).map((x) => expect.closeTo(x, 8)));
  expect((await model.evaluate(images)).meanSquaredError).toBeLessThan(0.004);
  const compressed = await learn(images, { componentsKept: 2, jitter: 0 });
  expect((await compressed.score([images[0]]))[0].embedding).toHaveLength(2);
  expect((await compressed.evaluate(images)).meanSquaredError).toBeLessThan(0.004);
});

test('a text that mixes subjects which never go together is novel, and samples are shares', async () => {
  const [texts, topics] = [labelledTexts(['a', 'b', 'c', 'd'], 800), path()];
  const pure = texts.map(({ id, text, label }) => ({ id, text: `${text} ${`${label}one ${label}two `.repeat(20)}` }));
  await trainOn(pure, { kind: 'lda', topics: 4 }, topics, { training: { passes: 5 } });
  const model = await learn(pure, { topicModel: topics });
  const mixed = { id: 'mixed', text: 'aone bone cone done atwo btwo ctwo dtwo '.repeat(8).replaceAll('done', 'dtwo') };
  const [first] = (await reportAt(model.out, [...pure, mixed])).unusual.rows;
  expect(first).toMatchObject({
    id: 'mixed',
    reason: expect.stringMatching(/^topic \d \(\w+ \w+ \w+\) is \d+%/),
    text: expect.stringMatching(/^aone/),
  });
  const samples = model.table('samples').map(Object.values);
  expect(samples.map((shares) => 4 * mean(shares))).toEqual(samples.map(() => expect.closeTo(1, 9)));
  expect(mean(samples.map((shares) => Math.max(...shares)))).toBeGreaterThan(0.7);
});

describe('bad input', () => {
  const rows = parabola(600);
  const changed = (change) => rows.map((row, i) => ({ ...row, ...change(row, i) }));

  test.each([
    ['a constant column', changed(() => ({ same: 7 })), /one value in all training rows: "same"/],
    [
      'a repeated column',
      changed(({ base }) => ({ again: base })),
      /"again": constant, or fixed by the columns before/,
    ],
    ['a single column', rows.map(({ curve }) => ({ curve })), /one column/],
    ['a category', changed((_, i) => ({ colour: i % 2 ? 'red' : 'blue' })), /leaves out "colour"/],
    ['missing values', changed((_, i) => (i % 4 ? {} : { other: null })), /2\d% of the rows were not learned from/],
    ['five rows', rows.slice(0, 5), /Raise --held-out-share/],
  ])('%s gives finite scores and a warning', async (_name, records, warning) => {
    const model = await learn(records);
    expect(model.warned).toMatch(warning);
    for (const { logDensity } of await model.score(records.slice(0, 5))) expect(Math.abs(logDensity)).toBeLessThan(20);
  });

  test('a wild outlier is novel, and changes little else', async () => {
    const spoiled = changed((_, i) => (i === 7 ? { other: -1e300 } : {}));
    const [clean, model] = [await learn(rows), await learn(spoiled)];
    expect((await model.score([spoiled[7]]))[0].novelty).toBeCloseTo(1, 9);
    expect(Math.abs((await model.evaluate(rows)).logDensity - (await clean.evaluate(rows)).logDensity)).toBeLessThan(
      0.1,
    );
  });

  test('a column of few values is spread by half their spacing', async () => {
    const model = await learn(
      parabola(4000).map((row, i) => ({ ...row, other: 10 * (i % 2) })),
      { components: 1 },
      { passes: 8 },
    );
    expect(deviation(model.table('samples').map(({ other }) => other)) / Math.hypot(5, 5)).toBeCloseTo(1, 1);
  });

  test.each([
    [rows.map(() => ({ a: 1, b: 2 })), {}, /needs a column of numbers that vary/],
    [
      changed((_, i) => (i % 2 ? { base: null } : { curve: null })),
      {},
      /has 0 of \d+. Most often missing: "(base|curve)"/,
    ],
    [labelledTexts(['a'], 50), {}, /--topic-model/],
    [rows, { given: 'bass' }, /"bass" is not among/],
    [rows, { given: 'base,curve,other' }, /leave some/],
    [rows, { given: 'base', embed: 1 }, /--given and --embed do not go together/],
    [rows, { coarse: 2 }, /needs the size of the image/],
    [rows, { image: '2x2' }, /has 4 pixels, but the input has 3/],
    [rows, { image: '3x1', coarse: 2 }, /does not divide/],
    [rows, { componentsKept: 3 }, /must be less than/],
  ])('what cannot work is refused with the cure (%#)', async (records, options, message) => {
    await expect(learn(records, options)).rejects.toThrow(message);
  });
});
