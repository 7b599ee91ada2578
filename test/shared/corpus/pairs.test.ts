import { expect, test } from 'vitest';
import { decodeBatch, encodeBatch } from '#shared/corpus/batch/arrow';
import { isEmptyRow } from '#shared/corpus/rows';
import { readItems } from '#shared/corpus/source/items';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { publishedRecords, read, readObjects, refusal, scratchFiles } from './support';

const { file } = scratchFiles();
const needs = { content: 'pairs', time: 'unused', author: 'unused', label: 'unused' };
const NO_NAMES = { terms: [], authors: [], labels: [], fields: [] };
const GAMES = 'home,away\nb; c,a\na,b; c\na, a\na,\nb; c,a\n';
const COLUMNS = { winnerColumn: 'home', loserColumn: 'away' };

test('a judgement keeps its order and its names whole; an item against itself or nothing is rejected', async () => {
  const { column, rejects } = await read(file('games.csv', GAMES), { needs, ...COLUMNS });
  expect(column('authors').map(String)).toEqual(['b; c,a', 'a,b; c', 'b; c,a']);
  expect(new Set(column('hash')).size).toBe(3);
  expect(rejects.map(({ position, reason }) => `${position} ${reason}`)).toEqual(['4 same-item', '5 missing-item']);
  await expect(read(file('games.csv', 'x,y\n1,2\n'), { needs })).rejects.toMatchObject(refusal(/--winner-column/));
});

test('a published judgement reads as the same row', async () => {
  const path = file('games.csv', GAMES);
  const records = await publishedRecords(path, { options: COLUMNS, needs, purpose: 'train' });
  const settings = { needs, ...COLUMNS };
  expect((await readObjects(records, settings)).rows).toEqual((await read(path, settings)).rows);
});

test('after Arrow, a judgement is empty only if one of its items is unknown', async () => {
  const { batch } = await read(file('games.csv', 'winner,loser\na,b\na,z\n'), { needs });
  const rows = createResolver({ ...NO_NAMES, authors: ['b', 'a'] })(decodeBatch(encodeBatch(batch)).batch);
  expect([isEmptyRow(rows, 0), isEmptyRow(rows, 1)]).toEqual([false, true]);
  expect([...rows.authors.subarray(0, 2)]).toEqual([1, 0]);
});

test.each(['item', 'id'])('items named by %s join the judged ones, and none may come twice', async (name) => {
  const judged = { ...NO_NAMES, authors: ['b', 'a'] };
  const { lexicon, rows } = await readItems(file('items.csv', `${name},size\na,1.5\nc,7\nb,2\n`), {}, judged);
  expect(lexicon).toMatchObject({ authors: ['b', 'a', 'c'], fields: [{ name: 'size' }] });
  expect([...rows.authors, ...rows.features]).toEqual([1, 2, 0, 1.5, 7, 2]);
  const twice = readItems(file('items.csv', `${name},size\na,1.5\na,7\n`), {}, judged);
  await expect(twice).rejects.toMatchObject(refusal(/"a" twice/));
});
