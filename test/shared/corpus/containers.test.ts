import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar/header';
import { describe, expect, test } from 'vitest';
import { ByteReader } from '#shared/corpus/bytes/byte-reader';
import { unzstd, unzstdWhole } from '#shared/corpus/bytes/zstd';
import { tarOf, workbookParts, zipOf } from './archives.js';
import { fixture, jsonLines, read, refusal, scratchFiles, times } from './support.js';

const { file, folder } = scratchFiles();
const bytesOf = (name) => readFileSync(fixture(name));
const ROWS = times(4, (i) => ({ id: `d${i}`, text: `oats and barley of field w${i}`, author: ['Ana', 'Bo'][i % 2] }));
const [FIRST, SECOND] = [ROWS.slice(0, 2), ROWS.slice(2)].map(jsonLines);
const expected = (numbers) =>
  numbers.map((i) => ({
    id: `d${i}`,
    terms: { oats: 1, barley: 1, field: 1, [`w${i}`]: 1 },
    authors: [ROWS[i].author],
  }));
const ALL = expected([0, 1, 2, 3]);

test.each(
  `rows.jsonl.bz2 rows.jsonl.xz rows-long31.zst rows.tar.xz rows.xlsx polars.arrow polars-lz4.arrows polars.parquet
  duckdb-interval.parquet`.split(/\s+/),
)('%s holds the four rows, under any name', async (name) => {
  expect((await read(fixture(name))).rows).toMatchObject(ALL);
  expect((await read(file('download', bytesOf(name)))).rows).toMatchObject(ALL);
});

describe('zstd', () => {
  function prose(words) {
    let state = 1;
    return times(words, () => {
      state = (state * 48271) % 2147483647;
      return `word${state % (1 + (Math.floor(state / 7) % 40))}`;
    }).join(' ');
  }
  const blocksOf = (name) => unzstd(new ByteReader(ReadableStream.from([bytesOf(name)])), name);

  test('gives back what the reference library packed, streamed or whole', async () => {
    const plain = prose(300) + prose(22_000);
    expect((await new ByteReader(blocksOf('prose.zst')).peek(1e6)).toString()).toBe(plain);
    expect(Buffer.from(unzstdWhole(bytesOf('prose.zst'), plain.length, 'a')).toString()).toBe(plain);
    expect(() => unzstdWhole(bytesOf('prose.zst'), plain.length - 1, 'a')).toThrow(/not valid/);
  });

  test('copies a match from 70 MB back', async () => {
    const input = new ByteReader(blocksOf('far.zst'));
    await input.discard(prose(900).length + 70_000_001);
    expect((await input.peek(1e6)).toString()).toBe(prose(900));
  });
});

describe('a folder', () => {
  test.each([
    ['of JSON Lines without extensions', { 'AA/wiki_00': FIRST, 'AA/wiki_01': SECOND }],
    ['of compressed shards', { 'RC_2023-01.gz': gzipSync(FIRST), 'RC_2023-02.gz': gzipSync(SECOND) }],
    ['of shards with an unknown extension', { 'a.out': FIRST, 'b.out': SECOND }],
    ['of archives', { 'a.zip': zipOf({ 'a.jsonl': FIRST }), 'b.tar': tarOf({ 'b.jsonl': SECOND }) }],
    ['with a codebook beside its data', { 'a.jsonl': FIRST + SECOND, 'codebook.xlsx': bytesOf('rows.xlsx') }],
  ])('%s is read by content', async (_, files) => {
    const { rows, notes } = await read(folder(files));
    expect(rows).toMatchObject(ALL);
    expect(notes).not.toMatch(/is one document/);
  });

  test('of Hugging Face gives its shards alone, and says that the splits are joined', async () => {
    const split = (name) => ({
      [`${name}/data-00000-of-00001.arrow`]: bytesOf('polars.arrow'),
      [`${name}/cache-0a1b.arrow`]: bytesOf('polars.arrow'),
      [`${name}/dataset_info.json`]: '{"description": "Fields"}',
      [`${name}/state.json`]: '{"_data_files": [{"filename": "data-00000-of-00001.arrow"}]}',
    });
    const { rows, notes } = await read(folder({ 'dataset_dict.json': '{}', ...split('train'), ...split('test') }));
    expect(rows).toMatchObject([...ALL, ...ALL]);
    expect(notes).toMatch(/splits "test", "train" .* are joined/);
  });

  test('of Delta Lake gives the rows of its latest version, from a checkpoint and the commits after it', async () => {
    expect((await read(fixture('delta.zip'))).rows).toMatchObject(expected([2, 1]));
  });

  const commit = (version, ...actions) => ({
    [`_delta_log/${String(version).padStart(20, '0')}.json`]: jsonLines(actions),
  });
  const part = { 'a b.parquet': bytesOf('polars.parquet'), 'old.parquet': bytesOf('polars.parquet') };
  const add = { path: 'a%20b.parquet' };

  test('of Delta Lake on disk leaves out the files that were removed', async () => {
    const log = {
      ...commit(0, { add: { path: 'old.parquet' } }),
      ...commit(1, { add }, { remove: { path: 'old.parquet' } }),
    };
    expect((await read(folder({ ...part, ...log }))).rows).toMatchObject(ALL);
  });

  test.each([
    [
      /deletion vectors/,
      {
        ...commit(0, { add }),
        ...commit(1, { add: { ...add, deletionVector: { pathOrInlineDv: 'x' } } }, { remove: add }),
      },
    ],
    [/column mapping/, commit(0, { add }, { metaData: { configuration: { 'delta.columnMapping.mode': 'name' } } })],
    [/v2Checkpoint/, commit(0, { add }, { protocol: { readerFeatures: ['v2Checkpoint'] } })],
    [/lacks version 1/, { ...commit(0, { add }), ...commit(2) }],
    [/Iceberg/, { 'metadata/v1.metadata.json': '{}' }],
    [/Hudi/, { '.hoodie/hoodie.properties': '' }],
  ])('is refused where its rows cannot be told: %s', async (message, files) => {
    await expect(read(folder({ ...part, ...files }))).rejects.toMatchObject(refusal(message));
  });
});

