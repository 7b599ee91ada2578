// A source of the records that a program hands to the library.
import { type Chunk, chunkOfRecords } from '../formats/chunk.js';
import { explainReading, type ReadingPlan } from '../schema/reading.js';
import type { Source } from './source.js';

const CHUNK_RECORDS = 1000;

async function* inGroups(records: Iterable<unknown> | AsyncIterable<unknown>): AsyncGenerator<unknown[]> {
  let group: unknown[] = [];
  for await (const record of records) {
    if (group.push(record) < CHUNK_RECORDS) continue;
    yield group;
    group = [];
  }
  if (group.length > 0) yield group;
}

/** A program's own records, read once and as they come. */
export async function openRecords(
  records: Iterable<unknown> | AsyncIterable<unknown>,
  plan: ReadingPlan,
): Promise<Source> {
  const groups = inGroups(records);
  const first: unknown[] = (await groups.next()).value ?? [];
  async function* chunks(): AsyncGenerator<Chunk> {
    yield chunkOfRecords('documents', first, 1);
    let position = first.length + 1;
    for await (const group of groups) {
      yield chunkOfRecords('documents', group, position);
      position += group.length;
    }
  }
  return { ...(await explainReading(plan, first, 'The input')), chunks: chunks(), progress: () => undefined };
}
