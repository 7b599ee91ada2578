import { beforeAll, describe, expect, test } from 'vitest';
import { concatRows, countTokens, sliceRows } from '#shared/corpus/rows';
import { sum } from '#shared/math/shares';
import { findNonFinite } from '#shared/models/statistics';
import { dropKnot } from '#shared/models/topics/cdtm/chains';
import { countScale, emptyKnot } from '#shared/models/topics/cdtm/state';
import { describeEachKernelSet } from '../../../../support/kernel-sets';
import { fitPlanted, plantedRows, randomTimes, Trainer, WORDS_A_TOPIC, year } from './planted';

const TIMES = randomTimes(2000, year(2000), year(2020));
const TEST_TIMES = randomTimes(400, year(2000), year(2020), 9);
const ABSURD = [Date.parse('0001-01-01T00:00:00Z'), year(9999)];
const knotsOf = (trainer) => trainer.state.meta.knots.map(({ time }) => time);
const tokensOf = (trainer) => sum(trainer.state.meta.knots.map(({ tokens }) => tokens));

describeEachKernelSet('planted drift', () => {
  test('is recovered at every time', async () => {
    const trainer = await fitPlanted('cdtm', TIMES, { knots: 9, passes: 3 });
    for (const at of [2001, 2010, 2019]) expect(trainer.distanceAt(year(at))).toBeLessThan(0.07);
    expect(trainer.distanceAt(year(2019), 0)).toBeGreaterThan(0.25);
  });
});

describe('a model of drifting text', () => {
  const unseen = plantedRows(TEST_TIMES, { seed: 3 });
  let trainer: Trainer;
  beforeAll(async () => {
    trainer = await fitPlanted('cdtm', TIMES);
  });

  test('completes documents better than LDA', async () => {
    expect(trainer.completion(unseen)).toBeGreaterThan((await fitPlanted('lda', TIMES)).completion(unseen) + 0.1);
  });

  test('counts each token once, however many passes there were', () => {
    expect(tokensOf(trainer)).toBeCloseTo(40 * TIMES.length, 3);
  });

  test('scores with the very topics that it shows, on and off the timeline', () => {
    for (const time of [year(1990), year(2007) + 12345, year(2021), ...ABSURD]) {
      // A document of one token has no observed half, so its score is that of the prior's mixture.
      const rows = plantedRows([time]);
      const single = {
        ...rows,
        termOffsets: Uint32Array.of(0, 1),
        terms: Uint32Array.of(3),
        counts: Float32Array.of(1),
      };
      const empty = { ...rows, termOffsets: Uint32Array.of(0, 0) };
      const [{ topics }] = trainer.model.score(trainer.snapshot, empty, trainer.context.options);
      const { words } = trainer.model.topics(trainer.trained, time);
      expect(sum(words)).toBeCloseTo(3, 9);
      expect(trainer.completion(single)).toBeCloseTo(Math.log(sum(topics.map((share, k) => share * words[9 + k]))), 4);
    }
  });

  test('forecasts from the last knot, and fades to the static topics', () => {
    expect(trainer.distanceAt(year(2021))).toBeLessThan(0.12);
    const [far, still] = [year(9999), undefined].map((time) => trainer.model.topics(trainer.trained, time).words);
    expect([...far]).toEqual([...still].map((rate) => expect.closeTo(rate, 9)));
  });

  test('dates documents far better than the median date, within honest intervals', () => {
    const { dating } = trainer.evaluate(unseen);
    for (const error of [dating.errorDays, dating.flatErrorDays, dating.hierarchicalErrorDays]) {
      expect(error).toBeLessThan(dating.baselineErrorDays / 2);
    }
    expect(dating.baselineErrorDays / 365).toBeCloseTo(5, 0);
    expect(dating.intervalCoverage).toBeGreaterThan(0.85);
    expect(dating.intervalDays / 365).toBeLessThan(14);
  });

  test('dates only the rows that have no time', () => {
    const rows = plantedRows([year(2019), year(2019), year(2001)]);
    rows.times.fill(Number.NaN, 1);
    const [dated, late, early] = trainer.model.score(trainer.snapshot, rows, trainer.context.options);
    expect(dated).not.toHaveProperty('dating');
    expect(late.dating.earliest > early.dating.latest).toBe(true);
    expect(late.dating.earliest <= late.dating.time && late.dating.time <= late.dating.latest).toBe(true);
  });

  test('reports the perplexity of the next time point, and of later ones', () => {
    const [next, distant] = [2021, 2200].map((at) => plantedRows(Array(100).fill(year(at)), { seed: 4 }));
    const { nextTimePerplexity, forecast } = trainer.evaluate(concatRows([distant, sliceRows(unseen, 0, 50), next]));
    expect(nextTimePerplexity).toBeCloseTo(Math.exp(-trainer.completion(next)), 6);
    expect(forecast.map(({ time }) => time.slice(0, 10))).toEqual(['2021-01-01', '2200-01-01']);
    expect(forecast[1].perplexity).toBeGreaterThan(nextTimePerplexity);
  });
});

