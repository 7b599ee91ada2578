// Watches the source topic: its partitions, and how far the model is behind it. The lag goes to Prometheus and to Kafka.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Gauge } from 'prom-client';
import { messageOf } from '../../shared/errors.js';
import { GroupOffsets } from '../../shared/kafka/offsets.js';
import { Reader } from '../../shared/kafka/reader.js';
import type { Service } from '../../shared/service/service.js';
import { modelGroupOf, type RunRecord } from '../../shared/transport/run.js';
import { topicsOf } from './set-up.js';

const POLL_MS = 1000;
/** Kafka forgets the offsets of an empty group some days after their last commit. */
const RECOMMIT_MS = 60_000;

/** The model's cursors. `totals` has a bounded job's rows by partition, once they are known. */
export interface Progress {
  pass: number;
  ats: number[];
  totals?: number[];
}

export class SourceMonitor {
  /** Of the source topic, as far as the batch topic has them too. */
  partitions: number;
  progress: () => Progress;
  /** The end offsets, as last seen. */
  private highs: number[] = [];
  private readonly source: Reader;
  private readonly offsets: GroupOffsets;
  private committed = { offsets: '', atMs: 0, hasWarned: false };

  /** `sources` are the source offsets that the model has reached. */
  constructor(
    private readonly service: Service,
    private readonly run: RunRecord,
    private readonly lag: Gauge,
    sources: number[],
  ) {
    const { brokers } = service;
    this.partitions = run.starts.length;
    this.progress = () => ({ pass: 0, ats: run.ends ? sources.map(() => 0) : sources });
    this.source = new Reader(brokers, run.topic);
    // Nothing depends on these, so a failure is neither retried nor an outage.
    this.offsets = new GroupOffsets(brokers, modelGroupOf(run.name), run.topic, (call) => call());
    service.repeat(async () => {
      if (!run.ends) await this.poll();
      for (const [partition, { left }] of this.places().entries()) this.lag.set({ partition }, left);
      await sleep(POLL_MS);
    });
    service.repeat(() => sleep(POLL_MS).then(() => this.commit()));
  }

  /** For information only: the checkpoint's position is the truth. */
  async commit(): Promise<void> {
    const places = this.places().map(({ offset }, partition) => ({ partition, offset }));
    const { committed, offsets } = this;
    if (JSON.stringify(places) === committed.offsets && performance.now() - committed.atMs < RECOMMIT_MS) return;
    try {
      await offsets.commit(places);
      this.committed = { offsets: JSON.stringify(places), atMs: performance.now(), hasWarned: false };
    } catch (error) {
      if (!committed.hasWarned && !this.service.stopping)
        this.service.log.warn(
          { group: offsets.groupId, error: messageOf(error) },
          "Kafka's tools will not see the lag",
        );
      committed.hasWarned = true;
    }
  }

  /** A bounded job reads in shuffled order, so its offset stands for the share of all its passes that is done. */
  private places(): { offset: number; left: number }[] {
    const { pass, ats, totals } = this.progress();
    const { starts, ends } = this.run;
    if (!ends)
      return ats.map((at, partition) => ({ offset: at, left: Math.max(0, (this.highs[partition] ?? at) - at) }));
    const { passes = 1 } = this.service.job.training;
    return ats.map((at, partition) => {
      const records = ends[partition] - starts[partition];
      const rows = totals?.[partition] ?? records;
      const left = Math.max(0, rows * (passes - pass) - at);
      return { offset: ends[partition] - (left > 0 ? Math.ceil((records * left) / (rows * passes)) : 0), left };
    });
  }

  private async poll(): Promise<void> {
    const { admin, brokers, log } = this.service;
    this.highs = (await this.source.spans()).map(({ high }) => high);
    if (this.highs.length <= this.partitions) return;
    await admin.ensure(topicsOf(this.run, this.highs.length, brokers.options.deadLetterTopic));
    this.partitions = this.highs.length;
    log.info({ partitions: this.partitions }, 'the topic has gained partitions');
  }
}
