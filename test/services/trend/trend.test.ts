import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { findDrift } from '#services/trend/moving-words';
import { findTrends, storedTopicTrends } from '#services/trend/trend';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { Random } from '#shared/math/random';
import { fitCounts } from '#shared/math/state-space-fit';
import { COUNT_LIKELIHOODS } from '#shared/math/state-space-likelihoods';
import { binEvents } from '#shared/models/trend/series';
import { runCli, scratchPaths } from '../../support/cli';
import { wordOf, writeLines } from '../../support/planted';
import { findData } from '../../support/tools.js';

const scratch = scratchPaths();
const trends = (sources, more = {}) =>
  findTrends({
    sources,
    words: [],
    topics: [],
    options: {},
    settings: {},
    threads: 1,
    maxRejectShare: 0.01,
    note() {},
    ...more,
  });
const rateIn = ({ points }, year) => points.find(({ time }) => new Date(time).getUTCFullYear() === year).rate;
const table = (lines) => writeLines(scratch('series.csv'), lines);

async function json(args) {
  const { code, stdout, stderr } = await runCli([...args, '--json']);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

describe('text in which a topic grows from a fifth to four fifths, and "steam" gives way to "diesel" in it', () => {
  const [corpus, dynamic, fixed] = ['corpus.jsonl', 'cdtm', 'lda'].map(scratch);
  beforeAll(async () => {
    const random = new Random(1);
    const records = Array.from({ length: 1650 }, (_, d) => {
      const x = (d % 11) / 10;
      const first = random.uniform() < 0.2 + 0.6 * x ? 0 : 50;
      const words = Array.from({ length: 18 }, () => wordOf(first + random.below(50)));
      const fuel = first === 0 ? (random.uniform() < x ? 'Diesel' : 'steam') : 'oats';
      return { time: `${2000 + (d % 11)}-01-01`, text: `${words.join(' ')} ${fuel} ${fuel}` };
    });
    writeLines(corpus, records);
    for (const [kind, out] of Object.entries({ cdtm: dynamic, lda: fixed })) {
      const settings = ['--topics', 2, '--passes', 6, '--threads', 1, '--held-out-share', 0.1];
      const { code, stderr } = await runCli(['train', kind, corpus, '--out', out, ...settings]);
      expect(code, stderr).toBe(0);
    }
  });

  function expectGrowth(found) {
    const growing = found.find((trend) => rateIn(trend, 2010) > 0.5);
    expect(found).toHaveLength(2);
    for (const n of [1, 5, 9]) expect(Math.abs(rateIn(growing, 2000 + n) - 0.2 - 0.06 * n)).toBeLessThan(0.08);
  }

  test('the checkpoint alone gives the shares', async () => {
    expectGrowth(await json(['trend', dynamic]));
    expectGrowth(storedTopicTrends(await loadCheckpoint(dynamic)));
  });

  test('a static model gives them by scoring the text', async () => {
    expectGrowth(await trends([fixed, corpus]));
    await expect(trends([fixed])).rejects.toThrow(/lda model holds no shares over time/);
  });

  test("a word's rate is of words, or of documents", async () => {
    const [ofWords] = await trends([corpus], { words: ['DIESEL'] });
    const [ofDocuments] = await trends([dynamic, corpus], { words: ['diesel'], likelihood: 'bernoulli' });
    expect(rateIn(ofWords, 2005)).toBeCloseTo(0.025, 2);
    expect(rateIn(ofDocuments, 2005)).toBeCloseTo(0.25, 1);
  });

  test('drift names the rising and the falling word', async () => {
    const { from, to, topics } = await json(['drift', dynamic, '--top', 1]);
    expect([from, to]).toEqual(['2000-01-01T00:00:00.000Z', '2010-01-01T00:00:00.000Z']);
    const { rising, falling } = topics.find(({ words }) => words.includes('diesel'));
    expect([rising[0].term, falling[0].term]).toEqual(['diesel', 'steam']);
    expect(rising[0].to).toBeCloseTo(0.1, 1);
    expect((await runCli(['drift', dynamic])).stdout).toMatch(/rising +diesel.*\n +falling +steam/);
  });

  test('what cannot be answered is refused, with the cure', async () => {
    const english = { options: { language: 'en' } };
    await expect(trends([corpus], { words: ['the'], ...english })).rejects.toThrow(/stop word \(--language none/);
    await expect(trends([dynamic], { words: ['steam'] })).rejects.toThrow(/Give the documents/);
    await expect(trends([dynamic], { topics: [2] })).rejects.toThrow(/no topic 2. The model has 0 to 1/);
    await expect(trends([corpus], { topics: [0] })).rejects.toThrow(/no checkpoint at/);
    await expect(trends([dynamic, corpus], { topics: [0], words: ['oats'] })).rejects.toThrow(/one kind of trend/);
    const [drifting, still] = await Promise.all([dynamic, fixed].map((location) => loadCheckpoint(location)));
    expect(() => findDrift(still, { topics: [], top: 1 })).toThrow(/Train cdtm/);
    expect(() => findDrift(drifting, { topics: [], top: 1, from: Date.UTC(2050, 0) })).toThrow(/before --to/);
  });
});

describe('a plain dated series', () => {
  const years = Array.from({ length: 40 }, (_, i) => 1980 + i);

  test('counts over exposures, as CSV that a spreadsheet will not run', async () => {
    const path = table(['date,=cases,people', ...years.map((year) => `${year},${year < 2000 ? 400 : 100},10000`)]);
    const columns = ['--count-column', '=cases', '--exposure-column', 'people'];
    const { stdout } = await runCli(['trend', path, ...columns, '--until', 2025, '--threads', 1, '--csv']);
    const rows = stdout
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    expect(rows[0]).toEqual(['name', 'time', 'rate', 'low', 'high', 'count', 'exposure', 'forecast']);
    expect([rows[1][0], Number(rows[5][2]), Number(rows[35][2])]).toEqual([
      "'=cases",
      expect.closeTo(0.04, 2),
      expect.closeTo(0.01, 2),
    ]);
    expect([rows.at(-1)[1], rows.at(-1)[7]]).toEqual(['2025-01-01T00:00:00.000Z', 'true']);
  });

  test('bare dates are events, and an absurd one is left out with a note', async () => {
    const notes = [];
    const path = table(['date', '9999-12-31', ...years.flatMap((year) => Array(30).fill(`${year}-01-01`))]);
    const [trend] = await trends([path], { note: (note) => notes.push(note) });
    expect([trend.unit, rateIn(trend, 2000)]).toEqual(['per year', expect.closeTo(30, 0)]);
    expect(notes.join()).toMatch(/Left out 1 of 1201 rows/);
  });

  test.each([
    [['date,count', '2001,4', '2002,-1'], {}, /row 3: "count" must be a number, 0 or more/],
    [['date,count', '2001,4', 'soon,1'], {}, /1 of 2 rows could not be read.*row 3/],
    [['date,count', '2001,4'], { likelihood: 'bernoulli' }, /4 successes cannot come of 1 trials/],
    [['date,deaths', '2001,4'], { countColumn: 'death' }, /no column "death". Columns found: "deaths"/],
    [['date', '2001', '2001'], {}, /two different times/],
  ])('%j is refused', async (lines, request, message) => {
    await expect(trends([table(lines)], request)).rejects.toThrow(message);
  });

  test('a length needs its unit', async () => {
    const { code, stderr } = await runCli(['trend', 'unread.csv', '--length', 10]);
    expect([code, stderr]).toEqual([2, expect.stringContaining('10y')]);
  });
});

const data = findData('the coal-mining test');

describe.skipIf(!data)('the coal-mining explosions of Jarrett (1979), with a fixed Matérn-5/2 prior', () => {
  const path = join(data ?? '', 'tabular', 'coal-mining-disasters.csv.gz');

  test('the bound is that of dense algebra', () => {
    const years = gunzipSync(readFileSync(path)).toString().trim().split('\n').slice(1).map(Number);
    const dates = [...new Set(years)].map((time) => ({ time, rows: years.filter((year) => year === time).length }));
    const problem = { ...binEvents(dates, 1), likelihood: COUNT_LIKELIHOODS.poisson, offset: 0 };
    const { bound } = fitCounts(problem, { smoothness: 2.5, variance: 1, length: 10, noise: 0 });
    const logFactorial = (n) => (n > 1 ? Math.log(n) + logFactorial(n - 1) : 0);
    expect(problem.counts.reduce((total, count) => total - logFactorial(count), bound)).toBeCloseTo(-245.256, 2);
  });

  test('the rate falls from 2.75 a year in 1860 to 0.82 in 1900', async () => {
    const prior = ['--smoothness', 2.5, '--variance', 1, '--length', '10y', '--noise', 0, '--base-rate', 1];
    const [trend] = await json(['trend', path, ...prior]);
    const around = (year) => (trend.points.findLast(({ time }) => time < `${year}`).rate + rateIn(trend, year)) / 2;
    expect([around(1860), around(1900)]).toEqual([expect.closeTo(2.75, 2), expect.closeTo(0.82, 2)]);
  });
});
