import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteReader } from '#shared/corpus/bytes/byte-reader';
import { DECODERS, decodeOnThread } from '#shared/corpus/bytes/decoders';
import { unzstd } from '#shared/corpus/bytes/zstd';
import { FlatJson } from '#shared/corpus/formats/flat-json';
import { parseJson } from '#shared/corpus/formats/json-text';
import { CHUNK_BYTES } from '#shared/corpus/limits';
import { AuthorTable } from '#shared/corpus/parse/authors';
import { createRewriter } from '#shared/corpus/parse/canonical';
import { SharedChunks } from '#shared/corpus/source/shared-chunks';
import { openSource } from '#shared/corpus/source/source';
import { fixture, scratchFiles, TEXT, times } from './support.js';

const { file } = scratchFiles();

test('a record parsed by the pattern of the one before is what JSON makes of it', () => {
  const odd = String.raw`""|"é"|"a\"b"|"a\\"|"${'\t'}"|"x","c":"y"|0|-0|01|1.|1.50|1e3|12345678901234567890|null|true|[]|["a"]|["a","b"]|[1]|{}`;
  const usual = ['"oats"', '7', 'false', '["rye"]'];
  const values = usual.map((value) =>
    fc.oneof({ arbitrary: fc.constant(value), weight: 3 }, fc.constantFrom(...odd.split('|'))),
  );
  const write = ([a, b, c, d, end]) => `{"a":${a}, "b": ${b},"__proto__":${c},"d":${d}}${end}`;
  const outcome = (parse) => {
    try {
      return Object.entries(parse());
    } catch (error) {
      return error.message;
    }
  };
  for (const parts of fc.sample(fc.tuple(...values, fc.constantFrom('', '\n', '\r\n', '\n}')), {
    seed: 1,
    numRuns: 1000,
  })) {
    const flat = new FlatJson();
    flat.parse(write([...usual, '']));
    expect(outcome(() => flat.parse(write(parts)))).toEqual(outcome(() => parseJson(write(parts))));
  }
});

test.each([
  ['lines.txt', '\ufeff', { format: 'lines' }],
  ['table.csv', 'text\n', {}],
])('%s is cut alike when it is read in place and when it comes as a stream', async (name, start, options) => {
  // The first return is the last byte of the first window, and its line feed is outside.
  const first = `${'oats '.repeat(50)}\n`.repeat(8000);
  const line = (i) => `rye ${'wheat '.repeat(i === 900 ? 400_000 : i % 90)}${['\n', '\r\n', '\r', '\r\r\n'][i % 4]}`;
  const text = `${start}${first.padEnd(CHUNK_BYTES - 1, 'x')}\r\n${times(20_000, line).join('')}`;
  const bytes = Buffer.concat([Buffer.from(text), Buffer.from(`caf\xe9\n${first}${first}last`, 'latin1')]);
  const chunksOf = async (path) => {
    const chunks = new SharedChunks(await openSource([path], { options, needs: TEXT, purpose: 'train' }));
    const found = [];
    for await (const chunk of chunks) {
      found.push([chunk.firstPosition, Buffer.from(chunk.bytes).toString()]);
      chunks.release(chunk);
    }
    return found;
  };
  const [plain, streamed] = [await chunksOf(file(name, bytes)), await chunksOf(file(`${name}.gz`, gzipSync(bytes)))];
  expect(plain.length).toBeGreaterThan(4);
  expect(plain.map(([line, text], i) => [line, text === streamed[i][1]])).toEqual(
    streamed.map(([line]) => [line, true]),
  );
  expect(plain.at(-1)[1].endsWith('last')).toBe(true);
});

test('authors keep their numbers from batch to batch, until there are too many', () => {
  const table = new AuthorTable();
  const take = (...rows) => {
    for (const row of rows) table.addRow(row);
    const { dictionary, numbered, indices } = table.take();
    expect(Array.from(indices, (index) => dictionary[index])).toEqual(rows.flat());
    expect(Array.from(numbered.numbers, (number) => numbered.names[number])).toEqual(dictionary);
    return [...numbered.numbers];
  };
  expect([take(['a', 'b'], [], ['a']), take(['c', 'a'])]).toEqual([
    [0, 1],
    [2, 0],
  ]);
  take(times(2100, (i) => `${i}`.padEnd(4000)));
  expect(take(['c'])).toEqual([0]);
});

test('a decoder on its own thread gives the same bytes, and says that a file is cut short', async () => {
  const stored = readFileSync(fixture('prose.zst'));
  const readerOf = (copies, last) => new ByteReader(Readable.from([...times(copies, () => stored), last]));
  const zstd = DECODERS.findIndex(({ magic }) => magic.test(stored.toString('hex', 0, 8)));
  const once = await buffer(unzstd(readerOf(0, stored), 'a.zst'));
  // More than the thread may work ahead.
  const copies = Math.ceil(6e6 / once.length);
  const all = await buffer(decodeOnThread(zstd, readerOf(copies - 1, stored), 'a.zst'));
  expect(all.equals(Buffer.concat(times(copies, () => once)))).toBe(true);
  const cut = buffer(decodeOnThread(zstd, readerOf(1, stored.subarray(0, 999)), 'a.zst'));
  await expect(cut).rejects.toThrow(/Cannot decompress a.zst: .*cut short/);
});

test('a published text is as JSON.stringify writes it, however the file wrote it', async () => {
  const texts = ['oats', 'café ’', String.raw`caf\u00e9 \/`, String.raw`a \"b\"\n`, '<b>rye</b>', ''];
  const ids = ['1', 'é', ',"text":""'];
  const lines = ids.flatMap((id) => texts.map((text) => `{"text": "${text}", "id": ${JSON.stringify(id)}}`));
  const { reading, chunks } = await openSource([file('a.jsonl', lines.join('\n'))], {
    options: {},
    needs: TEXT,
    purpose: 'train',
  });
  const values = [];
  for await (const chunk of chunks) values.push(...createRewriter(reading, {})(chunk).values.map(String));
  expect(values).toEqual(
    lines.map((line) => JSON.parse(line)).map(({ id, text }) => JSON.stringify({ id, text, author: [] })),
  );
});
