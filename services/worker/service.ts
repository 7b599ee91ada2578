// Computes rounds on its partitions, and publishes one update for each.
import { randomBytes } from 'node:crypto';
import { Writer } from '../../shared/kafka/writer.js';
import { BufferPool } from '../../shared/memory/buffer-pool.js';
import { Member } from '../../shared/service/member.js';
import type { Service } from '../../shared/service/service.js';
import { WorkerMetrics } from '../../shared/telemetry/metrics.js';
import { awaitedLater } from '../../shared/threads/in-order.js';
import { encodeFrame, type Frame } from '../../shared/transport/frame.js';
import {
  type Announcement,
  encodeBody,
  MAX_INLINE_BYTES,
  type UpdateMessage,
  type Work,
  type WorkerMessage,
} from '../../shared/transport/messages.js';
import { folderOf, namesOf } from '../../shared/transport/run.js';
import { BoundedFeed } from './bounded-feed.js';
import type { Feed, Obstacle, Order, Round } from './feed.js';
import { Follower } from './follower.js';
import { RoundRunner } from './round-runner.js';
import { Snapshots } from './snapshots.js';
import { StreamFeed } from './stream-feed.js';

/** The coordinator may hold its answers for one session, while it waits for a starved partition. */
const SESSIONS_TO_TIME_OUT = 2;
const REPORT_EVERY_MS = 2000;

class Worker {
  private readonly follower: Follower;
  private readonly feed: Feed;
  private readonly snapshots: Snapshots;
  private readonly runner: RoundRunner;
  private readonly writer: Writer;
  private readonly buffers = new BufferPool();
  /** Updates go out in order, while the next round is computed. */
  private sending = Promise.resolve();
  private readonly reportedMs = new Map<string, number>();

  constructor(
    private readonly service: Service,
    private readonly member: Member,
    private readonly metrics: WorkerMetrics,
  ) {
    const { run } = member;
    const timeoutMs = SESSIONS_TO_TIME_OUT * service.job.cluster.sessionSeconds * 1000;
    this.follower = new Follower(randomBytes(6).toString('hex'), timeoutMs);
    this.feed = run.ends ? new BoundedFeed(service, run) : new StreamFeed(service, run);
    this.snapshots = new Snapshots(service.store, metrics.snapshotBytes);
    this.runner = new RoundRunner(service.pool, run.job.model);
    this.writer = new Writer(service.brokers);
  }

  async run(): Promise<void> {
    while (!this.service.stopping) {
      this.service.telemetry.health.beat();
      const { news } = this.member;
      if (news?.header.work) await this.turn(news, news.header.work);
      else await this.service.pause();
    }
    await this.sending;
    await this.feed.finish();
  }

  private async turn(news: Frame<Announcement>, work: Work): Promise<void> {
    const { follower, feed, service } = this;
    const { epoch, serial } = news.header;
    const reason = follower.hear({ ...work, epoch, serial }, this.member.partitions, performance.now());
    if (reason) feed.seek(follower.cursors);
    if (reason && reason !== 'start' && reason !== 'pass') this.metrics.rewinds.inc({ reason });
    if (follower.cursors.size === 0 || !follower.maySend) return service.pause();
    const lexicon = await this.snapshots.lexicon(work.snapshot);
    if (!lexicon) return service.pause();
    const rows = Math.ceil(work.pace.roundRows * follower.share);
    const report = (obstacle: Obstacle): Promise<void> => this.report(epoch, obstacle);
    const snapshot: Order['snapshot'] = () => this.snapshots.load(epoch, work.snapshot, news.arrays);
    const round = await feed.next({ work, cursors: follower.cursors, rows, lexicon, snapshot, report });
    if (!round) return;
    this.reportedMs.delete('labels');
    // Rows are learned under the topics that screened them.
    await this.learn(round, work.living?.screens ? news : this.freshest(news), work);
  }

  /** Reading took time: a newer snapshot serves as well, if it numbers the names alike. */
  private freshest(news: Frame<Announcement>): Frame<Announcement> {
    const latest = this.member.news as Frame<Announcement>;
    const [now, then] = [latest.header, news.header];
    return now.epoch === then.epoch && now.work?.snapshot.lexiconKey === then.work?.snapshot.lexiconKey ? latest : news;
  }

  private async learn(round: Round, { header, arrays }: Frame<Announcement>, { pace, pass }: Work): Promise<void> {
    const notice = (header.work as Work).snapshot;
    const snapshot = await this.snapshots.load(header.epoch, notice, arrays);
    if (!snapshot) {
      this.feed.seek(this.follower.cursors);
      return this.service.pause();
    }
    const endTimer = this.metrics.roundSeconds.startTimer();
    const live = round.extras && awaitedLater(this.runner.score(snapshot, round.fresh));
    const { sums, learned, replayed, setAside } = await this.runner.run(snapshot, round, pace.shardRows);
    const { heldOut, omitted, unknownTokens, sifted } = round;
    const skipped = round.skipped + (pass === 0 ? setAside : 0);
    const facts = { learned, replayed, heldOut, skipped, omitted, unknownTokens, sifted, live: await live };
    endTimer();
    const update: UpdateMessage = {
      kind: 'update',
      ...this.follower.claim(round.ranges, notice.serial, performance.now()),
      ...facts,
    };
    const { allocate, release } = this.buffers.scope();
    const body = encodeBody(
      { usage: {}, unknown: { terms: [], authors: [] }, heldOut: [], ...round.extras, sums },
      allocate,
    );
    await this.sending;
    this.sending = this.sendUpdate(update, body).then(release, (error) => this.service.abort(error));
    this.metrics.documents.inc(learned.rows);
  }

  private async sendUpdate(update: UpdateMessage, body: Uint8Array): Promise<void> {
    if (body.length <= MAX_INLINE_BYTES) return this.send(update, [body]);
    const bodyKey = `${folderOf(this.member.run, 'transient')}${update.epoch}/updates/${update.worker}-${update.serial}`;
    await this.service.store.put(bodyKey, body);
    await this.send({ ...update, bodyKey });
  }

  private async report(epoch: number, obstacle: Obstacle): Promise<void> {
    const subject = obstacle.kind === 'missing' ? String(obstacle.partition) : 'labels';
    if (performance.now() - (this.reportedMs.get(subject) ?? -Infinity) < REPORT_EVERY_MS) return;
    this.reportedMs.set(subject, performance.now());
    await this.send({ ...obstacle, epoch });
  }

  private send(message: WorkerMessage, arrays: Uint8Array[] = []): Promise<void> {
    return this.writer.send(namesOf(this.member.run).updates, [{ partition: 0, value: encodeFrame(message, arrays) }]);
  }
}

export async function runWorker(service: Service): Promise<void> {
  const metrics = new WorkerMetrics(service.telemetry);
  await new Worker(service, await Member.join(service, 'workers'), metrics).run();
}
