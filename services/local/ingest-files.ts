// The first reading of a local input: parsed to disk, and counted.
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { CHUNK_BYTES } from '../../shared/corpus/limits.js';
import type { Reject } from '../../shared/corpus/reject.js';
import type { Source } from '../../shared/corpus/source/source.js';
import { Census } from '../../shared/corpus/vocabulary/census.js';
import { Numberings } from '../../shared/corpus/vocabulary/numberings.js';
import { SharedBufferPool } from '../../shared/memory/shared-buffer-pool.js';
import { shareValue } from '../../shared/memory/shared-value.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Pool } from '../../shared/threads/pool.js';
import type * as ingestTasks from './ingest-tasks.js';
import type { Draft, Drafted } from './ingest-tasks.js';
import { type Extent, type GrowingFile, growing, type ScratchFile } from './scratch-file.js';

/** The whole input as drafts on disk, and its exact counts. */
export interface Ingestion {
  file: GrowingFile;
  /** `numbering` is an index into `numberings`. */
  drafts: (Draft & { firstRow: number; numbering: number })[];
  /** The names of each numbering of the terms, in parts. */
  numberings: Extent[][];
  stemmer: string | undefined;
  rows: number;
  census: Census;
}

export interface Ingested {
  rows: number;
  tokens: number;
  rejects: Reject[];
}

function withSharedChunk<Result>(
  buffers: SharedBufferPool,
  chunk: Chunk,
  use: (shared: Chunk) => Promise<Result>,
): Promise<Result> {
  if (!('bytes' in chunk) || chunk.bytes.length === 0) return use(chunk);
  // `set` and `copy` write shared memory a byte at a time, twenty times slower.
  return buffers.withBuffer(chunk.bytes.length, (memory) => use({ ...chunk, bytes: memory.fill(chunk.bytes) }));
}

export async function ingestFiles(
  source: Source,
  scratch: ScratchFile,
  pool: Pool,
  onBatch: (batch: Ingested) => void,
): Promise<Ingestion> {
  const tasks = pool.remote<typeof ingestTasks>(new URL('./ingest-tasks.js', import.meta.url));
  const [reading, file, buffers] = [shareValue(source.reading), growing(scratch), new SharedBufferPool(CHUNK_BYTES)];
  const { stemmer } = source.reading.tokeniser;
  const ingestion: Ingestion = { file, drafts: [], numberings: [], stemmer, rows: 0, census: new Census() };
  const numberings = new Numberings();
  const learnNames = ({ gained, counts }: Drafted): number => {
    const index = numberings.hear(gained, counts);
    ingestion.numberings[index] ??= [];
    if (gained.names.length > 0) ingestion.numberings[index].push(gained.extent);
    return index;
  };

  const results = mapInOrder(source.chunks, 2 * pool.size + 1, (whole) =>
    withSharedChunk(buffers, whole, async (chunk) => {
      const drafted = await tasks.draftChunk({ reading, chunk, file });
      return { ...drafted, numbering: learnNames(drafted) };
    }),
  );
  for await (const { draft, numbering, counts, rejects } of results) {
    ingestion.drafts.push({ ...draft, numbering, firstRow: ingestion.rows });
    ingestion.rows += counts.rows;
    ingestion.census.add(counts);
    onBatch({ rows: counts.rows, tokens: counts.tokens, rejects });
  }
  return ingestion;
}
