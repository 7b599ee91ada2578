// What ingest runs on pool threads.
import { encodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { checksumOf } from '../../shared/corpus/hash.js';
import { createNumberingParser, type Reject } from '../../shared/corpus/parse/parse.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { withDictionary } from '../../shared/corpus/text/term-table.js';
import { sum } from '../../shared/math/shares.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';

export interface IngestInput {
  reading: SharedValue<Reading>;
  chunk: Chunk;
  metadata?: Record<string, string>;
}

export interface Ingested {
  /** The encoded batch. */
  bytes: Uint8Array;
  rows: number;
  tokens: number;
  rejects: Reject[];
  /** The sum of the rows' hashes, modulo 2³². */
  checksum: number;
}

const parserOf = valueOpener(createNumberingParser);

export function ingestChunk({ reading, chunk, metadata }: IngestInput): Ingested {
  const { batch, terms, rejects } = parserOf(reading)(chunk);
  return {
    bytes: encodeBatch({ ...batch, ...withDictionary(terms) }, metadata),
    rows: batch.count,
    tokens: sum(terms.used.totals),
    rejects,
    checksum: checksumOf(batch.hashes),
  };
}
