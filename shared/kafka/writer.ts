// Writes records to topics, in sends that fit Kafka's size limit.
import type { Producer } from 'kafkajs';
import { RunError } from '../errors.js';
import { QUICK_RETRY } from './client.js';
import { kafkajs } from './kafkajs.js';
import { type Brokers, Link } from './link.js';

/** What one send may put on one partition: Kafka's default limit of 1 MiB, less room for its framing. */
export const MAX_SEND_BYTES = 1_000_000;

export interface Outgoing {
  partition: number;
  value: Uint8Array;
}

/** Appends to topics. A send that is retried may be stored twice, unless the writer is `idempotent`. */
export class Writer {
  private readonly link: Link<Producer>;

  constructor(brokers: Brokers, { idempotent = false } = {}) {
    this.link = new Link(brokers, (kafka) =>
      kafka.producer({
        idempotent,
        // An idempotent producer cannot be replaced without risking a repeat, so it must ride out trouble itself.
        retry: idempotent ? { retries: 10, initialRetryTime: 200, maxRetryTime: 5000 } : QUICK_RETRY,
        allowAutoTopicCreation: false,
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      }),
    );
  }

  /** Returns when all in-sync replicas have the records. */
  async send(topic: string, records: Outgoing[]): Promise<void> {
    const messages = records.map(({ partition, value }) => ({
      partition,
      value: Buffer.from(value.buffer, value.byteOffset, value.length),
    }));
    await this.link.use(`write to the topic ${topic}`, async (producer) => {
      const stored = await producer.send({ topic, messages, acks: -1 });
      // kafkajs drops, without a word, records for a partition that is newer than its metadata.
      const lost = messages.find((message) => !stored.some(({ partition }) => partition === message.partition));
      if (lost) throw new RunError(`The Kafka topic ${topic} has no partition ${lost.partition}.`);
    });
  }
}

/** With Kafka's framing of one record, at most. */
export function storedBytes({ value }: { value: Uint8Array | null }): number {
  return (value?.length ?? 0) + 24;
}

/** Consecutive runs of at most `maxBytes` and `maxCount`. A record that is larger stands alone. */
export function packRuns<Item extends { value: Uint8Array | null }>(
  records: Item[],
  maxBytes: number,
  maxCount = Infinity,
): Item[][] {
  const runs: Item[][] = [];
  let bytes = Infinity;
  for (const record of records) {
    bytes += storedBytes(record);
    if (bytes > maxBytes || runs[runs.length - 1].length >= maxCount) {
      runs.push([]);
      bytes = storedBytes(record);
    }
    runs[runs.length - 1].push(record);
  }
  return runs;
}
