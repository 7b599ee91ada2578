// A consumer group's committed offsets.
import type { Brokers, Retry } from './brokers.js';
import { Link } from './link.js';
import type { Place } from './reader.js';

type Committed = { responses: { partitions: { partition: number; offset: string }[] }[] };

const OUTSIDER = { memberId: '', groupGenerationId: -1 };

export class GroupOffsets {
  private readonly link: Link;

  constructor(
    brokers: Brokers,
    readonly groupId: string,
    private readonly topic: string,
    retry?: Retry,
  ) {
    this.link = new Link(brokers, retry);
  }

  /** By partition; undefined where there is none. */
  read(partitions: number): Promise<(number | undefined)[]> {
    const { groupId, topic } = this;
    const topics = [{ topic, partitions: Array.from({ length: partitions }, (_, partition) => ({ partition })) }];
    return this.link.use(`read the offsets of the group ${groupId}`, async (router) => {
      const { responses } = await (await router.coordinatorOf(groupId)).ask<Committed>('OffsetFetch', {
        groupId,
        topics,
      });
      const offsets = new Array<number | undefined>(partitions).fill(undefined);
      for (const { partition, offset } of responses[0].partitions)
        if (Number(offset) >= 0) offsets[partition] = Number(offset);
      return offsets;
    });
  }

  /** From outside the group, which Kafka allows only while it has no members. */
  commit(places: Place[]): Promise<void> {
    const { groupId, topic } = this;
    const topics = [
      { topic, partitions: places.map(({ partition, offset }) => ({ partition, offset: String(offset) })) },
    ];
    return this.link.use(`commit the offsets of the group ${groupId}`, async (router) => {
      await (await router.coordinatorOf(groupId)).ask('OffsetCommit', { groupId, topics, ...OUTSIDER });
    });
  }
}