test('text that does not drift gets next to none, and does not lose to LDA', async () => {
  const unseen = plantedRows(TEST_TIMES, { seed: 3, drift: 0 });
  const [dynamic, fixed] = [
    await fitPlanted('cdtm', TIMES, { drift: 0 }),
    await fitPlanted('lda', TIMES, { drift: 0 }),
  ];
  expect(dynamic.state.meta.prior.variance).toBeLessThan(0.05);
  expect(dynamic.completion(unseen)).toBeGreaterThan(fixed.completion(unseen) - 0.002);
});

test('a given prior is kept, and none is tuned on training rows', async () => {
  const rows = plantedRows(TIMES.slice(0, 600));
  const priorOf = async (options, heldOutIsTraining) => {
    const trainer = new Trainer('cdtm', rows, { heldOut: rows, passes: 1, ...options });
    Object.assign(trainer.context.corpus, { heldOutIsTraining });
    return (await (await trainer.start()).learn(rows)).state.meta.prior;
  };
  expect(await priorOf({ drift: 0.3, driftLength: 2 }, false)).toEqual({ variance: 0.3, length: 2 });
  expect((await priorOf({ drift: 0 }, false)).variance).toBe(0);
  expect(await priorOf({}, true)).toEqual({ variance: 1, length: 0.1 });
});

test.each([
  ['one instant', [year(2010)]],
  ['a gap', [year(2001), year(2002), year(2010)]],
  ['milliseconds and centuries', [year(1850), 0, 1, 2, year(2020)]],
])('dates of %s are the knots, whatever absurd date is among them', async (_, dates) => {
  const times = Array.from({ length: 900 }, (_, i) => ABSURD[i] ?? dates[i % dates.length]);
  const trainer = await fitPlanted('cdtm', times);
  expect(knotsOf(trainer)).toEqual(dates);
  expect(findNonFinite(trainer.state.tensors)).toBeUndefined();
  for (const time of dates) expect(trainer.distanceAt(time)).toBeLessThan(0.1);
});

test('settings that cannot fit are refused, with the size and the cure', async () => {
  const rows = plantedRows(TIMES);
  const trainer = new Trainer('cdtm', rows, { heldOut: rows, topics: 10_000, knots: 100 });
  await expect(trainer.start()).rejects.toThrow(/about 2\.4 GB.*--knots \(100\), --topics \(10000\)/);
});

describe('an endless stream', () => {
  async function follow(times, options = {}) {
    const rows = plantedRows(times);
    const heldOut = plantedRows(TEST_TIMES, { seed: 2 });
    const settings = { heldOut, endless: true, drift: 1, driftLength: 1, knots: 8, ...options };
    return { rows, trainer: await new Trainer('cdtm', sliceRows(rows, 0, 200), settings).start() };
  }
  const rising = TIMES.toSorted((a, b) => a - b);

  test.each([
    ['oldest first', rising],
    ['newest first', rising.toReversed()],
  ])('keeps its past within the knot budget, %s, on statistics 16 steps old', async (_, times) => {
    const { rows, trainer } = await follow(times);
    await trainer.learn(rows, { batch: 10, lag: 16 });
    expect(knotsOf(trainer)).toHaveLength(8);
    expect(tokensOf(trainer) / (40 * 2200)).toBeCloseTo(1, 4);
    for (const at of [2001, 2010, 2019]) expect(trainer.distanceAt(year(at))).toBeLessThan(0.09);
  });

  test('ignores stray absurd dates, but follows a real leap, even a row at a time', async () => {
    const times = Array.from({ length: 500 }, (_, i) => (i < 480 ? year(2000) : year(2020)));
    for (const i of [210, 300, 301, 450, 481]) times[i] = ABSURD[i % 2];
    const { rows, trainer } = await follow(times);
    await trainer.learn(sliceRows(rows, 200, 500), { batch: 1 });
    expect(knotsOf(trainer)).toEqual([year(2000), year(2020)]);
  });

  test('learns from late documents', async () => {
    const isLate = (time) => time > year(2006) && time < year(2014);
    const { rows, trainer } = await follow(
      rising.filter((time) => !isLate(time)),
      { knots: 32 },
    );
    await trainer.learn(rows);
    const late = plantedRows(Array(600).fill(year(2005)), { drift: -1.5 });
    const before = trainer.completion(late);
    await trainer.learn(late);
    expect(trainer.completion(late)).toBeGreaterThan(before + 0.1);
  });

  test('does not count replayed rows again', async () => {
    const { rows, trainer } = await follow(rising);
    const before = tokensOf(trainer);
    const fresh = sliceRows(rows, 200, 400);
    await trainer.prepare(concatRows([fresh, sliceRows(rows, 0, 200)]), { replayedRows: 200 })();
    expect((tokensOf(trainer) - before) / countTokens(fresh)).toBeCloseTo(1, 4);
  });

  test('takes in new words, and forgets a slot that is reused, while old statistics arrive', async () => {
    const { rows, trainer } = await follow(rising);
    await trainer.learn(sliceRows(rows, 0, 1000));
    const stale = trainer.prepare(sliceRows(rows, 1000, 1050));
    trainer.context.lexicon.terms.push('new');
    trainer.model.grow(trainer.state, { terms: [], authors: [] }, trainer.context);
    await stale();
    const later = sliceRows(rows, 1050, 2000);
    await trainer.learn({ ...later, terms: later.terms.map((word) => (word === 0 ? 3 * WORDS_A_TOPIC : word)) });
    const rate = (word, at) => trainer.model.topics(trainer.trained, year(at)).words[3 * word + trainer.owners()[0]];
    expect(rate(120, 2019)).toBeGreaterThan(0.04);
    expect(rate(120, 2001)).toBeLessThan(0.004);
    trainer.model.grow(trainer.state, { terms: [120], authors: [] }, trainer.context);
    await trainer.model.settle(trainer.state, trainer.context);
    expect(rate(120, 2019)).toBeLessThan(1e-4);
  });
});

