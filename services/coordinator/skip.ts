// The stretch of the source topic that a rollback passes over.
import { InputError } from '../../shared/errors.js';
import type { Reader } from '../../shared/kafka/reader.js';
import type { Stretch } from './initial-state.js';

const FETCH_BYTES = 16 * 2 ** 20;

export interface Skip {
  stretches: Stretch[];
  /** Those that the topic still holds. */
  records: number;
}

/** Offsets have gaps where a topic is compacted or has transactions, so the records are read. */
async function countRecords(source: Reader, { partition, from, to }: Stretch): Promise<number> {
  let count = 0;
  for (let offset = from; offset < to; ) {
    const [{ outOfRange, records, next, end }] = await source.fetch([{ partition, offset }], 0, FETCH_BYTES);
    count += records.filter((record) => record.offset < to).length;
    const reached = outOfRange ? (await source.spans())[partition].low : next;
    if (reached <= offset && (outOfRange || end <= offset)) break;
    offset = reached;
  }
  return count;
}

/** From each partition's offset in `ats` to its first record whose timestamp is `until` or later, or to its end. */
export async function planSkip(source: Reader, ats: number[], until: string): Promise<Skip> {
  const stretches = (await source.startOffsets(until))
    .map((to, partition) => ({ partition, from: ats[partition] ?? 0, to }))
    .filter(({ from, to }) => from < to);
  if (stretches.length === 0)
    throw new InputError(
      `--skip-until ${until} skips nothing: that version had read ${source.topic} up to that time. It is compared with the Kafka records' timestamps, not with the documents' dates. Give a later time, an earlier version, or leave it out.`,
    );
  let records = 0;
  for (const stretch of stretches) records += await countRecords(source, stretch);
  return { stretches, records };
}