test('a pattern gives the files and folders that it matches, with their partitions', async () => {
  const root = folder({
    'label=a/1.jsonl': FIRST,
    'label=b/deep/2.jsonl': SECOND,
    'label=b/.3.jsonl': FIRST,
    '[x].csv': 'text\nrye',
  });
  expect((await read(join(root, '*/*.jsonl'))).rows).toMatchObject(expected([0, 1]));
  for (const pattern of ['**/*.jsonl', 'label=?', 'label={a,b}/**'])
    expect((await read(join(root, pattern))).column('label')).toEqual(['a', 'a', 'b', 'b']);
  expect((await read(join(root, '[x].csv'))).column('terms')).toEqual([{ rye: 1 }]);
  await expect(read(join(root, '*.parquet'))).rejects.toMatchObject(refusal(/No file matches/));
});

describe('an archive', () => {
  const texts = { 'news/farm/1999.txt': 'oats', 'news/trade/2001.txt': 'tariffs', 'news/.DS_Store': 'x' };
  test.each([
    ['zip', zipOf({ ...texts, '__MACOSX/news/._a': 'x' })],
    ['tgz', gzipSync(tarOf(texts))],
  ])('is read as the folder in it: %s', async (ending, bytes) => {
    expect((await read(file(`a.${ending}`, bytes))).rows).toMatchObject([
      { id: 'farm/1999.txt', label: 'farm', terms: { oats: 1 }, time: '1999-01-01T00:00:00.000Z' },
      { id: 'trade/2001.txt', label: 'trade', terms: { tariffs: 1 } },
    ]);
  });

  test('is searched for a telling date while it is being read', async () => {
    const dated = (date, rows) => `text,date\n${`oats,${date}\n`.repeat(rows)}`;
    const bytes = gzipSync(tarOf({ 'a.csv': dated('01/02/2024', 200), 'b.csv': dated('13/02/2024', 1) }));
    const found = (await read(file('a.tgz', bytes))).column('time');
    expect([found.length, found[0]]).toEqual([201, '2024-02-01T00:00:00.000Z']);
  });
});

