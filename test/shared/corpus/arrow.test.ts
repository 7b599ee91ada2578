import { tableFromArrays, tableFromIPC, tableToIPC } from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { concatBatches, decodeBatch, encodeBatch, selectBatch } from '#shared/corpus/batch/arrow';
import { Spellings } from '#shared/corpus/batch/spellings';
import { Census, countBatch } from '#shared/corpus/vocabulary/census';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { DOCUMENTS, readObjects, rowsOf, TABLE, TEXT, times } from './support.js';

const name = fc.string({ unit: 'grapheme', maxLength: 15 });
const document = fc.record({
  id: name,
  tokens: fc.array(name),
  author: fc.array(name),
  label: fc.option(name),
  time: fc.option(fc.constant(2020)),
});
const row = fc.record(
  { a: fc.float({ noDefaultInfinity: true }), b: fc.option(name), label: fc.constant('x') },
  { requiredKeys: ['label'] },
);

test.each([
  ['documents', document, TEXT],
  ['tables', row, { ...TABLE, label: 'optional' }],
])('batches of %s survive encoding, selecting and joining', async (_, record, needs) => {
  const property = fc.asyncProperty(fc.array(record), fc.nat(7), async (records, offset) => {
    const { batch, rows } = await readObjects(records, { needs });
    const unaligned = Buffer.concat([Buffer.alloc(offset), encodeBatch(batch, { from: '7' })]).subarray(offset);
    const decoded = decodeBatch(unaligned);
    expect(decoded.metadata).toEqual({ from: '7' });
    expect(rowsOf(decodeBatch(encodeBatch(decoded.batch)).batch)).toEqual(rows);
    const singles = times(batch.count, (i) => selectBatch(decoded.batch, [batch.count - 1 - i]));
    expect(rowsOf(concatBatches(singles))).toEqual(rows.toReversed());
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a table of numbers alone survives at every length', async () => {
  for (let count = 0; count < 9; count++) {
    const { batch, rows } = await readObjects(
      times(count, (i) => ({ x: i, label: 'a' })),
      { needs: TABLE },
    );
    expect(rowsOf(decodeBatch(encodeBatch(batch)).batch)).toEqual(rows);
  }
});

test('terms that are numbered from batch to batch count and resolve as plain ones do', async () => {
  const tokens = fc.array(fc.oneof(fc.constantFrom('a', 'ab', 'b a', 'é'), name), { maxLength: 8 });
  const batches = fc.array(fc.array(fc.record({ tokens, time: fc.constant(2020) }), { minLength: 1 }), {
    minLength: 1,
  });
  const property = fc.asyncProperty(batches, fc.nat(40), async (batches, mostNames) => {
    const spellings = new Spellings(mostNames);
    const [plain, numbered] = [new Census(), new Census()];
    const resolve = createResolver({ terms: ['é', 'b a', 'a'], authors: [], labels: [], fields: [] });
    for (const records of batches) {
      const { batch, rows } = await readObjects(records, { needs: TEXT });
      const decoded = decodeBatch(encodeBatch(batch), spellings).batch;
      expect(rowsOf(decoded)).toEqual(rows);
      expect(resolve(decoded)).toEqual(resolve(batch));
      plain.add(countBatch(batch));
      numbered.add(countBatch(decoded));
    }
    expect(await numbered.lexicon({})).toEqual(await plain.lexicon({}));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test.each([
  [2 ** 16, 255],
  [2 ** 16 + 1, 256],
  [3, 0.5],
])('%d terms, one of count %d, survive the choice of narrow types', async (size, count) => {
  const { batch } = await readObjects([{ tokens: times(size, (i) => `w${i}`), time: 2020 }], { needs: TEXT });
  batch.counts[size - 1] = count;
  const { terms, counts } = decodeBatch(encodeBatch(batch), new Spellings()).batch;
  expect(Array.from(terms.indices, (index) => terms.dictionary[index]).join()).toBe(times(size, (i) => `w${i}`).join());
  expect(counts.slice(-2)).toEqual(Float32Array.of(1, count));
});

test('any Arrow reader sees the terms', async () => {
  const table = tableFromIPC(encodeBatch((await readObjects(DOCUMENTS)).batch));
  expect([...table.get(2).terms]).toEqual(['oil', 'exports', 'fell']);
});

test('a batch of version 1, with its 32-bit terms and counts, is read', async () => {
  const { batch } = await readObjects(DOCUMENTS);
  const terms = { ...batch.terms, dictionary: Array.from({ length: 2 ** 16 + 1 }, (_, i) => `w${i}`) };
  const counts = batch.counts.map((count) => count + 256);
  const bytes = Buffer.from(encodeBatch({ ...batch, terms, counts }));
  const older = Buffer.from(bytes.toString('latin1').replace('"version":2', '"version":1'), 'latin1');
  expect(older).not.toEqual(bytes);
  expect(decodeBatch(older).batch).toMatchObject({ terms, counts });
});

test('a cut, foreign, newer or inconsistent batch is refused', async () => {
  const { batch } = await readObjects(DOCUMENTS);
  const bytes = Buffer.from(encodeBatch(batch));
  expect(() => decodeBatch(bytes.subarray(0, bytes.length - 40))).toThrow(/cut short/);
  expect(() => decodeBatch(tableToIPC(tableFromArrays({ x: [1] }), 'stream'))).toThrow(/did not write it/);
  expect(() =>
    decodeBatch(Buffer.from(bytes.toString('latin1').replace('"version":2', '"version":3'), 'latin1')),
  ).toThrow(/format 3/);
  expect(() => decodeBatch(encodeBatch({ ...batch, counts: batch.counts.map(() => Number.NaN) }))).toThrow(
    /counts are damaged/,
  );
  expect(() => decodeBatch(encodeBatch({ ...batch, terms: { ...batch.terms, dictionary: ['a'] } }))).toThrow(
    /indices are damaged/,
  );
});
