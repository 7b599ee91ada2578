// Watches an endless job's source topic: how far it reaches, and whether it has gained partitions.
import { Reader } from '../../shared/kafka/reader.js';
import type { Service } from '../../shared/service/service.js';
import type { Run } from '../../shared/transport/run.js';
import { topicsOf } from './set-up.js';

export class SourceMonitor {
  /** Of the source topic, as far as the batch topic has them too. */
  partitions: number;
  /** The end offsets, as last seen. */
  highs: number[] = [];
  private readonly source: Reader;

  constructor(
    private readonly service: Service,
    private readonly run: Run,
  ) {
    this.partitions = run.starts.length;
    this.source = new Reader(service.brokers, run.topic);
  }

  async poll(): Promise<void> {
    const { admin, brokers, log } = this.service;
    this.highs = (await this.source.spans()).map(({ high }) => high);
    if (this.highs.length <= this.partitions) return;
    await admin.ensure(topicsOf(this.run, this.highs.length, brokers.options.deadLetterTopic));
    this.partitions = this.highs.length;
    log.info({ partitions: this.partitions }, 'the topic has gained partitions');
  }
}
