// Writes records to topics, in sends that fit Kafka's size limit.
import { RunError } from '../errors.js';
import type { Brokers } from './brokers.js';
import { errorOfCode } from './kafkajs.js';
import { Link, type Router } from './link.js';
import { countRecords, layRecords, type Message, sealRecords, storedBytes } from './record-batch.js';
import { intBytes, textBytes } from './wire.js';

/** What one send may put on one partition: Kafka's default limit of 1 MiB, less room for its framing. */
export const MAX_SEND_BYTES = 1_000_000;

const ALL_REPLICAS = -1;
/** The first version of Produce with record batches. Up to version 7 its layout is the same. */
const LEAST_PRODUCE_VERSION = 3;
const DUPLICATE_SEQUENCE_NUMBER = 46;
const SEQUENCE_LIMIT = 2 ** 31;

export interface Outgoing extends Message {
  partition: number;
}

interface Producer {
  producer: bigint;
  epoch: number;
  /** By topic and partition: the sequence number of the next record. */
  next: Map<string, number>;
}

type Produced = { topics: { partitions: { partition: number; errorCode: number }[] }[] };

/**
 * Appends to topics. A send that is retried may be stored twice, unless the writer is `idempotent`: each batch then has
 * a sequence number that it keeps through every retry (KIP-98), and the caller must make one send at a time.
 */
export class Writer {
  private readonly link: Link;
  private readonly idempotent: boolean;
  private producer: Producer | undefined;

  constructor(
    private readonly brokers: Brokers,
    { idempotent = false } = {},
  ) {
    this.link = new Link(brokers);
    this.idempotent = idempotent;
  }

  /** Returns when all in-sync replicas have the records. */
  send(topic: string, records: Outgoing[]): Promise<void> {
    return this.sendBatches(topic, layBatches(records));
  }

  /** As `send`, with the work of `layBatches` done. */
  async sendBatches(topic: string, batches: [partition: number, bytes: Buffer][]): Promise<void> {
    const doing = `write to the topic ${topic}`;
    const producer = this.producer ?? (this.idempotent ? await this.link.use(doing, registerProducer) : undefined);
    // After a send that fails for good, nobody knows which numbers were used.
    this.producer = undefined;
    const unsent = new Map<number, Buffer>();
    for (const [partition, bytes] of batches) {
      const first = producer?.next.get(`${topic}/${partition}`) ?? 0;
      producer?.next.set(`${topic}/${partition}`, (first + countRecords(bytes)) % SEQUENCE_LIMIT);
      unsent.set(partition, sealRecords(bytes, producer && { ...producer, first }));
    }
    await this.link.use(doing, (router) => this.produce(router, topic, unsent));
    this.producer = producer;
  }

  /** Takes out of `unsent` what has been stored. */
  private async produce(router: Router, topic: string, unsent: Map<number, Buffer>): Promise<void> {
    const batches = [...unsent].map(([partition, bytes]) => ({ partition, bytes }));
    // The broker should give up on its replicas before we give up on it.
    const timeoutMs = Math.round((this.brokers.config.requestTimeout as number) / 2);
    const sends = (await router.byLeader(topic, batches)).map(async ({ connect, items }) => {
      const noTransaction = intBytes(2, -1);
      const head = [noTransaction, intBytes(2, ALL_REPLICAS), intBytes(4, timeoutMs), intBytes(4, 1), textBytes(topic)];
      const parts = items.flatMap(({ partition, bytes }) => [intBytes(4, partition), intBytes(4, bytes.length), bytes]);
      const body = Buffer.concat([...head, intBytes(4, items.length), ...parts]);
      const own = { body, leastVersion: LEAST_PRODUCE_VERSION };
      const { topics } = await (await connect()).exchange<Produced>('Produce', { acks: ALL_REPLICAS }, own);
      const answers = topics.flatMap(({ partitions }) => partitions);
      for (const { partition, errorCode } of answers)
        if (errorCode === 0 || errorCode === DUPLICATE_SEQUENCE_NUMBER) unsent.delete(partition);
      const failed = answers.find(({ partition }) => unsent.has(partition));
      if (failed) throw errorOfCode(failed.errorCode);
    });
    for (const outcome of await Promise.allSettled(sends)) if (outcome.status === 'rejected') throw outcome.reason;
    if (unsent.size > 0) throw new RunError(`Kafka did not answer for every partition of the topic ${topic}.`);
  }
}

/** One batch for each partition of the records. */
export function layBatches(records: Outgoing[]): [partition: number, bytes: Buffer][] {
  const byPartition = new Map<number, Outgoing[]>();
  for (const record of records)
    if (!byPartition.get(record.partition)?.push(record)) byPartition.set(record.partition, [record]);
  return [...byPartition].map(([partition, messages]) => [partition, layRecords(messages)]);
}

async function registerProducer(router: Router): Promise<Producer> {
  const fields = { transactionalId: null, transactionTimeout: 0 };
  const given = await (await router.any()).ask<{ producerId: string; producerEpoch: number }>('InitProducerId', fields);
  return { producer: BigInt(given.producerId), epoch: given.producerEpoch, next: new Map() };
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
