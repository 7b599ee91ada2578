// The first reading of a local input: parsed to disk, and counted.

import { CopyCounter, NearCopies } from '../../shared/corpus/batch/copies.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { CHUNK_BYTES } from '../../shared/corpus/limits.js';
import type { InputOptions } from '../../shared/corpus/options.js';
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
  /** Rows left out as copies; and at least this many of those that were kept are copies. */
  copiesOmitted: number;
  copiesKept: number;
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
  { deduplicate, splitWords }: InputOptions,
  scratch: ScratchFile,
  pool: Pool,
  onBatch: (batch: Ingested) => void,
): Promise<Ingestion> {
  const tasks = pool.remote<typeof ingestTasks>(new URL('./ingest-tasks.js', import.meta.url));
  const [reading, file, buffers] = [
    shareValue({ ...source.reading, splitWords }),
    growing(scratch),
    new SharedBufferPool(CHUNK_BYTES),
  ];
  const { stemmer } = source.reading.tokeniser;
  const census = new Census(undefined, source.reading.version === 1);
  const ingestion: Ingestion = {
    file,
    drafts: [],
    numberings: [],
    stemmer,
    rows: 0,
    census,
    copiesOmitted: 0,
    copiesKept: 0,
  };
  const numberings = new Numberings();
  const learnNames = ({ gained, counts }: Drafted): number => {
    const index = numberings.hear(gained, counts);
    ingestion.numberings[index] ??= [];
    if (gained.names.length > 0) ingestion.numberings[index].push(gained.extent);
    return index;
  };

  // Which of two copies comes first must not depend on the threads, so that is decided here, between two parsings.
  async function* marked(): AsyncGenerator<{ whole: Chunk; omitted?: Uint8Array }> {
    if (!deduplicate) {
      for await (const whole of source.chunks) yield { whole };
      return;
    }
    const nearCopies = new NearCopies();
    const sketch = (whole: Chunk): Promise<[Chunk, Uint8Array]> =>
      withSharedChunk(buffers, whole, async (chunk) => [whole, await tasks.sketchChunk({ reading, chunk })]);
    for await (const [whole, sketches] of mapInOrder(source.chunks, pool.size + 1, sketch)) {
      const omitted = nearCopies.find(sketches);
      ingestion.copiesOmitted += omitted.reduce((sum, flag) => sum + flag, 0);
      yield { whole, omitted };
    }
  }

  const copies = new CopyCounter();
  const results = mapInOrder(marked(), 2 * pool.size + 1, ({ whole, omitted }) =>
    withSharedChunk(buffers, whole, async (chunk) => {
      const drafted = await tasks.draftChunk({ reading, chunk, file, omitted });
      return { ...drafted, numbering: learnNames(drafted) };
    }),
  );
  for await (const { draft, numbering, counts, rejects, hashes } of results) {
    copies.add(hashes);
    ingestion.drafts.push({ ...draft, numbering, firstRow: ingestion.rows });
    ingestion.rows += counts.rows;
    ingestion.census.add(counts);
    onBatch({ rows: counts.rows, tokens: counts.tokens, rejects });
  }
  return { ...ingestion, copiesKept: copies.count };
}
