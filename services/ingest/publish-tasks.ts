// What `publish` runs on pool threads: from a chunk of a file to Kafka's record batches.
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import type { InputOptions } from '../../shared/corpus/options.js';
import { createRewriter } from '../../shared/corpus/parse/canonical.js';
import type { Reject } from '../../shared/corpus/reject.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { storedBytes } from '../../shared/kafka/record-batch.js';
import { layBatches, MAX_SEND_BYTES, type Outgoing, packRuns } from '../../shared/kafka/writer.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import { MessageParts } from './message-parts.js';

export interface Publishing {
  reading: Reading;
  /** The job's, and those that the files are read with. */
  input: InputOptions;
  options: InputOptions;
  partitions: number;
  /** The topic's max.message.bytes. */
  limit: number;
}

export interface Laid {
  /** Partitions are counted from that of the chunk's first record. */
  sends: { records: number; batches: [partition: number, bytes: Uint8Array][] }[];
  rejects: Reject[];
  /** Rows that the topic cannot take, each with the number of the chunk's records before it. */
  refused: { id: unknown; before: number; why: string }[];
}

const open = valueOpener((setup: Publishing) => ({
  ...setup,
  rewrite: createRewriter(setup.reading, setup.options),
  parts: new MessageParts(setup.input),
}));

export function layChunk({ setup, chunk }: { setup: SharedValue<Publishing>; chunk: Chunk }): Laid {
  const { rewrite, parts, partitions, limit } = open(setup);
  const { records, values, rejects } = rewrite(chunk);
  const outgoing: Outgoing[] = [];
  const refused: Laid['refused'] = [];
  for (const [row, record] of records.entries()) {
    const message = parts.messageOf(record, values[row]);
    const [fits, isTimely] = [storedBytes(message) <= limit, (message.timestamp ?? 0) >= 0];
    if (fits && isTimely) outgoing.push(Object.assign(message, { partition: outgoing.length % partitions }));
    else {
      const why = fits
        ? 'kafka:timestamp cannot hold a time before 1970'
        : `its ${message.value.length} bytes exceed the topic's max.message.bytes`;
      refused.push({ id: record.id, before: outgoing.length, why });
    }
  }
  const runs = packRuns(outgoing, Math.min(limit, MAX_SEND_BYTES));
  return { sends: runs.map((run) => ({ records: run.length, batches: layBatches(run) })), rejects, refused };
}
