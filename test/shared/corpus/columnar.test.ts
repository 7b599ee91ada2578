import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Message } from 'apache-arrow/fb/message';
import { Schema } from 'apache-arrow/fb/schema';
import { Builder } from 'flatbuffers';
import { describe, expect, test } from 'vitest';
import { recordsOf } from '#shared/corpus/parse/records';
import { openSource } from '#shared/corpus/source/source';
import { fixture, read, refusal, scratchFiles, TABLE, TEXT, times } from './support.js';

const { file } = scratchFiles();
const CELLS = { ...TABLE, label: 'unused' };

async function chunksOf(path, needs, options = {}) {
  const chunks = [];
  for await (const chunk of (await openSource([path], { options, needs, purpose: 'train' })).chunks) chunks.push(chunk);
  return chunks;
}

describe('Arrow', () => {
  const decimals = (value) => Object.fromEntries([32, 64, 128, 256].map((bits) => [`decimal${bits}`, value]));

  test('of every type has the values that pyarrow wrote', async () => {
    const [chunk] = await chunksOf(fixture('types.arrow'), CELLS, { excludeColumns: 'interval,twice' });
    expect(recordsOf(chunk)).toMatchObject([
      { ...decimals(-2.79), half: -1.5, dense: 'a', sparse: 'a', runs: 'same', view: [1, 2], map: { k: 1.5 } },
      { ...decimals(null), half: null, dense: 1.5, sparse: 2.5, runs: 'same', view: [3], map: null },
    ]);
  });

  test.each([
    ['twice', /column "interval" has Arrow's type Interval.*--exclude-columns/],
    ['interval', /column "twice" is there twice/],
  ])('refuses a column in use that it cannot read, without %s', async (excludeColumns, message) => {
    await expect(read(fixture('types.arrow'), { needs: CELLS, excludeColumns })).rejects.toMatchObject(
      refusal(message),
    );
  });

  test('that is big-endian is refused', async () => {
    const builder = new Builder();
    const schema = Schema.createSchema(builder, 1, 0, 0, 0);
    builder.finish(Message.createMessage(builder, 4, 1, schema, 0n, 0));
    const bytes = Buffer.concat([
      Buffer.from(Int32Array.of(-1, builder.asUint8Array().length).buffer),
      builder.asUint8Array(),
    ]);
    await expect(read(file('a.arrows', bytes))).rejects.toMatchObject(refusal(/big-endian/));
  });

  test('from Polars may be empty, or compressed whole', async () => {
    expect((await read(fixture('polars-empty.arrow'))).rows).toEqual([]);
    const packed = file('a.gz', gzipSync(readFileSync(fixture('polars.arrow'))));
    expect((await read(packed)).column('authors')).toEqual([['Ana'], ['Bo'], ['Ana'], ['Bo']]);
  });

  test('from before the continuation mark is read', async () => {
    const bytes = readFileSync(fixture('documents.arrows'));
    const unmarked = Buffer.concat([
      Buffer.from(Int32Array.of(bytes.readInt32LE(4) + 4).buffer),
      bytes.subarray(8, 8 + bytes.readInt32LE(4)),
      Buffer.alloc(4),
      bytes.subarray(8 + bytes.readInt32LE(4)),
    ]);
    expect((await read(file('a.stream', unmarked))).rows).toEqual((await read(fixture('documents.arrows'))).rows);
  });
});

describe('Parquet', () => {
  test('keeps each row together where pages end at other rows in each column', async () => {
    const { batch, chunks, rows } = await read(fixture('pages.parquet'));
    expect([batch.count, chunks > 1]).toEqual([40_000, true]);
    const shown = rows.map(({ id, terms, authors }) => `${id} ${Object.keys(terms)} ${authors}`);
    expect(String(shown)).toBe(
      String(times(40_000, (i) => `${i} oats,w${Math.floor(i / 1000)} ${[`a${i % 3}`, 'b'].slice(0, i % 3)}`)),
    );
  });

  test('fetches only the columns that the model uses', async () => {
    const chunks = await chunksOf(fixture('pages.parquet'), { ...TEXT, author: 'unused' });
    const fetched = chunks.map(({ stretch }) => stretch.leaves.map(({ path }) => path[0]));
    expect(fetched.flat()).not.toContain('embedding');
    expect(fetched.at(-1)).toEqual(['id', 'text']);
  });

  test('names a column of intervals once it is a feature', async () => {
    const path = fixture('duckdb-interval.parquet');
    await expect(read(path, { needs: CELLS })).rejects.toMatchObject(
      refusal(/column "wait" has Parquet's type INTERVAL/),
    );
    expect((await read(path, { needs: CELLS, excludeColumns: 'wait' })).rows).toHaveLength(4);
  });
});

test.each(['periods.parquet', 'periods.feather'])("%s gives pandas' periods as their starts", async (name) => {
  for (const frequency of 'Y Y-JUN Q Q-NOV M 2M W W-WED D h min s'.split(' ')) {
    const options = { needs: TEXT, timeColumn: frequency, labelColumn: `${frequency} start` };
    const { column } = await read(fixture(name), options);
    expect([frequency, column('time')]).toEqual([frequency, column('label')]);
    expect(column('time').filter(Boolean)).toHaveLength(2);
  }
});
