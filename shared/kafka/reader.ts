// Reads a topic at explicit offsets.
import type { Brokers } from './brokers.js';
import { decodeFetchReply, type PartitionReply } from './fetch-reply.js';
import { Link, type Router } from './link.js';
import { type KafkaRecord, readRecords } from './record-batch.js';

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
  /** The partition's end; Infinity if the broker throttled the fetch, and so has said nothing. */
  end: number;
}

export interface Span {
  low: number;
  high: number;
}

const PARTITION_BYTES = 2 ** 20;
const REPLY_BYTES = 32 * 2 ** 20;
/** The first version of Fetch that knows of transactions. */
const LEAST_FETCH_VERSION = 4;
const COMMITTED_ONLY = { replicaId: -1, isolationLevel: 1 };
/** What ListOffsets takes in place of a time. */
const [EARLIEST, LATEST] = [-2, -1];

type Listed = { responses: { partitions: { partition: number; offset: string }[] }[] };

/**
 * Reads one topic at the offsets that the caller names, with no group and no committed offsets. Nothing is fetched
 * unasked, which is all the back-pressure needed. A waiting fetch holds up the next: give each loop its own reader.
 */
export class Reader {
  private readonly link: Link;

  constructor(
    brokers: Brokers,
    readonly topic: string,
  ) {
    this.link = new Link(brokers);
  }

  /** Waits up to `waitMs` for a record. One record batch is returned even if it is larger than `bytes`. */
  fetch(places: Place[], waitMs: number, bytes = PARTITION_BYTES): Promise<Fetched[]> {
    return this.use(async (router) => {
      const leaders = await router.byLeader(this.topic, places);
      const ask = async (maxWaitTime: number): Promise<Fetched[]> => {
        const asked = leaders.map(async ({ connect, items }) => {
          const own = { leastVersion: LEAST_FETCH_VERSION, decode: decodeFetchReply };
          const { partitions } = await (await connect()).exchange(
            'Fetch',
            this.request(items, maxWaitTime, bytes),
            own,
          );
          return Promise.all(items.map(({ partition, offset }) => fetchedOf({ partition, offset }, partitions)));
        });
        return (await Promise.all(asked)).flat();
      };
      if (leaders.length === 1 || waitMs === 0) return ask(waitMs);
      // An idle broker must not hold up the records of a busy one.
      const ready = await ask(0);
      return ready.some(({ next, offset }) => next > offset) ? ready : ask(waitMs);
    });
  }

  /** The record batch that holds the offset, or the first one after it. It waits out a quota. */
  async fetchOne(place: Place): Promise<Fetched> {
    for (;;) {
      const [fetched] = await this.fetch([place], 0, 1);
      if (fetched.end !== Infinity) return fetched;
    }
  }

  /** The offsets that each partition holds now, by partition. */
  spans(): Promise<Span[]> {
    return this.use(async (router) => {
      const [lows, highs] = await this.offsets(router, [EARLIEST, LATEST]);
      return lows.map((low, partition) => ({ low, high: highs[partition] }));
    });
  }

  /** Each partition's offset at `start`, which is as kafka.start. Where no record is that late, its end. */
  startOffsets(start: string): Promise<number[]> {
    const time = { earliest: EARLIEST, latest: LATEST }[start] ?? Math.max(0, Date.parse(start));
    return this.use(async (router) => {
      const [highs, found] = await this.offsets(router, [LATEST, time]);
      return found.map((offset, partition) => (offset < 0 ? highs[partition] : offset));
    });
  }

  /** For each time in turn, every partition's offset. */
  private async offsets(router: Router, times: number[]): Promise<number[][]> {
    const { topic } = this;
    const all = (await router.describe(topic)).partitions.map((_, partition) => ({ partition }));
    const found = times.map((): number[] => []);
    const asked = (await router.byLeader(topic, all.length > 0 ? all : [{ partition: 0 }])).map(async (leader) => {
      for (const [i, timestamp] of times.entries()) {
        const topics = [{ topic, partitions: leader.items.map(({ partition }) => ({ partition, timestamp })) }];
        const { responses } = await (await leader.connect()).ask<Listed>('ListOffsets', { ...COMMITTED_ONLY, topics });
        for (const { partition, offset } of responses[0].partitions) found[i][partition] = Number(offset);
      }
    });
    await Promise.all(asked);
    return found;
  }

  private request(places: (Place & { epoch: number })[], maxWaitTime: number, maxBytes: number): object {
    // Only the first partition with data is sure to get a batch above the limit, so each takes its turn at the front.
    const first = Math.floor(Math.random() * places.length);
    const partitions = [...places.slice(first), ...places.slice(0, first)].map(({ partition, offset, epoch }) => ({
      partition,
      fetchOffset: String(offset),
      currentLeaderEpoch: epoch,
      maxBytes,
    }));
    const topics = [{ topic: this.topic, partitions }];
    return { ...COMMITTED_ONLY, maxWaitTime, minBytes: 1, maxBytes: REPLY_BYTES, topics, rackId: '' };
  }

  private use<Result>(call: (router: Router) => Promise<Result>): Promise<Result> {
    return this.link.use(`read the topic ${this.topic}`, call);
  }
}

async function fetchedOf(place: Place, replies: PartitionReply[]): Promise<Fetched> {
  const reply = replies.find(({ partition }) => partition === place.partition);
  // A broker that throttles answers with no partition at all.
  if (!reply) return { ...place, outOfRange: false, records: [], next: place.offset, end: Infinity };
  return { ...place, outOfRange: reply.outOfRange, end: reply.end, ...(await readRecords(reply, place.offset)) };
}
