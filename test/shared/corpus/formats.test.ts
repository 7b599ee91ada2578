import { spawnSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { DOCUMENTS, fixture, jsonLines, read, readObjects, refusal, scratchFiles, TEXT, times } from './support.js';

const { file, folder } = scratchFiles();
const CLEAN = (await readObjects(DOCUMENTS)).rows;

const HEADER = Object.keys(DOCUMENTS[0]);
const quoted = (cell) => (/[",;\t\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
function delimited({ delimiter = ',', header = HEADER, cell = quoted, none = '', change = (row) => row } = {}) {
  const rows = DOCUMENTS.map(change).map((row) =>
    Object.values(row).map((value) => (value === null ? none : cell(value))),
  );
  return [header, ...rows].map((cells) => `${cells.join(delimiter)}\n`).join('');
}
const CSV = delimited();
const JSONL = jsonLines(DOCUMENTS);
const windows = (text) => text.replaceAll('\n', '\r\n');
const withTimes = (list) => (row, i) => ({ ...row, time: list[i] });
const postgres = (cell) => cell.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');

describe('the same documents come from', () => {
  test('the clean records', () => {
    expect(CLEAN[0]).toMatchObject({
      id: '9007199254740993',
      terms: { café: 1, prices: 1, rose: 1, sharply: 1 },
      authors: ['Zoë'],
      time: '1969-07-20T20:17:00.000Z',
      label: 'hid',
    });
    expect(CLEAN.map((row) => row.label)).toEqual(['hid', 'hId', 'NA']);
  });

  test.each([
    ['JSON Lines', 'a.jsonl', JSONL],
    ['JSON Lines with blank lines and no last line end', 'a.jsonl', `\n${JSONL.replaceAll('}\n', '}\n \n').trimEnd()}`],
    ['JSON Lines with a bare 64-bit id', 'a.jsonl', JSONL.replace('"9007199254740993"', '9007199254740993')],
    ["JSON Lines with Python's NaN", 'a.jsonl', JSONL.replace('null', 'NaN')],
    ['JSON Lines without null keys, as Spark writes it', 'part-00000.json', JSONL.replace('"author":null,', '')],
    ["JSON Lines through PostgreSQL's COPY", 'a.json', JSONL.replaceAll('\\', '\\\\')],
    [
      'JSON Lines joined with their byte-order marks',
      'a.jsonl',
      DOCUMENTS.map((row) => `\ufeff${jsonLines([row])}`).join(''),
    ],
    ['a JSON array', 'a.json', JSON.stringify(DOCUMENTS)],
    ['a pretty JSON array under the wrong name', 'a.jsonl', JSON.stringify(DOCUMENTS, null, 2)],
    ['a JSON array with a record a line', 'a', `[\n${DOCUMENTS.map((row) => JSON.stringify(row)).join(',\n')}\n]`],
    ['pretty objects one after another', 'a.json', DOCUMENTS.map((row) => JSON.stringify(row, null, 1)).join('\n')],
    ['an array inside an object', 'a.json', JSON.stringify({ count: 3, data: DOCUMENTS })],
    ['gzip', 'a.jsonl.gz', gzipSync(JSONL)],
    [
      'gzip in members that end mid-line',
      'a',
      Buffer.concat([gzipSync(JSONL.slice(0, 50)), gzipSync(JSONL.slice(50))]),
    ],
    ['gzip twice over', 'a.csv.gz', gzipSync(gzipSync(CSV))],
    ['CSV', 'a.csv', CSV],
    ['CSV with no extension', 'a', CSV],
    ['TSV', 'a.tsv', delimited({ delimiter: '\t' })],
    ['bars', 'a.txt', delimited({ delimiter: '|' })],
    ['spaces after commas', 'a.csv', delimited({ delimiter: ', ' })],
    ['carriage returns alone', 'a.csv', CSV.replaceAll('\n', '\r')],
    ['doubled carriage returns', 'a.csv', CSV.replaceAll('\n', '\r\r\n')],
    ["Excel's CSV UTF-8", 'a.csv', `\ufeff${windows(CSV)}`],
    [
      "Excel's Unicode text",
      'a.txt',
      iconv.encode(windows(delimited({ delimiter: '\t' })), 'utf-16le', { addBOM: true }),
    ],
    ['UTF-16BE with no mark', 'a.jsonl', iconv.encode(JSONL, 'utf-16be')],
    ['UTF-32', 'a.jsonl', iconv.encode(JSONL, 'utf-32le', { addBOM: true })],
    [
      "German Excel's CSV",
      'a.csv',
      iconv.encode(
        windows(
          delimited({ delimiter: ';', change: withTimes(['20.07.1969 20:17', '02.01.2020', '31.12.2021 23:59:59']) }),
        ),
        'windows-1252',
      ),
    ],
    [
      "American Excel's CSV",
      'a.csv',
      delimited({ change: withTimes(['7/20/1969 8:17 PM', '1/2/2020', '12/31/2021 11:59:59 PM']) }),
    ],
    ['a sep= line', 'a.csv', `sep=;\n${delimited({ delimiter: ';' })}`],
    ['an id kept by a formula', 'a.csv', CSV.replace('9007199254740993', '="9007199254740993"')],
    ['a title and empty rows', 'a.csv', `Quarterly news,,,,\nExported:,2024-01-01,,,\n,,,,\n${CSV},,,,\n\n\x1a`],
    ['comments above the header', 'a.csv', `# news, cut\n# by hand\n${CSV}`],
    [
      'a delimiter after each row',
      'a.csv',
      delimited({ header: [...HEADER, ''], change: (row) => ({ ...row, end: '' }) }),
    ],
    ['a header repeated by cat', 'a.csv', `${CSV}${HEADER.join(',')}\n`],
    ['usual names in any case', 'a.csv', delimited({ header: [' ID ', 'Body', 'USER ', 'Created At', 'Class'] })],
    [
      "R's row names",
      'a.txt',
      delimited({
        delimiter: '\t',
        header: ['key', ...HEADER.slice(1), 'docid'],
        change: (row, i) => ({ n: `${i + 1}`, ...row, own: row.id }),
      }),
    ],
    [
      "Spark's backslashes",
      'a.csv',
      delimited({ cell: (cell) => (/[",\n]/.test(cell) ? `"${cell.replace(/["\\]/g, '\\$&')}"` : cell) }),
    ],
    ["PostgreSQL's text format", 'a.txt', delimited({ delimiter: '\t', cell: postgres, none: '\\N' })],
    [
      "PostgreSQL's CSV",
      'a.csv',
      delimited({
        change: (row) => ({
          ...row,
          author: row.author && `{"${row.author}"}`,
          time: row.time.replace('T', ' ').replace('Z', '+00'),
        }),
      }),
    ],
    ['gzipped Parquet', 'a.parquet.gz', gzipSync(readFileSync(fixture('documents-spark.parquet')))],
  ])('%s', async (_, name, content) => {
    const { rows, rejects } = await read(file(name, content));
    expect(rejects).toEqual([]);
    expect(rows).toEqual(CLEAN);
  });

  test.each(
    `-index.csv .csv.zst -epoch.jsonl -records.json -columns.json -index.json -split.json -table.json -spark.parquet
    -zstd.parquet -lz4.feather -zstd.feather .arrows`.split(/\s+/),
  )('documents%s, written by pandas or pyarrow', async (ending) => {
    expect((await read(fixture(`documents${ending}`))).rows).toEqual(CLEAN);
  });

  test('zstd frames joined, with a skippable one between', async () => {
    const frame = readFileSync(fixture('documents.csv.zst'));
    const skippable = Buffer.from('502a4d18020000000000', 'hex');
    expect((await read(file('a.zst', Buffer.concat([frame, skippable, frame])))).rows).toEqual([...CLEAN, ...CLEAN]);
  });

  test('a file with no header, given its names', async () => {
    const path = file('a.csv', CSV.slice(CSV.indexOf('\n') + 1));
    await expect(read(path)).rejects.toMatchObject(refusal(/no header.*--header/));
    expect((await read(path, { header: HEADER.join() })).rows).toEqual(CLEAN);
  });

  test("a folder of Spark's partitions", async () => {
    const parts = DOCUMENTS.map(({ label, ...row }, i) => [`${i}/label=${label}/part-00000.json`, jsonLines([row])]);
    const { rows, progress } = await read(
      folder({ ...Object.fromEntries(parts), _SUCCESS: '', '.part-00000.json.crc': 'x', 'README.md': 'x' }),
    );
    expect(rows).toEqual(CLEAN);
    expect(progress).toBe(1);
  });

  test.each([
    ['gzipped CSV', gzipSync(CSV)],
    ['Parquet', readFileSync(fixture('documents-zstd.parquet'))],
  ])('%s on standard input, in a far time zone', (_, input) => {
    const script = `
      import { createRewriter } from '#shared/corpus/parse/canonical';
      import { openSource } from '#shared/corpus/source/source';
      const needs = { content: 'text', time: 'required', author: 'optional', label: 'required' };
      const { reading, chunks } = await openSource(['-'], { options: {}, needs, purpose: 'train' });
      for await (const chunk of chunks) console.log('[' + createRewriter(reading, {})(chunk).values + ']');`;
    const env = { ...process.env, TZ: 'Pacific/Kiritimati' };
    const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], { input, env });
    return expect(readObjects(JSON.parse(stdout)).then(({ rows }) => rows)).resolves.toEqual(CLEAN);
  });
});

describe('Parquet and Arrow', () => {
  test.each(['parquet', 'feather'])('lists, structs, dates and decimals survive in %s', async (kind) => {
    expect((await read(fixture(`nested.${kind}`))).rows).toMatchObject([
      { terms: { x: 1, 'New York': 1 }, authors: ['P', 'Q'], time: '2019-04-14T00:00:00.000Z' },
      { terms: {}, authors: [], time: null },
    ]);
    const csv = await read(file('a.csv', 'size,flag,price,label\n1.5,True,-3.10,1\n,False,1234.50,0\n'));
    expect((await read(fixture(`table.${kind}`))).column('hash')).toEqual(csv.column('hash'));
  });

  test('a row group larger than a window is read in order', async () => {
    const text = times(600, (i) => `w${i}${' '.repeat(30_000)}`);
    const { column } = await read(
      file(
        'a.parquet',
        Buffer.from(
          parquetWriteBuffer({ columnData: [{ name: 'text', data: text }], codec: 'UNCOMPRESSED', rowGroupSize: 600 }),
        ),
      ),
    );
    expect(column('terms')).toEqual(times(600, (i) => ({ [`w${i}`]: 1 })));
  });
});

describe('plain text', () => {
  test('is a document a line, blank ones too', async () => {
    const { rows, notes } = await read(file('a.txt', '[1] Wheat, oats and barley grow\r\n\r\nOil fell, again\n'));
    expect(rows.map(({ id, terms }) => [id, Object.keys(terms)])).toEqual([
      ['1', ['wheat', 'oats', 'barley', 'grow']],
      ['2', []],
      ['3', ['oil', 'fell']],
    ]);
    expect(notes).toMatch(/one document a line/);
  });

  test('in a folder is a document a file, with its folder and date', async () => {
    const root = folder({
      'farm/2001-05-06 oats.txt': 'Oats\ngrow',
      'oil/b.txt': iconv.encode('Café', 'utf-16le', { addBOM: true }),
      'a.png': '',
    });
    symlinkSync(root, join(root, 'loop'));
    const { rows, notes } = await read(root);
    expect(rows).toMatchObject([
      { id: 'farm/2001-05-06 oats.txt', terms: { oats: 1, grow: 1 }, label: 'farm', time: '2001-05-06T00:00:00.000Z' },
      { id: 'oil/b.txt', terms: { café: 1 }, label: 'oil', time: null },
    ]);
    expect(notes).toMatch(/Not read.*a\.png/);
  });

  test.each([
    ['2018-19.txt', '2018-01-01'],
    ['1990-00.txt', '1990-01-01'],
    ['1990-12-35.txt', '1990-12-01'],
    ['19901231.txt', '1990-12-31'],
    ['1985/20001739.txt', '1985-01-01'],
  ])('in a file named %s is dated %s', async (name, date) => {
    const { rows } = await read(folder({ [name]: 'Oats grow' }));
    expect(rows).toMatchObject([{ time: `${date}T00:00:00.000Z` }]);
  });

  test('of several files names rows by file and line', async () => {
    const paths = [file('a.txt', 'oats\n'), file('b.txt', 'oil\n')];
    expect((await read(paths)).column('id')).toEqual(paths.map((path) => `${path}:1`));
  });

  test('in one column keeps its commas', async () => {
    const { column } = await read(file('a.csv', 'text\noats, rye\n""\n"oil, ""gas"""\n'));
    expect(column('terms')).toEqual([{ oats: 1, rye: 1 }, {}, { oil: 1, gas: 1 }]);
  });
});

describe('bags of words', () => {
  const BAGS = [{ x: 1, The: 2 }, {}, { y: 3, The: 1 }, {}];
  const TERMS = 'x\ny\nThe\n';

  test.each([
    ['docword.news.txt', 'vocab.news.txt', '4\n3\n4\n1 1 1\n1 3 2\n3 2 3\n3 3 1\n'],
    ['news.dat', 'vocab.txt', '2 0:1 2:2\n0\n2 1:3 2:1\n0\n'],
    ['news.lda-c', 'news.lda-c.vocab', '2 0:1 2:2\n0 \n2 1:3 2:1\n0 \n'],
    ['news.svm', 'news.vocab', readFileSync(fixture('sklearn.svm'))],
    ...['by-row.mtx', 'by-column.mtx', 'transposed.mtx'].map((name) => [
      name,
      'vocab.txt',
      readFileSync(fixture(name)),
    ]),
  ])('%s is named by %s', async (name, termsName, content) => {
    const path = join(folder({ [name]: content, [termsName]: TERMS }), name);
    expect((await read(path, { needs: TEXT })).column('terms')).toEqual(BAGS);
  });

  test('a long matrix keeps its documents whole across chunks', async () => {
    const entries = times(300_000, (i) => `${Math.floor(i / 30) + 1} ${(i % 30) + 1} 1\n`).join('');
    const { batch, chunks } = await read(file('a.txt', `10000\n30\n300000\n${entries}`));
    expect(chunks).toBeGreaterThan(1);
    expect(batch.terms.offsets).toEqual(Uint32Array.from(times(10_001, (i) => 30 * i)));
  });

  test('LIBSVM is a table whose absent features are 0', async () => {
    const { rows } = await read(file('a', '+1 1:0.5 # first\n-1 qid:4 3:-2e1\n'));
    expect(rows).toMatchObject([
      { label: '+1', cells: { 1: 0.5, 2: 0, 3: 0 } },
      { label: '-1', cells: { 1: 0, 2: 0, 3: -20 } },
    ]);
  });

  test('wide LIBSVM stays sparse', async () => {
    expect((await read(file('a.svm', '1 7:0.5 900000:2\n'))).column('terms')).toEqual([{ 7: 0.5, 900000: 2 }]);
  });

  test('a wrong count or term rejects its line', async () => {
    const { rejects } = await read(file('a.ldac', '2 0:1\n1 9:1\n1 0:-1\n1 0:1\n'), { terms: file('t', TERMS) });
    expect(rejects.map(({ position, reason }) => [position, reason])).toEqual([
      [1, 'malformed'],
      [2, 'bad-text'],
      [3, 'bad-text'],
    ]);
  });
});

describe('encodings', () => {
  test.each([
    ['windows-1251', 'Пшеница растёт', 'пшеница'],
    ['shift_jis', '東京の経済ニュース', '東京'],
    ['gbk', '北京经济发展', '北京'],
  ])('%s is refused until it is named', async (encoding, text, word) => {
    const path = file('a.csv', iconv.encode(`id,text\n1,${text}\n`, encoding));
    await expect(read(path)).rejects.toMatchObject(refusal(/line 2.*--encoding/));
    expect((await read(path, { encoding })).rows[0].terms).toHaveProperty(word);
  });

  test('lines and bytes of Windows-1252 among UTF-8 are mended', async () => {
    const mixed = Buffer.concat([
      Buffer.from('naïve\n'),
      Buffer.from('caf\xe9 \x9cuvre\n', 'latin1'),
      Buffer.from('über zo'),
      Buffer.of(0xeb),
    ]);
    const { column, notes } = await read(file('a.txt', mixed));
    expect(column('terms').map(Object.keys)).toEqual([['naïve'], ['café', 'œuvre'], ['über', 'zoë']]);
    expect(notes).toMatch(/Windows-1252/);
  });
});