test('dropping a knot leaves the counts that the coarser grid would have collected', async () => {
  const dates = [year(2000), year(2003), year(2012)];
  const rows = plantedRows(Array.from({ length: 90 }, (_, i) => dates[i % 3]));
  const [fine, coarse] = [0, 1].map(() => new Trainer('cdtm', rows, { heldOut: rows }));
  for (const trainer of [fine, coarse]) Object.assign((await trainer.start()).state.meta, { gathering: true });
  const steps = [fine.prepare(rows), coarse.prepare(rows)];
  coarse.state.meta.knots = [dates[0], dates[2]].map(emptyKnot);
  for (const apply of steps) await apply();
  dropKnot(fine.state, 1);
  const countsOf = ({ state: { meta, tensors } }) =>
    [...tensors.knotCounts.data, ...tensors.knotTotals.data].flatMap((count, i) => {
      const knot = meta.knots[Math.floor(i / 3) % 3];
      return knot ? [count * countScale(knot)] : [];
    });
  expect(sum(countsOf(fine))).toBeCloseTo(2 * countTokens(rows), 1);
  expect(countsOf(fine)).toEqual(countsOf(coarse).map((count) => expect.closeTo(count, 3)));
});

test('carrying on grows the timeline, keeps topic numbers and remembers the past', async () => {
  const [old, newer] = [TIMES.filter((time) => time < year(2012)), TIMES.filter((time) => time >= year(2012))];
  const trainer = await fitPlanted('cdtm', old, { knots: 10 });
  const owners = trainer.owners();
  expect(trainer.distanceAt(year(2019))).toBeGreaterThan(0.2);
  const rows = plantedRows(newer, { seed: 5 });
  trainer.use(rows, { heldOut: plantedRows(newer.slice(0, 300), { seed: 6 }) });
  await trainer.model.carryOn(trainer.state, trainer.context);
  await trainer.learn(rows, { passes: 6 });
  expect(trainer.owners()).toEqual(owners);
  expect(knotsOf(trainer)).toHaveLength(10);
  expect([knotsOf(trainer)[0], knotsOf(trainer)[9]]).toEqual([Math.min(...TIMES), Math.max(...TIMES)]);
  for (const at of [2001, 2010, 2019]) expect(trainer.distanceAt(year(at))).toBeLessThan(0.08);
});

test('a few new documents do not overturn the prior that a large corpus chose', async () => {
  const trainer = await fitPlanted('cdtm', TIMES.slice(0, 800), { knots: 6 });
  const { prior } = trainer.state.meta;
  const [rows, heldOut] = [5, 6].map((seed) => plantedRows(Array(20).fill(year(2021)), { drift: 0, seed }));
  trainer.use(rows, { heldOut });
  await trainer.model.carryOn(trainer.state, trainer.context);
  expect((await trainer.learn(rows)).state.meta.prior).toEqual(prior);
});
