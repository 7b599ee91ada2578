// Reads a topic at explicit offsets.
import type { Cluster } from 'kafkajs';
import { RunError } from '../errors.js';
import { decodeFetchReply, type KafkaRecord, type PartitionReply, readRecords } from './fetch-reply.js';
import { bareCluster, exchange, fetchRequest } from './kafkajs.js';
import { type Brokers, Link } from './link.js';

export interface Place {
  partition: number;
  offset: number;
}

export interface Fetched extends Place {
  /** The offset is no longer, or not yet, in the partition. Nothing is skipped: the caller decides. */
  outOfRange: boolean;
  records: KafkaRecord[];
  /** Where to fetch next. Offsets have gaps, so it may advance with no record. */
  next: number;
  /** The partition's end. */
  end: number;
}

export interface Span {
  low: number;
  high: number;
}

const PARTITION_BYTES = 2 ** 20;
const REPLY_BYTES = 32 * 2 ** 20;

/**
 * Reads one topic at the offsets that the caller names, with no group and no committed offsets. Nothing is fetched
 * unasked, which is all the back-pressure needed. A waiting fetch holds up the next: give each loop its own reader.
 */
export class Reader {
  private readonly link: Link<Cluster>;

  constructor(
    brokers: Brokers,
    readonly topic: string,
  ) {
    this.link = new Link(brokers, bareCluster);
  }

  /** Waits up to `waitMs` for a record. One record batch is returned even if it is larger than `bytes`. */
  fetch(places: Place[], waitMs: number, bytes = PARTITION_BYTES): Promise<Fetched[]> {
    return this.use(async (cluster) => {
      const partitions = places.map((place) => place.partition);
      if (Math.max(...partitions) >= cluster.findTopicPartitionMetadata(this.topic).length)
        await cluster.refreshMetadata();
      const leaders = Object.entries(cluster.findLeaderForPartitions(this.topic, partitions));
      if (leaders.flatMap(([, led]) => led).length < places.length) {
        throw new RunError(`The Kafka topic ${this.topic} lacks one of the partitions ${partitions.join(', ')}.`);
      }
      const ask = async (maxWaitTime: number): Promise<Fetched[]> => {
        const asked = leaders.map(async ([nodeId, led]) => {
          const mine = places.filter((place) => led.includes(place.partition));
          const { partitions } = await exchange(
            await cluster.findBroker({ nodeId }),
            this.request(mine, maxWaitTime, bytes),
            decodeFetchReply,
          );
          return Promise.all(mine.map((place) => fetchedOf(place, partitions)));
        });
        return (await Promise.all(asked)).flat();
      };
      if (leaders.length === 1 || waitMs === 0) return ask(waitMs);
      // An idle broker must not hold up the records of a busy one.
      const ready = await ask(0);
      return ready.some(({ next, offset }) => next > offset) ? ready : ask(waitMs);
    });
  }

  /** The record batch that holds the offset, or the first one after it. */
  async fetchOne(place: Place): Promise<Fetched> {
    return (await this.fetch([place], 0, 1))[0];
  }

  /** The offsets that each partition holds now, by partition. */
  spans(): Promise<Span[]> {
    return this.use(async (cluster) => {
      await cluster.refreshMetadata();
      const lows = await this.offsets(cluster, { fromBeginning: true });
      const highs = await this.offsets(cluster, { fromBeginning: false });
      return lows.map((low, partition) => ({ low, high: highs[partition] }));
    });
  }

  /** Each partition's first offset at or after a time, or its end. */
  offsetsAt(timeMs: number): Promise<number[]> {
    return this.use(async (cluster) => {
      const highs = await this.offsets(cluster, { fromBeginning: false });
      const found = await this.offsets(cluster, { fromTimestamp: Math.max(0, timeMs) });
      return found.map((offset, partition) => (offset < 0 ? highs[partition] : offset));
    });
  }

  private async offsets(
    cluster: Cluster,
    which: { fromBeginning: boolean } | { fromTimestamp: number },
  ): Promise<number[]> {
    const partitions = cluster.findTopicPartitionMetadata(this.topic).map((_, partition) => ({ partition }));
    const [answer] = await cluster.fetchTopicsOffset([{ topic: this.topic, partitions, ...which }]);
    return answer.partitions.toSorted((a, b) => a.partition - b.partition).map(({ offset }) => Number(offset));
  }

  private request(places: Place[], maxWaitTime: number, maxBytes: number): unknown {
    // Only the first partition with data is sure to get a batch above the limit, so each takes its turn at the front.
    const first = Math.floor(Math.random() * places.length);
    const partitions = [...places.slice(first), ...places.slice(0, first)].map(({ partition, offset }) => ({
      partition,
      fetchOffset: String(offset),
      maxBytes,
    }));
    const topics = [{ topic: this.topic, partitions }];
    return fetchRequest({ replicaId: -1, maxWaitTime, minBytes: 1, maxBytes: REPLY_BYTES, topics, rackId: '' });
  }

  private use<Result>(call: (cluster: Cluster) => Promise<Result>): Promise<Result> {
    return this.link.use(`read the topic ${this.topic}`, async (cluster) => {
      await cluster.addTargetTopic(this.topic);
      return call(cluster);
    });
  }
}

async function fetchedOf(place: Place, replies: PartitionReply[]): Promise<Fetched> {
  const reply = replies.find(({ partition }) => partition === place.partition);
  // A broker that throttles answers with no partition at all.
  if (!reply) return { ...place, outOfRange: false, records: [], next: place.offset, end: Infinity };
  return { ...place, outOfRange: reply.outOfRange, end: reply.end, ...(await readRecords(reply, place.offset)) };
}
