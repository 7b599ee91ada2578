import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { scoreColumns } from '#services/scorer/score-table';
import { sum } from '#shared/math/shares';
import { reportAt } from '../../../services/report/support';
import { burstyDocuments, zipf } from '../../../support/amounts';
import { parseLines, scratchPaths } from '../../../support/cli';
import { wordOf } from '../../../support/planted';
import { findData } from '../../../support/tools.js';
import { trainOn } from '../../../support/training';

const path = scratchPaths();
const train = (records, options = {}, rest = {}) => trainOn(records, { kind: 'unigram', ...options }, path(), rest);

describe('on documents from the model itself', () => {
  const [records, unseen, out] = [burstyDocuments(3000, 1), burstyDocuments(400, 2), path()];
  const odd = { id: 'odd', tokens: { [wordOf(149)]: 9, [wordOf(148)]: 4, [wordOf(147)]: 1, [wordOf(0)]: 1 } };
  let model;
  beforeAll(async () => {
    model = await trainOn(records, { kind: 'unigram' }, out);
  });

  test('one pass finds A and the rates', () => {
    expect(model.info.passes).toBe(1);
    expect(model.info.details.concentration / 30).toBeCloseTo(1, 1);
    const found = new Map(model.table('words').map(({ term, perMillion }) => [term, perMillion / 1e6]));
    const shares = zipf(150);
    expect(sum(shares.map((share, w) => Math.abs(found.get(wordOf(w)) - share / sum(shares))))).toBeLessThan(0.05);
  });

  test('it beats the plain unigram, whose figure is that of counting', async () => {
    const { logProbability, completion, baseline } = await model.evaluate(unseen);
    const counts = new Map();
    for (const word of records.flatMap(({ tokens }) => tokens)) counts.set(word, (counts.get(word) ?? 0.5) + 1);
    const words = unseen.flatMap(({ tokens }) => tokens);
    const plain =
      sum(words.map((word) => Math.log(counts.get(word)))) / words.length - Math.log(sum([...counts.values()]));
    expect(baseline.logProbability).toBeCloseTo(plain, 2);
    expect(logProbability).toBeGreaterThan(plain + 0.3);
    expect(completion).toBeGreaterThan(baseline.completion + 0.3);
    expect(sum((await model.score(unseen)).map((score) => score.logProbability)) / words.length).toBeCloseTo(
      logProbability,
      9,
    );
  });

  test.each(['laplace', 'delta'])('%s keeps the fit', async (inference) => {
    const refined = await train(records, { inference });
    const [after, before] = await Promise.all(
      [refined, model].map(async (each) => (await each.evaluate(unseen)).logProbability),
    );
    expect(refined.info.passes).toBe(4);
    expect(after).toBeCloseTo(before, 3);
    expect(after).not.toBe(before);
  });

  test('surprise ignores repeats, and keywords follow them', async () => {
    const once = { tokens: Object.keys(odd.tokens) };
    const [repeated, single, empty] = await model.score([odd, once, { text: 'unheard' }]);
    expect(repeated.surprise).toBe(single.surprise);
    expect(repeated.keywords).toEqual([149, 148, 147].map(wordOf));
    expect(empty).toMatchObject({ logProbability: 0, surprise: null, keywords: [] });
    expect(scoreColumns([empty, repeated]).at(-1).values).toEqual(['', repeated.keywords.join(', ')]);
    expect(scoreColumns([empty]).map(({ kind }) => kind)).toEqual(['text', 'number', 'number', 'text']);
  });

  test('the report lists the odd document first', async () => {
    const { unusual } = await reportAt(out, [...unseen, { text: 'unheard' }, odd]);
    expect(unusual.rows[0]).toMatchObject({ id: 'odd', reason: expect.stringContaining(wordOf(149)) });
  });

  test.each([-1, 2.5])('a count of %d names its row', async (count) => {
    const failing = train([...records.slice(0, 6), { tokens: { zqa: count } }]);
    await expect(failing).rejects.toThrow(`line 7: the count of "zqa" is ${count}`);
  });
});

describe.each(['collapsed', 'laplace', 'delta'])('%s gives a finite result', (inference) => {
  test.each([
    ['one word', Array(30).fill({ tokens: ['zqa', 'zqa'] })],
    ['one document', [{ tokens: ['zqa', 'zqb', 'zqa'] }]],
    ['documents of one token', burstyDocuments(200, 1, { tokens: 1 })],
    ['no repeats', Array.from({ length: 50 }, (_, d) => ({ tokens: [d, d + 1, d + 7].map((w) => wordOf(w % 50)) }))],
    ['a wild count', [...burstyDocuments(200, 1), { tokens: { zqa: 1e15 } }]],
  ])('on %s', async (_, records) => {
    const [score] = await (await train(records, { inference })).score(records.slice(-1));
    expect([score.logProbability, score.surprise].every(Number.isFinite)).toBe(true);
    expect(score.logProbability).toBeLessThanOrEqual(0);
  });
});

test('a weight of 2 is a second copy', async () => {
  const records = burstyDocuments(150, 3);
  const weighed = records.map((record, d) => ({ ...record, weight: d < 50 ? 2 : 1 }));
  const input = { minDocuments: 1 };
  const [a, b] = [
    await train(weighed, {}, { input: { ...input, weightColumn: 'weight' } }),
    await train([...records, ...records.slice(0, 50)], {}, { input }),
  ];
  expect((await a.evaluate(records)).logProbability).toBeCloseTo((await b.evaluate(records)).logProbability, 3);
});

const data = findData('the unigram model on real text');

test.skipIf(!data)(
  'on State of the Union passages, one pass gains 0.13 nats a word, and news is surprising',
  async () => {
    const read = (name) => parseLines(gunzipSync(readFileSync(join(data, 'corpora', `${name}.jsonl.gz`))).toString());
    const [passages, addressOf] = [read('sotu'), ({ id }) => id.replace(/-\d+$/, '')];
    const held = new Set([...new Set(passages.map(addressOf))].sort().filter((_, n) => n % 5 === 4));
    const [learned, unseen] = [false, true].map((isHeld) =>
      passages.filter((each) => held.has(addressOf(each)) === isHeld),
    );
    const model = await train(learned, {}, { training: { heldOutShare: 0 } });
    const { logProbability, baseline } = await model.evaluate(unseen);
    expect(logProbability - baseline.logProbability).toBeGreaterThan(0.13);

    const stories = read('reuters21578').map(({ text }) => text.split(/\s+/).slice(0, 135));
    const news = stories.filter(({ length }) => length === 135).map((words) => words.join(' '));
    const [own, foreign] = [await model.score(unseen), await model.score(news.slice(0, 1000))];
    const wins = sum(foreign.map((story) => own.filter(({ surprise }) => surprise < story.surprise).length));
    expect(wins / own.length / foreign.length).toBeGreaterThan(0.89);
  },
);
