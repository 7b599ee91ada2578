import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { scratchPaths } from '../../../support/cli';
import { fitInPlace } from '../../../support/in-memory';
import { labelledTexts } from '../../../support/labelled';
import { wordOf } from '../../../support/planted';
import { trainOn } from '../../../support/training';

const path = scratchPaths();
const RATES = [0.95, 0.8, 0.6, 0.4, 0.2, 0.05];

test.each([
  ['multinomial', 'kind', RATES],
  ['multinomial', 'kind', [1, 0, 1, 0, 1, 0]],
  ['multinomial', 'text', RATES],
  ['logistic', 'text', RATES],
])('%s learns the rates of a few values of "%s" that repeat: %j', async (kind, column, rates) => {
  const rowOf = (n) => ({ [column]: column === 'text' ? `${wordOf(n)} ${wordOf(n + 10)}` : wordOf(n) });
  const rows = rates.flatMap((rate, n) =>
    Array.from({ length: 200 }, (_, i) => ({ ...rowOf(n), label: i < 200 * rate ? 'yes' : 'no' })),
  );
  const scores = await (await fitInPlace(rows, kind)).score(rates.map((_, n) => rowOf(n)));
  for (const [n, { probabilities }] of scores.entries())
    expect(Math.abs(probabilities.yes - rates[n])).toBeLessThan(0.04);
});

test('a text that is given twice is not predicted from its copy', async () => {
  const random = new Random(5);
  const noise = labelledTexts(['a', 'b'], 400).map((row) => ({ ...row, label: random.below(2) ? 'a' : 'b' }));
  const model = await fitInPlace([...noise, ...noise], 'multinomial');
  expect((await model.evaluate(labelledTexts(['a', 'b'], 400, 2))).nll).toBeLessThan(Math.LN2 + 0.05);
});

test('a table of counts gives the rates that its rows, written out, would', async () => {
  const rows = RATES.flatMap((rate, n) => [
    { kind: wordOf(n), label: 'yes', count: 200 * rate },
    { kind: wordOf(n), label: 'no', count: 200 * (1 - rate) },
  ]);
  const model = await trainOn(rows, 'multinomial', path(), { input: { weightColumn: 'count' } });
  for (const [n, { probabilities }] of (await model.score(RATES.map((_, n) => ({ kind: wordOf(n) })))).entries())
    expect(Math.abs(probabilities.yes - RATES[n])).toBeLessThan(0.04);
});

test.each([
  ['repeated rows', (row, count) => new Array(count).fill(row), {}],
  ['counts', (row, count) => [{ ...row, count }], { weightColumn: 'count' }],
])('a streaming classifier loses no outcome of a few categories to the held-out rows: %s', async (_, write, input) => {
  const rates = Array.from({ length: 60 }, (_, n) => RATES[n % RATES.length]);
  const rowOf = (n) => ({ kind: wordOf(n % RATES.length), place: wordOf(10 + Math.floor(n / RATES.length)) });
  const rows = rates.flatMap((rate, n) => [
    ...write({ ...rowOf(n), label: 'yes' }, Math.round(40 * rate)),
    ...write({ ...rowOf(n), label: 'no' }, Math.round(40 * (1 - rate))),
  ]);
  const model = await trainOn(rows, { kind: 'gpc', inducing: 60 }, path(), { input });
  expect(model.info.heldOut).toBe(0);
  for (const [n, { probabilities }] of (await model.score(rates.map((_, n) => rowOf(n)))).entries())
    expect(Math.abs(probabilities.yes - rates[n])).toBeLessThan(0.08);
});
