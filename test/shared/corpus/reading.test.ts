import { describe, expect, test } from 'vitest';
import { planReading } from '#shared/corpus/schema/reading';
import { ANY, jsonLines, publishedRecords, read, readObjects, refusal, scratchFiles, TEXT, times } from './support.js';

const { file } = scratchFiles();
const DATED = { ...TEXT, time: 'required', author: 'required' };

describe('columns', () => {
  test('with usual names are found, and the choice is told', async () => {
    const { notes } = await read(file('a.csv', 'Title,Content,created_at,user,tokens_used\nx,oats,2020,ann,3\n'), {
      needs: DATED,
    });
    expect(notes).toBe('Reading text from "Content", author from "user", time from "created_at".');
  });

  test('can be nested, listed and joined', async () => {
    const record = { post: { title: 'Oats', body: 'rye', by: [{ n: 'A' }, { n: 'B' }] }, meta: { at: [2020] } };
    const { rows } = await readObjects([record], {
      textColumn: 'post.title, post.body',
      authorColumn: 'post.by.n',
      timeColumn: 'meta.at.0',
    });
    expect(rows).toMatchObject([{ terms: { oats: 1, rye: 1 }, authors: ['A', 'B'], time: '2020-01-01T00:00:00.000Z' }]);
  });

  test('inside a user object are found', async () => {
    expect(
      (await readObjects([{ full_text: 'oats and rye', user: { id: 1, screen_name: 'ann' } }])).rows[0].authors,
    ).toEqual(['ann']);
  });

  test.each([
    [{ words: 'a', time: 1, author: 'b' }, {}, /no text column.*"words", "time", "author".*--text-column/],
    [{ text: 'a', author: 'b' }, {}, /no time column.*--time-column/],
    [{ text: 'a', time: 1 }, {}, /no author column.*--author-column/],
    [{ text: 'a', time: 1, author: 'b' }, { idColumn: 'key' }, /no column "key"/],
  ])('that are missing from %j are named, with those found', async (record, options, message) => {
    await expect(read(file('a.jsonl', jsonLines([record])), { needs: DATED, ...options })).rejects.toMatchObject(
      refusal(message),
    );
  });

  test('that first appear far into the file are found', async () => {
    const records = [...times(20_000, () => ({ text: 'oats', time: 2020 })), { text: 'rye', time: 2020, user: 'ann' }];
    const { batch, rejects } = await read(file('a.jsonl', jsonLines(records)), { needs: DATED });
    expect([batch.count, batch.authors.dictionary, rejects]).toEqual([20_001, ['ann'], []]);
  });
});

test.each([
  [['A', 'B', 'A'], {}, ['A', 'B']],
  ['Li, Bo; Zoe\u0308', {}, ['Li, Bo', 'Zoë']],
  ["['A', \"O'B\"]", {}, ['A', "O'B"]],
  ['{A,"B C"}', {}, ['A', 'B C']],
  ['A and B', { authorSeparator: ' and ' }, ['A', 'B']],
  ['A|B', { authorSeparator: 'none' }, ['A|B']],
  [' ', {}, []],
])('the authors %j with %j are %j', async (author, options, authors) => {
  expect((await readObjects([{ text: 'a', author }], options)).rows[0].authors).toEqual(authors);
});

test.each([
  [{ text: 'a', x: 1 }, 'text'],
  [{ review: 'a fine and moving film', x: 1 }, 'text'],
  [{ body: 'saloon', x: 1 }, 'table'],
  [{ tokens: 512, x: 1 }, 'table'],
])('%j is read as %s', async (record, content) => {
  expect((await readObjects([record])).reading.needs.content).toBe(content);
});

describe('scoring', async () => {
  const { reading: saved } = await readObjects([{ body: 'a', date: 2020, user: 'ann' }], {
    needs: DATED,
    language: 'none',
  });

  test('keeps every row, in order, with its id', async () => {
    const records = [
      { id: 'a', body: '' },
      { id: 'a', body: '  ' },
      { id: 7, body: null },
      { id: 'b' },
      { body: 'the' },
    ];
    const { column, rejects } = await readObjects(records, { needs: DATED, purpose: 'score', saved });
    expect(rejects).toEqual([]);
    expect(column('id')).toEqual(['a', 'a', '7', 'b', '5']);
    expect(column('terms')).toEqual([{}, {}, {}, {}, { the: 1 }]);
  });

  test('finds columns that are named otherwise than in training', async () => {
    const { rows } = await readObjects([{ Content: 'oats', author: 'bo' }], { needs: DATED, purpose: 'score', saved });
    expect(rows).toMatchObject([{ terms: { oats: 1 }, authors: ['bo'] }]);
  });

  test('refuses settings from a newer version', async () => {
    await expect(
      planReading({ options: {}, needs: DATED, purpose: 'score', saved: { ...saved, version: 3 } }),
    ).rejects.toMatchObject(refusal(/Upgrade/));
  });
});

test.each([
  ['Body;User;Date\nOats and rye grew;"A;B";13/02/2024\nThe rye fell;;01/02/2024\n', {}],
  ['head,rest,y,m,w\nOats,rye,2020,3,0.5\n', { textColumn: 'head,rest', timeColumn: 'y,m', weightColumn: 'w' }],
  ['at,text\n01|02|2024,oats\n', { timeColumn: 'at', dateFormat: '%d|%m|%Y' }],
  ['x;colour;kind\n1,5;red;a\n;;b\n', { labelColumn: 'kind' }],
  ['2 0:1 2:2\n0\n', {}],
])('records made for publishing from %j give the same rows', async (content, options) => {
  const path = file('input', content);
  const records = await publishedRecords(path, { options, needs: ANY, purpose: 'train' });
  const { rows } = await read(path, options);
  expect(rows).not.toEqual([]);
  expect((await readObjects(JSON.parse(JSON.stringify(records)), options)).rows).toEqual(rows);
});

test('hashes are even, and follow the content alone', async () => {
  const { batch } = await readObjects(times(16_000, (i) => ({ x: i % 160, y2: Math.floor(i / 160) })));
  const buckets = new Array(50).fill(0);
  for (const hash of batch.hashes) buckets[Math.floor((50 * hash) / 2 ** 32)]++;
  // χ² with 49 degrees of freedom passes 86 once in a thousand.
  expect(buckets.reduce((sum, count) => sum + (count - 320) ** 2 / 320, 0)).toBeLessThan(86);
  const [a, b, c] = (
    await readObjects([{ id: 1, text: 'oats rye' }, { id: 2, text: 'Rye, the oats' }, { text: 'oats rye rye' }])
  ).column('hash');
  expect(b).toBe(a);
  expect(c).not.toBe(a);
});
