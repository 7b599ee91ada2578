// The records that a replica of `stream-scores` has to score, and the offsets that say how far it is.
import { setTimeout as sleep } from 'node:timers/promises';
import { Group } from '../../../shared/kafka/group.js';
import { GroupOffsets } from '../../../shared/kafka/offsets.js';
import { type Fetched, Reader } from '../../../shared/kafka/reader.js';
import type { KafkaRecord } from '../../../shared/kafka/record-batch.js';
import { packRuns } from '../../../shared/kafka/writer.js';
import { offsetAfterLoss } from '../../../shared/service/lost-offsets.js';
import { type Service, TICK_MS } from '../../../shared/service/service.js';
import type { StreamScoresMetrics } from './metrics.js';

/** The most that one task scores. */
export const PIECE = { bytes: 2 ** 20, records: 2048 };
const COMMIT_EVERY_MS = 500;
const DRAIN_COMMIT_TRIES = 20;

export interface Piece {
  partition: number;
  records: KafkaRecord[];
  /** The offset to commit once they are scored. */
  to: number;
}

/**
 * Reading starts only at a committed offset, and scores are written in order. So every offset that is committed has a
 * score for each record before it, even if its replica has lost the partition meanwhile.
 */
export class ScoreFeed {
  private readonly group: Group;
  private readonly offsets: GroupOffsets;
  private readonly source: Reader;
  /** Where to read next, on the partitions of `assignment`. */
  private cursors = new Map<number, number>();
  private assignment: number[] | undefined;
  private readonly uncommitted = new Map<number, number>();
  private committing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly service: Service,
    private readonly groupId: string,
    private readonly metrics: StreamScoresMetrics,
  ) {
    const { brokers, job, log } = service;
    const { topic } = brokers.options;
    this.source = new Reader(brokers, topic);
    this.offsets = new GroupOffsets(brokers, groupId, topic);
    const assigned = (partitions: number[]): void => {
      metrics.partitions.set(partitions.length);
      log.info(
        { partitions },
        partitions.length > 0 ? 'assigned' : 'standing by: there are more replicas than partitions',
      );
      service.wake();
    };
    const settings = { groupId, topic, sessionSeconds: job.cluster.sessionSeconds };
    this.group = new Group(brokers, settings, { assigned, failed: (error) => service.abort(error) });
    service.repeat(() => sleep(COMMIT_EVERY_MS).then(() => this.commit()));
  }

  /** Until the service stops. While `isReady` is false, it only holds its place. */
  async *pieces(isReady: () => boolean): AsyncGenerator<Piece> {
    const { service, source } = this;
    while (!service.stopping) {
      service.telemetry.health.beat();
      if (this.assignment !== this.group.partitions) await this.seek();
      const places = [...this.cursors].map(([partition, offset]) => ({ partition, offset }));
      if (places.length > 0 && isReady())
        for (const fetched of await source.fetch(places, TICK_MS, PIECE.bytes)) yield* await this.cut(fetched);
      else await service.pause();
    }
  }

  /** Its scores are in Kafka. */
  done({ partition, to }: Piece): void {
    this.uncommitted.set(partition, to);
  }

  /** False if some offsets stay uncommitted, so that their records will be scored again. */
  async drain(): Promise<boolean> {
    for (let tries = 0; tries < DRAIN_COMMIT_TRIES; tries++, await sleep(TICK_MS)) if (await this.commit()) return true;
    return false;
  }

  private commit(): Promise<boolean> {
    const committed = this.committing.then(async () => {
      const { uncommitted, group } = this;
      for (const partition of uncommitted.keys())
        if (!group.partitions?.includes(partition)) uncommitted.delete(partition);
      const places = [...uncommitted].map(([partition, offset]) => ({ partition, offset }));
      if (places.length > 0 && !(await group.commit(places))) return false;
      for (const { partition, offset } of places)
        if (uncommitted.get(partition) === offset) uncommitted.delete(partition);
      return true;
    });
    this.committing = committed.catch(() => undefined);
    return committed;
  }

  private async seek(): Promise<void> {
    const { group, source, service } = this;
    const partitions = group.partitions as number[];
    const spans = await source.spans();
    let offsets = await this.offsets.read(spans.length);
    // The start is fixed for all partitions at once, or `latest` would move. One that is added later is read whole.
    if (partitions.length > 0 && offsets.every((offset) => offset === undefined)) {
      const starts = await source.startOffsets(service.brokers.options.start);
      if (!(await group.commit(starts.map((offset, partition) => ({ partition, offset }))))) return service.pause();
      offsets = starts;
    }
    const startOf = (partition: number): number =>
      Math.max(offsets[partition] ?? spans[partition]?.low ?? 0, this.cursors.get(partition) ?? 0);
    this.cursors = new Map(partitions.map((partition) => [partition, startOf(partition)]));
    this.assignment = partitions;
    this.metrics.lag.reset();
    for (const [partition, at] of this.cursors)
      this.metrics.lag.set({ partition }, Math.max(0, (spans[partition]?.high ?? 0) - at));
    if (partitions.length > 0) service.log.info({ offsets: Object.fromEntries(this.cursors) }, 'scoring from');
  }

  private async cut(fetched: Fetched): Promise<Piece[]> {
    const { partition, offset, records, end } = fetched;
    const cure = `Delete the group ${this.groupId} to score from kafka.start again.`;
    const loss = { source: this.source, lost: this.metrics.lost, cure };
    const next = fetched.outOfRange ? await offsetAfterLoss(this.service, fetched, loss) : fetched.next;
    if (Number.isFinite(end) && end >= 0) this.metrics.lag.set({ partition }, Math.max(0, end - next));
    if (next <= offset) return [];
    this.cursors.set(partition, next);
    const runs = records.length > 0 ? packRuns(records, PIECE.bytes, PIECE.records) : [[]];
    return runs.map((run, i) => ({ partition, records: run, to: runs[i + 1]?.[0].offset ?? next }));
  }
}
