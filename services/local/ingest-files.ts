import { Census } from '../../shared/corpus/census.js';
import type { Source } from '../../shared/corpus/source.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Pool } from '../../shared/threads/pool.js';
import { shareValue } from '../../shared/threads/shared-value.js';
import type * as ingestTasks from '../ingest/tasks.js';
import { type Extent, type ScratchFile, writeAt } from './scratch-file.js';

/** The whole input as Arrow batches on disk, and its exact counts. */
export interface Ingestion {
  file: ScratchFile;
  batches: (Extent & { firstRow: number })[];
  bytes: number;
  rows: number;
  census: Census;
}

export async function ingestFiles(
  source: Source,
  file: ScratchFile,
  pool: Pool,
  onBatch: (batch: ingestTasks.Ingested) => void,
): Promise<Ingestion> {
  const tasks = pool.remote<typeof ingestTasks>(new URL('../ingest/tasks.js', import.meta.url));
  const reading = shareValue(source.reading);
  const ingestion: Ingestion = { file, batches: [], bytes: 0, rows: 0, census: new Census() };
  const batches = mapInOrder(source.chunks, 2 * pool.size + 1, (chunk) =>
    tasks.ingestChunk({ reading, chunk, census: true }),
  );
  for await (const batch of batches) {
    writeAt(file, batch.bytes, ingestion.bytes);
    ingestion.batches.push({ offset: ingestion.bytes, bytes: batch.bytes.length, firstRow: ingestion.rows });
    ingestion.bytes += batch.bytes.length;
    ingestion.rows += batch.rows;
    if (batch.counts) ingestion.census.add(batch.counts);
    onBatch(batch);
  }
  return ingestion;
}
