import { Census } from '../../shared/corpus/census.js';
import type { Chunk } from '../../shared/corpus/chunk.js';
import { CHUNK_BYTES } from '../../shared/corpus/limits.js';
import type { Reject } from '../../shared/corpus/reject.js';
import type { Source } from '../../shared/corpus/source.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Pool } from '../../shared/threads/pool.js';
import { shareValue } from '../../shared/threads/shared-value.js';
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

/** Lends a chunk's bytes to a thread in shared memory that is used again. Posting them would copy them twice. */
function createLender(): <Result>(chunk: Chunk, use: (lent: Chunk) => Promise<Result>) => Promise<Result> {
  const spare: Buffer[] = [];
  return async (chunk, use) => {
    if (!('bytes' in chunk) || chunk.bytes.length === 0 || chunk.bytes.length > CHUNK_BYTES) return use(chunk);
    const memory = spare.pop() ?? Buffer.from(new SharedArrayBuffer(CHUNK_BYTES));
    // `set` and `copy` write shared memory a byte at a time, twenty times slower.
    const result = await use({ ...chunk, bytes: memory.subarray(0, chunk.bytes.length).fill(chunk.bytes) });
    spare.push(memory);
    return result;
  };
}

export async function ingestFiles(
  source: Source,
  scratch: ScratchFile,
  pool: Pool,
  onBatch: (batch: Ingested) => void,
): Promise<Ingestion> {
  const tasks = pool.remote<typeof ingestTasks>(new URL('./ingest-tasks.js', import.meta.url));
  const [reading, file, lend] = [shareValue(source.reading), growing(scratch), createLender()];
  const { stemmer } = source.reading.tokeniser;
  const ingestion: Ingestion = { file, drafts: [], numberings: [], stemmer, rows: 0, census: new Census() };
  const ofThread = new Map<number, { index: number; names: string[] }>();

  // As results arrive, which for one thread is the order in which it numbered the names.
  const learnNames = ({ gained, counts }: Drafted): number => {
    if (gained.first === 0) ofThread.set(gained.thread, { index: ingestion.numberings.push([]) - 1, names: [] });
    const numbering = ofThread.get(gained.thread);
    if (numbering?.names.length !== gained.first) throw new Error("A thread's batches arrived out of order.");
    for (const name of gained.names) numbering.names.push(name);
    if (gained.names.length > 0) ingestion.numberings[numbering.index].push(gained.extent);
    if (counts.terms.numbers) counts.terms.names = numbering.names;
    return numbering.index;
  };

  const results = mapInOrder(source.chunks, 2 * pool.size + 1, (whole) =>
    lend(whole, async (chunk) => {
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
