import { describe, expect, test } from 'vitest';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { countsOfMap, NameTally } from '#shared/corpus/vocabulary/tally';
import { read, readObjects, refusal, scratchFiles, TABLE, times } from './support.js';

const { file } = scratchFiles();
const lexiconOf = async (records, settings = {}) => (await (await readObjects(records, settings)).census()).lexicon;

describe('the vocabulary', () => {
  const CORPUS = times(600, (i) => ({
    text: `everywhere2 rare${i} w${i % 10} w${i % 10} w${i % 20} v${i % 7} ${i >= 300 ? 'late' : ''}`,
  }));

  test('drops rare and ubiquitous words, keeps one that starts halfway, and says so', async () => {
    const { lexicon, notes } = await (await readObjects(CORPUS)).census();
    expect(lexicon.terms.slice(0, 3)).toEqual(['late', 'w0', 'w1']);
    expect(lexicon.terms).toHaveLength(28);
    expect(notes.join()).toMatch(/28 of 629 words.*too common: "everywhere2"/);
  });

  test('follows its options', async () => {
    expect(await lexiconOf(CORPUS, { maxTerms: 2, maxDocumentShare: 1 })).toMatchObject({
      terms: ['everywhere2', 'late'],
    });
    await expect(lexiconOf(CORPUS, { minDocuments: 601 })).rejects.toMatchObject(refusal(/--min-documents/));
  });

  test('keeps every word of ten documents, and of two disjoint groups', async () => {
    expect((await lexiconOf(times(10, (i) => `oats w${i}`))).terms).toHaveLength(11);
    expect((await lexiconOf(times(200, (i) => (i < 140 ? 'oats rye' : 'oil gas')))).terms).toEqual([
      'oats',
      'rye',
      'gas',
      'oil',
    ]);
  });

  test('keeps the numbering of a base', async () => {
    const base = { terms: ['rye', 'gone'], authors: ['z'], labels: [], fields: [] };
    const { lexicon } = await (await readObjects([{ text: 'oats oats rye', author: 'a;z' }])).census(base);
    expect(lexicon).toMatchObject({ terms: ['rye', 'gone', 'oats'], authors: ['z', 'a'] });
  });

  test('stays within its bound, and still counts frequent words exactly', () => {
    const tally = new NameTally(100);
    for (let batch = 0; batch < 50; batch++) {
      tally.add(
        countsOfMap(
          new Map([['oats', 3], ...times(30, (i) => [`w${batch}-${i}`, 1]), ...(batch >= 25 ? [['late', 2]] : [])]),
        ),
      );
      expect(tally.size).toBeLessThanOrEqual(100);
    }
    expect(tally.sorted(2).map(({ name, rows }) => [name, rows])).toEqual([
      ['oats', 150],
      ['late', 50],
    ]);
  });
});

test('known, unknown, absent and joint authors are resolved', async () => {
  const lexicon = await lexiconOf([{ text: 'oats', author: ['a', 'b'] }]);
  const { batch } = await readObjects(
    ['b', 'new', null, ['a', 'new', 'b']].map((author) => ({ text: 'unknown oats', author })),
  );
  const rows = createResolver(lexicon)(batch);
  expect([[...rows.authorOffsets], [...rows.authors], [...rows.terms]]).toEqual([
    [0, 1, 1, 1, 3],
    [1, 0, 1],
    [0, 0, 0, 0],
  ]);
});

test('a hundred thousand authors are all kept', async () => {
  expect((await lexiconOf(times(100_000, (i) => ({ text: 'oats', author: `a${i}` })))).authors).toHaveLength(100_000);
});

