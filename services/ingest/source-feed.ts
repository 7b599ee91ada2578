// Ingest's reading of the source topic.

import { type Fetched, type Place, Reader } from '../../shared/kafka/reader.js';
import type { KafkaRecord } from '../../shared/kafka/record-batch.js';
import { packRuns } from '../../shared/kafka/writer.js';
import { offsetAfterLoss } from '../../shared/service/lost-offsets.js';
import type { Member } from '../../shared/service/member.js';
import { type Service, TICK_MS } from '../../shared/service/service.js';
import type { IngestMetrics } from '../../shared/telemetry/metrics.js';
import type { BatchHeader } from '../../shared/transport/batches.js';
import { decodeFrame } from '../../shared/transport/frame.js';
import type { Announcement } from '../../shared/transport/messages.js';
import { namesOf, type Run } from '../../shared/transport/run.js';

/** The records of one batch. */
export interface Piece extends Pick<BatchHeader, 'from' | 'to' | 'reingest'> {
  partition: number;
  records: KafkaRecord[];
}

/**
 * The most that one batch is made from. A stream's batch of prose then fits a Kafka message. A bounded job's goes through
 * the store: every reader pays for each distinct word of each batch, so larger ones cost less.
 */
const PIECES = { endless: { bytes: 2 ** 20, records: 4096 }, bounded: { bytes: 2 ** 23, records: 32_768 } };

/** So that a full fetch, whose records count for a little more here, leaves no scrap of a batch. */
const SLACK = 1.125;

/** Unless it is one record. */
export function mostPieceBytes({ ends }: Run): number {
  return SLACK * PIECES[ends ? 'bounded' : 'endless'].bytes;
}

interface Progress {
  at: number;
  reingest?: string;
  /** The model's offset, if that was ahead of the batches. Should a rollback take it back, they count again. */
  jumpedTo?: number;
}

/** Decides what to read next on the assigned partitions. The batch topic itself says where the last owner stopped. */
export class SourceFeed {
  private readonly progress = new Map<number, Progress>();
  private readonly source: Reader;
  private readonly batches: Reader;
  private readonly piece: { bytes: number; records: number };

  constructor(
    private readonly service: Service,
    private readonly member: Member,
    private readonly metrics: IngestMetrics,
  ) {
    this.piece = member.run.ends ? PIECES.bounded : PIECES.endless;
    this.source = new Reader(service.brokers, member.run.topic);
    this.batches = new Reader(service.brokers, namesOf(member.run).batches);
  }

  async *pieces(): AsyncGenerator<Piece> {
    const { service, member } = this;
    for (let turn = 0; !service.stopping; turn++) {
      service.telemetry.health.beat();
      const wanted = member.news ? await this.wanted(member.news.header) : [];
      // A bounded job's partitions all have records waiting, and one piece at a time takes the least memory.
      const asked = member.run.ends ? wanted.filter((_, i) => i === turn % wanted.length) : wanted;
      if (asked.length === 0) await service.pause();
      else
        for (const fetched of await this.source.fetch(asked, TICK_MS, this.piece.bytes)) yield* await this.cut(fetched);
    }
  }

  private async wanted({ sources, surveyed, reingests }: Announcement): Promise<Place[]> {
    const { partitions, run } = this.member;
    for (const partition of this.progress.keys()) if (!partitions.includes(partition)) this.progress.delete(partition);
    const wanted: Place[] = [];
    for (const partition of partitions) {
      const known = this.progress.get(partition);
      const progress = known && (known.jumpedTo ?? 0) <= sources[partition] ? known : await this.lastWritten(partition);
      this.progress.set(partition, progress);
      const request = reingests.find((candidate) => candidate.partition === partition);
      if (request && request.id !== progress.reingest) {
        this.service.log.warn({ partition, from: request.from }, 'ingesting missing batches again');
        Object.assign(progress, { at: request.from, reingest: request.id });
      }
      if (progress.at < sources[partition]) progress.at = progress.jumpedTo = sources[partition];
      const reached = Math.max(sources[partition], surveyed?.[partition] ?? 0);
      const limit = run.ends?.[partition] ?? reached + this.service.job.cluster.maxLeadRecords;
      if (progress.at < limit) wanted.push({ partition, offset: progress.at });
    }
    return wanted;
  }

  private async lastWritten(partition: number): Promise<Progress> {
    const { low, high } = (await this.batches.spans())[partition];
    const last = high > low ? (await this.batches.fetchOne({ partition, offset: high - 1 })).records.at(-1) : undefined;
    const header = decodeFrame<BatchHeader>(last?.value)?.header;
    return { at: header?.to ?? 0, reingest: header?.reingest };
  }

  private async cut(fetched: Fetched): Promise<Piece[]> {
    const { partition, offset } = fetched;
    const progress = this.progress.get(partition) as Progress;
    const end = this.member.run.ends?.[partition] ?? Infinity;
    const next = Math.min(end, fetched.outOfRange ? await this.afterLoss(fetched, end) : fetched.next);
    if (next <= offset) return [];
    const records = fetched.records.filter((record) => record.offset < end);
    // A range with no record, such as a transaction's marker, is declared too.
    const runs = records.length > 0 ? packRuns(records, mostPieceBytes(this.member.run), this.piece.records) : [[]];
    return runs.map((run, i) => {
      const from = progress.at;
      progress.at = runs[i + 1]?.[0].offset ?? next;
      return { partition, from, to: progress.at, records: run, reingest: progress.reingest };
    });
  }

  private afterLoss(place: Place, end: number): Promise<number> {
    const cure = 'Start again with `varistream reset`, or at another checkpoint.location.';
    return offsetAfterLoss(this.service, place, { source: this.source, lost: this.metrics.lost, end, cure });
  }
}
