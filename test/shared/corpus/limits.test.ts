import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { chunkOfMessages } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { planReading } from '#shared/corpus/schema/reading';
import { DOCUMENTS, fixture, jsonLines, read, readObjects, refusal, scratchFiles, TEXT, times } from './support.js';

const { file, folder } = scratchFiles();
const cut = (bytes) => bytes.subarray(0, Math.floor(0.7 * bytes.length));
const repeated = (text, megabytes) =>
  Buffer.concat(Array(megabytes).fill(gzipSync(text.repeat(2 ** 20 / text.length))));

describe('a file is refused by name when it is', () => {
  test.each([
    ['cut gzip', 'a.gz', cut(gzipSync(jsonLines(DOCUMENTS))), /decompress.*a\.gz.*cut short/],
    ['cut zstd', 'a.zst', cut(readFileSync(fixture('documents.csv.zst'))), /decompress.*cut short/],
    ['cut Parquet', 'a.parquet', cut(readFileSync(fixture('documents-spark.parquet'))), /as Parquet/],
    ['cut Arrow', 'a.arrow', cut(readFileSync(fixture('documents.arrows'))), /as Arrow/],
    ['a cut JSON array', 'a.json', JSON.stringify(DOCUMENTS).slice(0, -9), /record 3.*never closed/],
    ['a cut matrix', 'a.uci', '4\n3\n4\n1 1 1\n', /announces 4 entries and has 1/],
    ['a matrix with an entry outside it', 'a.uci', '2\n2\n1\n3 1 1\n', /line 4.*row from 1 to 2/],
    ['a matrix that announces billions of empty rows', 'a.uci', '4000000000\n2\n1\n1 1 1\n', /far more documents/],
    ['a symmetric matrix', 'a.mm', '%%MatrixMarket matrix coordinate real symmetric\n', /general/],
    ['text named as Parquet', 'a.parquet', 'id,text\n', /not a Parquet file/],
    ['a cut workbook', 'a.xlsx', 'PK\x03\x04', /a\.xlsx as a zip archive/],
    ['binary', 'a.csv', Buffer.from(times(999, (i) => (i * 7) % 256)), /not text/],
    ['one endless line', 'a.jsonl.gz', repeated('ab', 40), /line 1: a record is over 32 MB/],
    [
      'one endless JSON element',
      'a.json.gz',
      Buffer.concat([gzipSync('[{"text":"'), repeated('ab', 40)]),
      /record 1: a record is over 32 MB/,
    ],
    [
      'a decompression bomb',
      'a.jsonl.gz',
      Buffer.concat([gzipSync('{"text":"a"}\n'), repeated(`${' '.repeat(2 ** 16 - 1)}\n`, 1000)]),
      /expands over 500 times/,
    ],
    ['zstd with a window of 4 GB', 'a.zst', Buffer.from('28b52ffd00b0010000', 'hex'), /window of over 2 GB/],
    ['too wide', 'a.csv', `${times(10_001, (i) => `c${i}`)}\n`, /over 10000 columns/],
    ['too wide, in JSON', 'a.jsonl', jsonLines([{ x: times(10_001, (i) => i) }]), /over 10000 columns/],
  ])('%s', async (_, name, content, message) => {
    await expect(read(file(name, content))).rejects.toMatchObject(refusal(message));
  });

  test('absent, or an empty folder', async () => {
    await expect(read('no-such.csv')).rejects.toMatchObject(refusal(/no-such\.csv: there is no such file/));
    await expect(read(folder({}))).rejects.toMatchObject(refusal(/holds no files/));
  });

  test('labelled with too many classes', async () => {
    const { census } = await readObjects(times(10_001, (i) => ({ x: 1, label: `c${i}` })));
    expect(census).toThrow(/over 10000 classes.*--label-column/);
  });
});

describe('a bad record is rejected with its line and reason, and its neighbours are kept', () => {
  test.each(
    [
      ['{"text": "cut', 'malformed'],
      ['[1, 2]', 'malformed'],
      ['{"id": "k", "time": 2001}', 'missing-text'],
      ['{"text": {"a": 1}, "time": 2001}', 'bad-text'],
      ['{"text": "a"}', 'missing-time'],
      ['{"text": "a", "time": "2021-02-30"}', 'bad-time'],
      ['{"text": "a", "time": 2001, "label": ["a", "b"]}', 'bad-name'],
      [`{"text": "a", "time": 2001, "author": "${'x'.repeat(5000)}"}`, 'too-large'],
      [`{"text": "a", "time": 2001, "x": ${'['.repeat(70)}${']'.repeat(70)}}`, 'too-large'],
      [`{"x": ${'['.repeat(1_000_000)}`, 'too-large'],
    ].map(([line, reason]) => [line.slice(0, 45), reason, line]),
  )('%s: %s', async (_, reason, line) => {
    const good = '{"text": "oats", "time": 2001}';
    const path = file('a.jsonl', `${good}\n\n${line}\n${good}\n`);
    const { rejects, column } = await read(path, { needs: { ...TEXT, time: 'required' } });
    expect(rejects).toMatchObject([{ source: path, position: 3, reason }]);
    expect(rejects[0].record.length).toBeLessThan(600);
    expect(column('terms')).toEqual([{ oats: 1 }, { oats: 1 }]);
  });

  test('in CSV, where a stray quote costs one row', async () => {
    const { rejects, column } = await read(
      file('a.csv', 'id,text\n1,"two\nlines"\n2,"open\n3,"fine"\n4,too,wide\n5\n6,5" pipe\n7,"cut'),
    );
    expect(rejects.map(({ position }) => position)).toEqual([4, 6, 7, 9]);
    expect(column('id')).toEqual(['1', '3', '6']);
  });

  test('among messages, by offset', async () => {
    const parse = createParser(await planReading({ options: {}, needs: TEXT, purpose: 'train' }, []));
    const values = [Buffer.from('{\n"text": "oats"}'), null, Buffer.from('{'), Buffer.from('"rye"')];
    const { batch, rejects } = parse(chunkOfMessages('topic', values, ['7', '9', '10', '5000000000']));
    expect([...batch.positions]).toEqual([7, 5e9]);
    expect(rejects.map(({ position }) => position)).toEqual([9, 10]);
  });
});

test('an empty file has no rows', async () => {
  expect((await read(file('a.csv', ''))).rows).toEqual([]);
});

test.each([
  ['JSON Lines', 'a.jsonl', (rows) => jsonLines(rows)],
  ['a JSON array', 'a.json', (rows) => JSON.stringify(rows)],
  [
    'CSV',
    'a.csv',
    (rows) => `id,text\n${rows.map(({ id, text }) => `${id},"${text.replaceAll('"', '""')}"\n`).join('')}`,
  ],
])('records of %s stay whole across chunks, a very long one too', async (_, name, write) => {
  const rows = times(3000, (i) => ({ id: `${i}`, text: `"oats",\n]}${' '.repeat(i === 1500 ? 3e6 : 900)}\n w${i}` }));
  const { column, chunks } = await read(file(name, write(rows)));
  expect(chunks).toBeGreaterThan(2);
  expect(column('terms')).toEqual(rows.map(({ id }) => ({ oats: 1, [`w${id}`]: 1 })));
});