describe('a workbook', () => {
  test('gives the dates, numbers and texts of the sheet that has rows', async () => {
    const { column, notes } = await read(fixture('rows.xlsx'));
    expect(column('time').slice(0, 2)).toEqual(['2024-03-01T00:00:00.000Z', '2024-03-02T06:00:00.000Z']);
    expect(column('label')).toEqual(['0.3', 'TRUE', 'a, "b"\nc', null]);
    expect(notes).toMatch(/sheet "Rows", and not "About"/);
    await expect(read(fixture('rows.xlsx'), { sheet: 'Oats' })).rejects.toMatchObject(refusal(/"About", "Rows"/));
    expect((await read(fixture('rows.xlsx'), { sheet: 'about' })).rows).toEqual([]);
  });

  test('is not read by its codebook, though that comes first and has a description', async () => {
    const cellsOf = (row) => row.map((text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`).join('');
    const partsOf = (...rows) => workbookParts(rows.map(cellsOf));
    const parts = partsOf(['id', 'text'], ['1', 'oats']);
    parts['xl/book.xml'] = partsOf(['variable', 'description'], ['id', 'rye'], ['text', 'rye'])['xl/worksheet.xml'];
    parts['xl/workbook.xml'] = parts['xl/workbook.xml'].replace('<sheets>', '$&<sheet name="Book" r:id="z"/>');
    const [links, link] = ['xl/_rels/workbook.xml.rels', '<Relationship Id="z" Type="x/worksheet" Target="book.xml"/>'];
    parts[links] = parts[links].replace('<r>', `$&${link}`);
    expect((await read(file('a.xlsx', zipOf(parts)))).rows).toMatchObject([{ terms: { oats: 1 } }]);
  });

  test('has runs of text, empty cells left out, and may count days from 1904', async () => {
    const strings = [
      '<t>text</t>',
      '<t>id</t>',
      '<t>date</t>',
      '<r><t>oa</t></r><r><t>ts_x000D_rye</t></r><rPh><t>x</t></rPh>',
    ];
    const rows = [
      times(3, (i) => `<c t="s"><v>${i}</v></c>`).join(''),
      '<c t="s"><v>3</v></c><c r="C2" s="1"><v>366</v></c>',
    ];
    const { rows: found } = await read(file('a.xlsx', zipOf(workbookParts(rows, strings, 'date1904="1"'))));
    expect(found).toMatchObject([{ id: '2', terms: { oats: 1, rye: 1 }, time: '1905-01-01T00:00:00.000Z' }]);
  });
});

describe('a container is refused with the cure that fits', () => {
  const cut = (bytes) => bytes.subarray(0, Math.floor(0.6 * bytes.length));
  const blank = `${' '.repeat(2 ** 16 - 1)}\n`.repeat(1100);
  const flipped = zipOf({ 'a.jsonl': FIRST }, { method: 0 }).fill('x', 60, 61);
  const repeats = workbookParts(
    times(90, () => '<c t="s"><v>0</v></c>'),
    [`<t>${'text '.repeat(2e5)}</t>`],
  );

  test.each([
    ...['rows.jsonl.bz2', 'rows.jsonl.xz', 'rows.tar.xz', 'rows.xlsx', 'polars.arrow'].map((name) => [
      name,
      () => cut(bytesOf(name)),
    ]),
    ['a.tar', () => tarOf({ 'a.jsonl': FIRST, 'b.jsonl': SECOND }).subarray(0, 1024)],
    ['a.zip', () => flipped],
  ])('%s, when damaged, is to be copied again', async (name, make) => {
    await expect(read(file(name, make()))).rejects.toMatchObject(refusal(/copy it again/));
  });

  test.each([
    ['bomb.bz2', () => bytesOf('bomb.bz2'), /expands over 500 times/],
    ['bomb.xz', () => bytesOf('bomb.xz'), /expands over 500 times/],
    ['bomb.zip', () => zipOf({ 'a.jsonl': blank }), /expands over 500 times/],
    ['bomb.tgz', () => gzipSync(tarOf({ 'a.jsonl': blank })), /expands over 500 times/],
    [
      'bombs.zip',
      () => zipOf(Object.fromEntries(times(3, (i) => [`${i}.jsonl.gz`, gzipSync(blank.slice(4e7))]))),
      /expands over/,
    ],
    ['repeats.xlsx', () => zipOf(repeats), /expands over 500 times/],
    ['deep.xlsx', () => zipOf(workbookParts(['<c>'.repeat(99)])), /nested over 64/],
    [
      'nested.zip',
      () => zipOf({ 'a.zip': zipOf({ 'a.jsonl': FIRST }) }),
      /a\.zip is a zip archive\. Give it by its own path/,
    ],
    ['secret.zip', () => zipOf({ 'a.jsonl': FIRST }, { flags: 1 }), /encrypted/],
    ['other.zip', () => zipOf({ 'a.jsonl': FIRST }, { method: 9 }), /method 9/],
    ['a.docx', () => zipOf({ 'word/document.xml': '<a/>' }), /Word document/],
    ['dictionary.zst', () => Buffer.from('28b52ffd010007010000', 'hex'), /zstd dictionary/],
  ])('%s is not', async (name, make, message) => {
    const error = await read(file(name, make())).catch((thrown) => thrown);
    expect(error).toMatchObject(refusal(message));
    expect(error.message).not.toMatch(/copy it again/);
  });
});

test('a note names the links of a tar archive, which are not read', async () => {
  const link = Buffer.alloc(512);
  new Header({ path: 'c.txt', size: 0, type: 'Link', linkpath: 'a.txt' }).encode(link);
  const { rows, notes } = await read(file('a.tar', Buffer.concat([link, tarOf({ 'a.txt': 'oats', 'b.txt': 'rye' })])));
  expect([rows.length, notes]).toEqual([2, expect.stringMatching(/the links "c.txt"/)]);
});

test("a workbook's dates pass over the 29 February 1900 that Excel counts", async () => {
  const cell = (text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`;
  const rows = [cell('text') + cell('date'), ...[59, 61].map((day) => `${cell('oats')}<c s="1"><v>${day}</v></c>`)];
  const times = (await read(file('a.xlsx', zipOf(workbookParts(rows))))).column('time');
  expect(times).toEqual(['1900-02-28T00:00:00.000Z', '1900-03-01T00:00:00.000Z']);
});

test('notes on the files after the sample are told too, up to a limit', async () => {
  const later = times(23, (i) => [`b${10 + i}.csv`, Buffer.from('text\ncafé\n', 'latin1')]);
  const { notes } = await read(folder({ 'a.csv': `text\n${'oats\n'.repeat(200)}`, ...Object.fromEntries(later) }));
  expect(notes.match(/b\d\d\.csv is not UTF-8/g)).toHaveLength(20);
  expect(notes).toMatch(/3 more notes/);
});
