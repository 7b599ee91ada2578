// Local ingest, on pool threads.
import { serialize } from 'node:v8';
import type { Batch } from '../../shared/corpus/batch/batch.js';
import { sketchRows } from '../../shared/corpus/batch/copies.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { createNumberingParser, type Reject } from '../../shared/corpus/parse/parse.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { type BatchCounts, countNumberedBatch } from '../../shared/corpus/vocabulary/batch-counts.js';
import { type Gained, tellNames } from '../../shared/corpus/vocabulary/numberings.js';
import type { NameCounts } from '../../shared/corpus/vocabulary/tally.js';
import { sum } from '../../shared/math/shares.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import { packEntries } from './packed-rows.js';
import { append, type Extent, type GrowingFile, WordBuffer } from './scratch-file.js';

/** What the shuffle needs of a batch, beside its entries. Its authors' `indices` are their thread's numbers. */
export type DraftHead = Omit<Batch, 'ids' | 'positions' | 'terms' | 'counts'> & { entryOffsets: Uint32Array };

/** A batch on disk, before there is a lexicon. */
export interface Draft {
  head: Extent;
  entries: Extent;
}

export type Named = 'terms' | 'authors';

/** Its names are also on disk. */
type Told = Gained & { extent: Extent };

export interface Drafted {
  draft: Draft;
  rejects: Reject[];
  /** Of all rows but texts without a word. */
  hashes: Uint32Array;
  weight: number;
  /** Where its terms and authors are numbered, their `names` are left out. */
  counts: BatchCounts;
  gained: Record<Named, Told>;
}

const parserOf = valueOpener(createNumberingParser);
const room = new WordBuffer();

interface ChunkTask {
  reading: SharedValue<Reading>;
  chunk: Chunk;
}

/** A parser of its own, since the drafts' numbering must hear of every term that its parser meets. */
const sketcherOf = valueOpener(createNumberingParser);

export function sketchChunk({ reading, chunk }: ChunkTask): Uint8Array {
  const { batch, terms } = sketcherOf(reading)(chunk);
  return sketchRows(terms, batch.labels);
}

export function draftChunk(task: ChunkTask & { file: GrowingFile; omitted?: Uint8Array; isText: boolean }): Drafted {
  const { isText } = task;
  const { batch, terms, rejects } = parserOf(task.reading)(task.chunk, task.omitted);
  const entries = packEntries(terms.offsets, terms.indices, terms.counts, room.take(2 * terms.indices.length));
  const counts = countNumberedBatch(batch, terms);
  const { dictionary, numbered, offsets, indices } = batch.authors;
  // The sizes of drafts decide the order in which tokens are summed. A sum of fractions depends on that, and it is
  // part of a job's identity, so there the names stay.
  const authors = {
    dictionary: Number.isInteger(counts.tokens) ? [] : dictionary,
    offsets,
    indices: indices.map((index) => numbered.numbers[index]),
  };
  const { ids: _ids, positions: _positions, ...rest } = batch;
  const head: DraftHead = { ...rest, authors, entryOffsets: entries.offsets };
  const tell = (names: string[], counted: NameCounts): Told => {
    const gained = tellNames(names, counted);
    return { ...gained, extent: append(task.file, serialize(gained.names)) };
  };
  return {
    draft: { head: append(task.file, serialize(head)), entries: append(task.file, entries.words) },
    rejects,
    hashes: batch.hashes.filter((_, row) => !isText || terms.offsets[row + 1] > terms.offsets[row]),
    weight: sum(batch.weights),
    counts,
    gained: { terms: tell(terms.names, counts.terms), authors: tell(numbered.names, counts.authors) },
  };
}
