import { expect, test } from 'vitest';
import { layRecords, readRecords, sealRecords } from '#shared/kafka/record-batch';

const [RECORD, MARKER] = [0x10, 0x30];

test('of overlapping transactions, only the aborted one is left out, and its producer is read again after it', async () => {
  const log = [
    [1n, RECORD, 'committed first'],
    [1n, MARKER, ''],
    [1n, RECORD, 'aborted'],
    [2n, RECORD, 'committed meanwhile'],
    [2n, MARKER, ''],
    [1n, RECORD, 'aborted too'],
    [1n, MARKER, ''],
    [1n, RECORD, 'committed after'],
  ];
  const batches = log.map(([producer, attributes, text], offset) => {
    const batch = layRecords([{ value: Buffer.from(text) }]);
    batch.writeBigInt64BE(BigInt(offset));
    batch.writeInt16BE(attributes, 21);
    return sealRecords(batch, { producer, epoch: 0, first: offset });
  });
  const reply = { partition: 0, aborted: [{ producer: 1, firstOffset: 2 }], batches: Buffer.concat(batches) };
  const { records, next } = await readRecords(reply, 0);
  expect(records.map(({ value }) => String(value))).toEqual([
    'committed first',
    'committed meanwhile',
    'committed after',
  ]);
  expect(next).toBe(log.length);
});
