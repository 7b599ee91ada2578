// The first reading of a local input: parsed to disk, and counted.

import { CopyCounter, NearCopies } from '../../shared/corpus/batch/copies.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import type { InputOptions } from '../../shared/corpus/options.js';
import type { Reject } from '../../shared/corpus/reject.js';
import { SharedChunks } from '../../shared/corpus/source/shared-chunks.js';
import type { Source } from '../../shared/corpus/source/source.js';
import { Census } from '../../shared/corpus/vocabulary/census.js';
import { Numberings } from '../../shared/corpus/vocabulary/numberings.js';
import { shareValue } from '../../shared/memory/shared-value.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Pool } from '../../shared/threads/pool.js';
import type * as ingestTasks from './ingest-tasks.js';
import type { Draft, Drafted, Named } from './ingest-tasks.js';
import { type Extent, type GrowingFile, growing, type ScratchFile } from './scratch-file.js';

/** The whole input as drafts on disk, and its exact counts. */
export interface Ingestion {
  file: GrowingFile;
  /** `numbering` has indices into `numberings`. */
  drafts: (Draft & { firstRow: number; numbering: Record<Named, number> })[];
  /** The names of each numbering, in parts. */
  numberings: Record<Named, Extent[][]>;
  stemmer: string | undefined;
  rows: number;
  /** The sum of the rows' weights. */
  weight: number;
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

export async function ingestFiles(
  source: Source,
  { deduplicate, splitWords }: InputOptions,
  scratch: ScratchFile,
  pool: Pool,
  onBatch: (batch: Ingested) => void,
): Promise<Ingestion> {
  const tasks = pool.remote<typeof ingestTasks>(new URL('./ingest-tasks.js', import.meta.url));
  const [reading, file, chunks] = [
    shareValue({ ...source.reading, splitWords }),
    growing(scratch),
    new SharedChunks(source),
  ];
  const { stemmer } = source.reading.tokeniser;
  const census = new Census(undefined, source.reading.version === 1);
  const ingestion: Ingestion = {
    file,
    drafts: [],
    numberings: { terms: [], authors: [] },
    stemmer,
    rows: 0,
    weight: 0,
    census,
    copiesOmitted: 0,
    copiesKept: 0,
  };
  const numberings = { terms: new Numberings(), authors: new Numberings() };
  const learnNames = ({ gained, counts }: Drafted, named: Named): number => {
    const index = numberings[named].hear(gained[named], counts[named]);
    ingestion.numberings[named][index] ??= [];
    if (gained[named].names.length > 0) ingestion.numberings[named][index].push(gained[named].extent);
    return index;
  };

  // Which of two copies comes first must not depend on the threads, so that is decided here, between two parsings.
  async function* marked(): AsyncGenerator<{ chunk: Chunk; omitted?: Uint8Array }> {
    if (!deduplicate) {
      for await (const chunk of chunks) yield { chunk };
      return;
    }
    const nearCopies = new NearCopies();
    const sketch = async (chunk: Chunk): Promise<[Chunk, Uint8Array]> => [
      chunk,
      await tasks.sketchChunk({ reading, chunk }),
    ];
    for await (const [chunk, sketches] of mapInOrder(chunks, pool.size + 1, sketch)) {
      const omitted = nearCopies.find(sketches);
      ingestion.copiesOmitted += omitted.reduce((sum, flag) => sum + flag, 0);
      yield { chunk, omitted };
    }
  }

  const [copies, isText] = [new CopyCounter(), source.reading.needs.content === 'text'];
  const results = mapInOrder(marked(), 2 * pool.size + 1, async ({ chunk, omitted }) => {
    const drafted = await tasks.draftChunk({ reading, chunk, file, omitted, isText });
    chunks.release(chunk);
    return { ...drafted, numbering: { terms: learnNames(drafted, 'terms'), authors: learnNames(drafted, 'authors') } };
  });
  for await (const { draft, numbering, counts, rejects, hashes, weight } of results) {
    copies.add(hashes);
    ingestion.drafts.push({ ...draft, numbering, firstRow: ingestion.rows });
    ingestion.rows += counts.rows;
    ingestion.weight += weight;
    ingestion.census.add(counts);
    onBatch({ rows: counts.rows, tokens: counts.tokens, rejects });
  }
  return { ...ingestion, copiesKept: copies.count };
}