describe('a table', () => {
  const table = (count, make) => times(count, (i) => ({ ...make(i), label: i % 2 ? 'hid' : 'hId' }));
  const settings = { needs: TABLE };

  test('has numbers, categories and missing values, at any scale', async () => {
    const records = table(4, (i) => ({
      big: [1e9 + 0.25, 'NA', 3e6, null][i],
      colour: ['red', 'blue', 'red', ''][i],
      size: [1, 'more', 1, 1][i],
      same: 1,
    }));
    const { batch, census } = await readObjects(records, settings);
    const { lexicon, notes } = await census();
    expect(lexicon.labels).toEqual(['hId', 'hid']);
    expect(lexicon.fields).toEqual([
      { name: 'big', kind: 'number' },
      { name: 'colour', kind: 'category', categories: ['red', 'blue'] },
      { name: 'size', kind: 'category', categories: ['1', 'more'] },
      { name: 'same', kind: 'number' },
    ]);
    expect(notes.join()).toMatch(/"size".*read as categories/);
    expect([...createResolver(lexicon)(batch).features].join()).toBe(
      '1000000000.25,0,0,1,NaN,1,1,1,3000000,0,0,1,NaN,NaN,0,1',
    );
  });

  test('takes columns as they appear, nested ones too', async () => {
    const { column } = await readObjects(
      table(3, (i) => [{ a: 1 }, { b: { c: 'x' }, a: 2 }, { v: [3, 4] }][i]),
      settings,
    );
    expect(column('cells').map(Object.values)).toEqual([
      [1, null, null, null],
      [2, 'x', null, null],
      [null, null, 3, 4],
    ]);
  });

  test('never misreads a stray word among numbers silently', async () => {
    const withStray = (count) => table(count, (i) => ({ x: i === 6 ? 'n.d.' : Math.sin(i) }));
    const { lexicon, notes } = await (await readObjects(withStray(200), settings)).census();
    expect(lexicon.fields[0].kind).toBe('number');
    expect(notes.join()).toMatch(/"x".*"n.d." in row 7: read as missing/);
    await expect(lexiconOf(withStray(20), settings)).rejects.toMatchObject(
      refusal(/"x".*"n.d." in row 7.*--missing-values/),
    );
    expect((await lexiconOf(withStray(20), { ...settings, missingValues: 'n.d.' })).fields[0].kind).toBe('number');
  });

  test('leaves ids out with a note, unless they are asked for', async () => {
    const records = table(50, (i) => ({
      id: i % 3,
      PassengerId: i % 5,
      row: i + 1,
      name: `p${i}`,
      acid: i % 4,
      sorted: i / 10,
    }));
    const names = async (options) =>
      (await lexiconOf(records, { ...settings, ...options })).fields.map(({ name, kind }) => `${name} ${kind}`);
    const { notes } = await (await readObjects(records, settings)).census();
    expect(notes.flatMap((note) => /"(.*)" is not used/.exec(note)?.[1] ?? [])).toEqual(['PassengerId', 'row', 'name']);
    expect(await names({})).toEqual(['acid number', 'sorted number']);
    expect(await names({ includeColumns: 'ROW, id' })).toEqual(['id number', 'row number']);
    expect(await names({ excludeColumns: 'sorted', categoryColumns: 'acid' })).toEqual(['acid category']);
    await expect(names({ excludeColumns: 'sortd' })).rejects.toMatchObject(refusal(/no column "sortd"/));
    await expect(names({ excludeColumns: 'sorted,acid' })).rejects.toMatchObject(refusal(/No column is left/));
  });

  test('rejects infinities, bad weights and missing labels by row and column', async () => {
    const path = file('a.csv', 'x,w,label\n1,2,a\n-inf,1,a\n1e999,1,a\n2,-1,a\n3,1,\n4,,b\n');
    const { rows, rejects } = await read(path, { ...settings, weightColumn: 'w' });
    expect(rows).toMatchObject([
      { cells: { x: 1 }, weight: 2 },
      { cells: { x: 4 }, weight: 1 },
    ]);
    expect(rejects.map(({ position, message }) => `${position} ${/"[a-z]+"/.exec(message)}`)).toEqual([
      '3 "x"',
      '4 "x"',
      '5 "w"',
      '6 "label"',
    ]);
  });

  describe('at scoring time', async () => {
    const trained = await read(file('a.csv', 'x,colour,label\n1,red,a\n2,red,b\n'), settings);
    const { lexicon } = await trained.census();
    const scoring = { ...settings, purpose: 'score', saved: trained.reading, lexicon };

    test('may have its columns in any order and case, and others beside them', async () => {
      const { batch } = await read(file('a.csv', 'note,Colour,X\ninf,green,5\n'), scoring);
      expect([...createResolver(lexicon)(batch).features]).toEqual([5, -1]);
    });

    test('must have every column, with numbers where there were numbers', async () => {
      await expect(read(file('a.csv', 'x,z\n1,2\n'), scoring)).rejects.toMatchObject(
        refusal(/no column "colour".*"x", "z"/),
      );
      const { rejects, rows } = await readObjects(
        [{ x: 1, colour: null }, { x: 1 }, { x: 'big', colour: 'red' }],
        scoring,
      );
      expect(rows).toHaveLength(1);
      expect(rejects).toMatchObject([
        { position: 2, reason: 'missing-column', message: expect.stringContaining('"colour"') },
        { position: 3, reason: 'bad-number', message: expect.stringContaining('"x"') },
      ]);
    });
  });
});

test('one class or category is one name however it is composed, and lookalikes are pointed out', async () => {
  const labels = ['café', 'cafe\u0301', ' café ', 1, '1.0', '1.5', 'Café.'];
  const colours = ['grün', 'gru\u0308n', 'GRÜN'];
  const table = await readObjects(labels.map((label, row) => ({ label, colour: colours[row % 3] })));
  const { lexicon, notes } = await table.census();
  expect(lexicon.labels).toEqual(['1', '1.5', 'Café.', 'café']);
  expect(lexicon.fields[0].categories.toSorted()).toEqual(['GRÜN', 'grün']);
  expect(notes.join('\n')).toMatch(/classes "Café\." and "café" look alike.*\n.*column "colour".*look alike/);
});

test('an object among joined text columns is rejected, not read as its name', async () => {
  const records = [
    { title: 'Oats', body: 'rye' },
    { title: 'Oats', body: { html: 'rye' } },
  ];
  const { rows, rejects } = await readObjects(records, { textColumn: 'title,body' });
  expect(rows.map(({ terms }) => terms)).toEqual([{ oats: 1, rye: 1 }]);
  expect(rejects).toMatchObject([{ position: 2, reason: 'bad-text' }]);
});
