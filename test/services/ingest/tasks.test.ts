import { expect, test } from 'vitest';
import { decodeBatch } from '#shared/corpus/batch/arrow';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { shareValue } from '#shared/memory/shared-value';
import { Pool } from '#shared/threads/pool';
import { DOCUMENTS, readObjects, rowsOf } from '../../shared/corpus/support.js';

test('a pool thread ingests a chunk, and checksums add however it is cut', async () => {
  const { reading, rows } = await readObjects(DOCUMENTS);
  const pool = new Pool(1);
  try {
    const tasks = pool.remote(new URL('../../../dist/services/ingest/tasks.js', import.meta.url));
    const ingest = (records) =>
      tasks.ingestChunk({
        reading: shareValue(reading),
        chunk: chunkOfRecords('test', records, 1),
        metadata: { to: '4' },
      });
    const [whole, head, tail] = await Promise.all(
      [[...DOCUMENTS, 5], DOCUMENTS.slice(0, 1), DOCUMENTS.slice(1)].map(ingest),
    );
    const { batch, metadata } = decodeBatch(whole.bytes);
    expect(rowsOf(batch)).toEqual(rows);
    expect(metadata).toEqual({ to: '4' });
    expect(whole).toMatchObject({
      rows: 3,
      tokens: 11,
      rejects: [{ position: 4 }],
    });
    expect(whole.checksum).toBe((head.checksum + tail.checksum) % 2 ** 32);
  } finally {
    await pool.close();
  }
});
