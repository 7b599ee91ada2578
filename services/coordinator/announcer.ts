// The coordinator's announcements to workers and ingests.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Counter } from 'prom-client';
import { Writer } from '../../shared/kafka/writer.js';
import { type Service, TICK_MS } from '../../shared/service/service.js';
import { encodeFrame, type FrameArray } from '../../shared/transport/frame.js';
import type { Announcement, Work } from '../../shared/transport/messages.js';
import { CHANNELS } from '../../shared/transport/messages.js';
import { namesOf, type Run } from '../../shared/transport/run.js';

/** The last announcement is repeated this often, so that it outlives retention and workers can time out. */
const REPEAT_MS = 2000;

/** Writes the control topic. */
export class Announcer {
  private readonly writer: Writer;
  private readonly news: Announcement;
  private inline: FrameArray[] = [];
  private readonly sentMs = [-Infinity, -Infinity];
  private hasNewsForIngests = true;
  private readonly requestedMs = new Map<number, number>();

  constructor(
    private readonly service: Service,
    private readonly run: Run,
    private readonly reingests: Counter,
    { epoch, sources }: Pick<Announcement, 'epoch' | 'sources'>,
  ) {
    this.writer = new Writer(service.brokers);
    this.news = { epoch, serial: 0, sources, reingests: [] };
    service.repeat(async () => {
      const isDue = (channel: number): boolean => performance.now() - this.sentMs[channel] > REPEAT_MS;
      if (this.hasNewsForIngests || isDue(CHANNELS.ingests)) await this.send(CHANNELS.ingests);
      if (isDue(CHANNELS.workers)) await this.send(CHANNELS.workers);
      await sleep(TICK_MS);
    });
  }

  /** `inline` must not change afterwards. */
  announce(work: Work, inline: FrameArray[]): Promise<void> {
    this.news.work = work;
    this.inline = inline;
    if (!this.run.ends) {
      this.news.sources = work.cursors.map(({ at }) => at);
      this.hasNewsForIngests = true;
    }
    return this.send(CHANNELS.workers);
  }

  /** Lets ingest read on, through a stretch that gives the warm-up too little. */
  surveyed(offsets: number[]): void {
    this.hasNewsForIngests ||= String(offsets) !== String(this.news.surveyed ?? this.news.sources);
    this.news.surveyed = offsets;
  }

  /** Asks once a session at most, so that ingest has time to answer. */
  requestAgain(partition: number, from: number): void {
    const { log, job } = this.service;
    if (performance.now() - (this.requestedMs.get(partition) ?? -Infinity) < job.cluster.sessionSeconds * 1000) return;
    this.requestedMs.set(partition, performance.now());
    log.warn({ partition, from }, 'batches are missing; asking ingest for them again');
    const others = this.news.reingests.filter((request) => request.partition !== partition);
    this.news.reingests = [...others, { partition, from, id: `${this.news.epoch}-${++this.news.serial}` }];
    this.hasNewsForIngests = true;
    this.reingests.inc();
  }

  async finish(): Promise<void> {
    Object.assign(this.news, { work: undefined, done: true });
    this.inline = [];
    await Promise.all(Object.values(CHANNELS).map((channel) => this.send(channel)));
  }

  private send(partition: number): Promise<void> {
    this.news.serial++;
    this.sentMs[partition] = performance.now();
    const isForWorkers = partition === CHANNELS.workers;
    if (!isForWorkers) this.hasNewsForIngests = false;
    const value = isForWorkers ? encodeFrame(this.news, this.inline) : encodeFrame({ ...this.news, work: undefined });
    return this.writer.send(namesOf(this.run).control, [{ partition, value }]);
  }
}
