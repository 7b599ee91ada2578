// Local ingest, on pool threads. A thread numbers terms as it meets them, and tells each name once. A batch that stood
// alone, as on Kafka, would spend more time on its dictionary than on its text.
import { serialize } from 'node:v8';
import { threadId } from 'node:worker_threads';
import type { Batch } from '../../shared/corpus/batch.js';
import { type BatchCounts, countNumberedBatch } from '../../shared/corpus/batch-counts.js';
import type { Chunk } from '../../shared/corpus/chunk.js';
import { createNumberingParser, type Reject } from '../../shared/corpus/parse.js';
import type { Reading } from '../../shared/corpus/reading.js';
import { type SharedValue, valueOpener } from '../../shared/threads/shared-value.js';
import { packEntries } from './packed-rows.js';
import { append, type Extent, type GrowingFile, WordBuffer } from './scratch-file.js';

/** What the shuffle needs of a batch, beside its entries. */
export type DraftHead = Omit<Batch, 'ids' | 'positions' | 'terms' | 'counts'> & { entryOffsets: Uint32Array };

/** A batch on disk, before there is a lexicon. */
export interface Draft {
  head: Extent;
  entries: Extent;
}

export interface Drafted {
  draft: Draft;
  rejects: Reject[];
  /** Where its terms are numbered, their `names` are left out. */
  counts: BatchCounts;
  /** The names that the thread's numbering has gained, from `first` on; also on disk. From 0, it is a new numbering. */
  gained: { thread: number; first: number; names: string[]; extent: Extent };
}

const parserOf = valueOpener(createNumberingParser);
const room = new WordBuffer();
const namesTold = new WeakMap<string[], number>();

export function draftChunk(task: { reading: SharedValue<Reading>; chunk: Chunk; file: GrowingFile }): Drafted {
  const { batch, terms, rejects } = parserOf(task.reading)(task.chunk);
  const entries = packEntries(terms.offsets, terms.indices, terms.counts, room.take(2 * terms.indices.length));
  const { ids: _ids, positions: _positions, ...rest } = batch;
  const head: DraftHead = { ...rest, entryOffsets: entries.offsets };
  const first = namesTold.get(terms.names) ?? 0;
  const names = terms.names.slice(first);
  namesTold.set(terms.names, terms.names.length);
  const counts = countNumberedBatch(batch, terms);
  if (counts.terms.numbers) counts.terms.names = [];
  return {
    draft: { head: append(task.file, serialize(head)), entries: append(task.file, entries.words) },
    rejects,
    counts,
    gained: { thread: threadId, first, names, extent: append(task.file, serialize(names)) },
  };
}
