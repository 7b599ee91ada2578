// The coordinator's loop: updates in, steps, announcements and checkpoints out.

import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Lexicon } from '../../shared/corpus/rows.js';
import { invariant } from '../../shared/errors.js';
import { Reader } from '../../shared/kafka/reader.js';
import { Arena, ArenaMemory } from '../../shared/memory/arena.js';
import { BufferPool, type BufferScope } from '../../shared/memory/buffer-pool.js';
import { MAX_STALENESS } from '../../shared/models/model.js';
import { addTallies } from '../../shared/models/tally.js';
import { type Service, TICK_MS } from '../../shared/service/service.js';
import type { CoordinatorMetrics } from '../../shared/telemetry/metrics.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Learner } from '../../shared/training/learner.js';
import type { PartitionPlan } from '../../shared/transport/batches.js';
import { decodeFrame } from '../../shared/transport/frame.js';
import {
  decodeBody,
  type LivingWork,
  type UpdateBody,
  type UpdateMessage,
  type WorkerMessage,
} from '../../shared/transport/messages.js';
import { folderOf, namesOf, type Run } from '../../shared/transport/run.js';
import type { Announcer } from './announcer.js';
import type { Checkpointer } from './checkpointer.js';
import type { GarbageCollector } from './garbage-collector.js';
import { type InitialState, savePlan } from './initial-state.js';
import { Ledger, type Offered } from './ledger.js';
import { Nursery } from './nursery.js';
import { type Published, Publisher } from './publisher.js';
import { quorumOf, workerPace } from './round-size.js';
import type { SourceMonitor } from './source-monitor.js';
import type { Surveyor } from './survey.js';
import { Vocabulary } from './vocabulary.js';

/** Updates that wait for a quorum are applied anyway, when no other has come for this long. */
const LINGER_MS = 500;
const REPORT_EVERY_MS = 1000;
const FETCH_BYTES = 8 * 2 ** 20;
/** One stream from a store is far slower than a step, so this many bodies are read at once. */
const BODIES_AHEAD = 8;
/** Workers report missing batches until they hear of the new plan. */
const RELOCATION_REST_MS = 5000;

export interface Parts {
  service: Service;
  run: Run;
  epoch: number;
  metrics: CoordinatorMetrics;
  announcer: Announcer;
  surveyor: Surveyor;
  monitor: SourceMonitor;
  collector: GarbageCollector;
  checkpointer: Checkpointer;
}

interface Heard {
  message: WorkerMessage | undefined;
  bodyBytes: Uint8Array | undefined;
  scope: BufferScope;
}

interface Accepted {
  update: UpdateMessage;
  body: UpdateBody;
  snapshot: Offered;
  scope: BufferScope;
  memory: ArenaMemory;
}

export class Trainer {
  private readonly learner: Learner;
  private readonly ledger: Ledger;
  private readonly publisher: Publisher;
  private readonly vocabulary: Vocabulary | undefined;
  private readonly nursery: Nursery | undefined;
  private readonly living: LivingWork | undefined;
  private readonly rollbackEpoch: number | undefined;
  /** A bounded job's plan, and the rows of each partition. */
  private plan: { partitions: PartitionPlan[]; totals: number[]; key: string; foundMs: number } | undefined;
  private published: Published | undefined;
  /** Accepted, and not yet applied. */
  private pending: Accepted[] = [];
  private readonly buffers = new BufferPool();
  private readonly merging = new ArenaMemory();
  private readonly packing = new ArenaMemory();
  /** For the word counts of updates, and the most that any has needed. */
  private readonly spare: ArenaMemory[] = [];
  private bodyBytes = 0;
  private acceptedMs = 0;
  private holdingSinceMs: number | undefined;
  private publishedStep = 0;
  private updatesSincePublished = 0;
  private updateBytes = 0;
  private hasNews = true;
  private countedLexicon: Lexicon | undefined;

  constructor(
    private readonly parts: Parts,
    { learner, position, sample, plan, saved }: InitialState,
  ) {
    const { service, run, epoch } = parts;
    this.learner = learner;
    this.ledger = new Ledger(epoch, position.pass, position.cursors);
    this.publisher = new Publisher(service.store, `${folderOf(run, 'transient')}${epoch}/`);
    this.vocabulary = run.ends ? undefined : new Vocabulary(service, learner, sample, saved, run.reading);
    const dampsFloods = service.job.cluster.dampFloods ?? position.living?.isRepetitive === false;
    this.living = position.living && { dampsFloods, screens: learner.context.options.maxTopics !== undefined };
    this.rollbackEpoch = position.rollback?.epoch;
    const { living } = learner.model;
    this.nursery = living && !run.ends ? new Nursery(learner, living, saved, dampsFloods) : undefined;
    const totals = plan?.map(({ blocks }) => blocks.reduce((sum, [, , rows]) => sum + rows, 0)) ?? [];
    this.plan = plan && { partitions: plan, totals, key: position.planKey as string, foundMs: -Infinity };
    parts.metrics.progress(learner.counters);
    parts.monitor.progress = () => ({
      pass: this.ledger.pass,
      ats: this.ledger.cursors.map(({ at }) => at),
      totals: plan && totals,
    });
  }

  /** True when the job is done, and false when it was asked to stop. Either way its work is in a checkpoint. */
  async train(): Promise<boolean> {
    const { service, run, checkpointer, collector } = this.parts;
    collector.start();
    service.repeat(async () => {
      this.report();
      await sleep(REPORT_EVERY_MS);
    });
    const reader = new Reader(service.brokers, namesOf(run).updates);
    // All that is there already belongs to earlier epochs.
    let offset = (await reader.spans())[0].high;
    while (!service.stopping && !this.isDone()) {
      service.telemetry.health.beat();
      await this.act();
      const [fetched] = await reader.fetch([{ partition: 0, offset }], TICK_MS, FETCH_BYTES);
      offset = fetched.outOfRange ? (await reader.spans())[0].high : fetched.next;
      for await (const heard of mapInOrder(fetched.records, BODIES_AHEAD, ({ value }) => this.open(value)))
        await this.hear(heard);
      if (this.plan?.totals.every((rows, partition) => this.ledger.cursors[partition].at === rows))
        await this.endPass();
      if (service.hasUnsavedWork && checkpointer.isDue && !this.isHolding() && !this.isDone()) await this.save();
    }
    if (service.hasUnsavedWork || this.isDone()) await this.save();
    return this.isDone();
  }

  async save(): Promise<void> {
    await this.applyPending();
    this.seekBirth(true);
    const { service, run, checkpointer, collector } = this.parts;
    const { pass, cursors } = this.ledger;
    const oldest = await checkpointer.save(
      { pass, cursors, planKey: this.plan?.key },
      { ...this.vocabulary?.tensors(), ...this.nursery?.tensors() },
      this.isDone(),
    );
    service.hasUnsavedWork = false;
    if (!run.ends) collector.release(oldest);
  }

  private get workers(): number {
    const totals = this.plan?.totals;
    return this.learner.pace().isBrisk ? this.ledger.countBusyWorkers(totals) : this.ledger.countWorkers(totals);
  }

  private isDone(): boolean {
    const { passes = Infinity } = this.parts.service.job.training;
    return this.ledger.pass >= passes && this.ledger.cursors.every(({ at }) => at === 0);
  }

  /** While a starved partition gets its turn, the model stands still, so that the snapshot it reads stays fresh. */
  private isHolding(): boolean {
    const limitMs = this.parts.service.job.cluster.sessionSeconds * 1000;
    if (performance.now() - (this.holdingSinceMs ?? Infinity) > limitMs) this.ledger.forgetStarved();
    if (this.ledger.starved().length === 0) this.holdingSinceMs = undefined;
    return this.holdingSinceMs !== undefined;
  }

  /** Steps and announces, as far as is due. */
  private async act(): Promise<void> {
    if (this.isHolding()) return;
    const { ledger } = this;
    const starved = ledger.starved();
    const isReady =
      this.pending.length >= quorumOf(this.workers, this.learner.pace()) ||
      performance.now() - this.acceptedMs > LINGER_MS;
    if (this.pending.length > 0 && !isReady && starved.length === 0) return;
    await this.applyPending();
    while (ledger.cursors.length < this.parts.monitor.partitions) {
      ledger.cursors = [...ledger.cursors, { at: 0, batch: 0 }];
      this.hasNews = true;
    }
    if (starved.length > 0) {
      this.parts.service.log.warn({ partitions: starved }, 'waiting for a worker that cannot keep up');
      this.holdingSinceMs = performance.now();
      if (this.updatesSincePublished > 0) this.published = undefined;
    }
    if (this.hasNews) await this.announce();
  }

  private async open(value: Uint8Array | null): Promise<Heard> {
    const { header: message, arrays = [] } = decodeFrame<WorkerMessage>(value) ?? {};
    const key = message?.kind === 'update' && message.epoch === this.ledger.epoch && message.bodyKey;
    const scope = this.buffers.scope();
    const bodyBytes = key
      ? (await this.parts.service.store.get(key, scope.allocate))?.bytes
      : (arrays[0] as Uint8Array | undefined);
    return { message, bodyBytes, scope };
  }

  private async hear({ message, bodyBytes, scope }: Heard): Promise<void> {
    if (!message) this.parts.metrics.refused.inc({ reason: 'unreadable' });
    else if (message.kind === 'update') await this.receive(message, bodyBytes, scope);
    else if (message.epoch !== this.ledger.epoch) return;
    else if (message.kind === 'missing') await this.recover(message.partition, message.from);
    else {
      await this.applyPending();
      if (!this.vocabulary?.admitLabels(message.labels)) return;
      // Sums in flight know nothing of the class, and may fit the model no more. They are refused, and so made again.
      this.ledger.withdrawSnapshots();
      this.renewSnapshot();
    }
  }

  private async receive(update: UpdateMessage, bytes: Uint8Array | undefined, scope: BufferScope): Promise<void> {
    const { service, metrics, collector } = this.parts;
    const { ledger } = this;
    let verdict = ledger.judge(update, this.learner.counters.step);
    if (verdict === 'accepted') {
      this.checkCounts(update);
      const memory = this.spare.pop() ?? new ArenaMemory();
      memory.fit(this.bodyBytes);
      const arena = new Arena(memory.buffer);
      const body = decodeBody(bytes, arena);
      this.bodyBytes = Math.max(this.bodyBytes, arena.wantedBytes);
      if (body) this.pending.push({ update, body, snapshot: ledger.snapshotOf(update), scope, memory });
      else verdict = 'unreadable';
      this.updateBytes = bytes?.length ?? this.updateBytes;
      this.acceptedMs = performance.now();
      if (body) metrics.updateBytes.observe(this.updateBytes);
    }
    ledger.record(update, verdict);
    if (update.bodyKey && update.epoch <= ledger.epoch) collector.discard([update.bodyKey]);
    if (verdict === 'accepted') service.hasUnsavedWork = true;
    else if (verdict !== 'duplicate') metrics.refused.inc({ reason: verdict });
    this.hasNews = true;
    await this.act();
  }

  /** A stream's offsets have gaps, and a later pass counts only what it learns from, so those may count less. */
  private checkCounts({ ranges, pass, learned, heldOut, skipped }: UpdateMessage): void {
    const covered = ranges.reduce((sum, { from, to }) => sum + to.at - from, 0);
    const counted = learned.rows + heldOut + skipped;
    invariant(this.plan && pass === 0 ? counted === covered : counted <= covered, 'an update counts each row once');
    const isInside = ranges.every(({ partition, to }) => to.at <= (this.plan?.totals[partition] ?? Infinity));
    invariant(isInside, 'an update ends within its partition');
  }

  /** One step for each snapshot that the pending updates came from, oldest first. */
  private async applyPending(): Promise<void> {
    const { learner, pending } = this;
    const { metrics, checkpointer } = this.parts;
    if (pending.length === 0) return;
    this.pending = [];
    for (const snapshot of [...new Set(pending.map((each) => each.snapshot))].sort((a, b) => a.index - b.index)) {
      const alike = pending.filter((each) => each.snapshot === snapshot);
      const updates = alike.map(({ update }) => update);
      const staleness = learner.counters.step - snapshot.index;
      invariant(staleness <= MAX_STALENESS, 'no statistics are older than the limit on staleness');
      invariant(
        updates.every(({ pass }) => pass === this.ledger.pass),
        'a step holds updates of one pass',
      );
      metrics.staleness.observe(staleness);
      const endTimer = metrics.stepSeconds.startTimer();
      const arena = new Arena(this.merging.buffer);
      await learner.apply({
        sums: learner.merge(
          alike.map(({ body }) => body.sums),
          arena,
        ),
        learned: addTallies(updates.map(({ learned }) => learned)),
        replayed: addTallies(updates.map(({ replayed }) => replayed)),
        snapshotIndex: snapshot.index,
        snapshotMeta: snapshot.meta,
        pass: updates[0].pass,
      });
      this.merging.fit(arena.wantedBytes);
      endTimer();
    }
    for (const { update, body, scope, memory } of pending) {
      learner.counters.heldOut += update.heldOut;
      learner.counters.skipped += update.skipped;
      checkpointer.observe(update, body);
      this.vocabulary?.observe(update.learned.rows + update.heldOut + update.skipped, body);
      this.nursery?.observe(update, body);
      scope.release();
      this.spare.push(memory);
    }
    this.seekBirth();
    metrics.progress(learner.counters);
    // A worker reads one snapshot a round, so one that goes through the store is written no more often than that.
    this.updatesSincePublished += pending.length;
    const notice = this.published?.notice;
    const isCheap = notice && !notice.bundleKey && notice.parts.every(({ key }) => key === undefined);
    // Rounds that were all set aside take no step, and a second snapshot of one step would void the work on the first.
    const isSame =
      learner.counters.step === this.publishedStep && isDeepStrictEqual(learner.snapshot().meta, notice?.meta);
    const isDue = !isSame && (isCheap || this.updatesSincePublished >= this.workers);
    if (this.vocabulary?.review() || isDue) this.renewSnapshot();
  }

  /** Sums in flight know nothing of a newborn topic. They are refused, and so made again. */
  private seekBirth(isAtRest = false): void {
    const admitWords = (): void => {
      if (this.vocabulary?.review(true)) this.renewSnapshot();
    };
    if (!this.nursery?.search(admitWords, isAtRest)) return;
    this.ledger.withdrawSnapshots();
    this.renewSnapshot();
  }

  private renewSnapshot(): void {
    this.published = undefined;
    this.hasNews = true;
  }

  private async announce(): Promise<void> {
    const { learner, ledger } = this;
    const { service, announcer, checkpointer } = this.parts;
    const { lexicon } = learner.context;
    const { step } = learner.counters;
    if (!this.published) {
      this.published = await this.publisher.publish(await learner.shareSnapshot(this.packing), lexicon, step);
      const { serial, meta } = this.published.notice;
      ledger.offer({ serial, meta, index: step });
      [this.publishedStep, this.updatesSincePublished] = [step, 0];
    }
    const { notice, inline, bytes } = this.published;
    const pace = workerPace(learner, this.workers, service.job.cluster.roundGrowth, bytes + this.updateBytes);
    const extras = this.plan
      ? { planKey: this.plan.key }
      : {
          heldOutBelow: checkpointer.heldOut.threshold,
          labelsClosed: this.vocabulary?.labelsClosed,
          living: this.living,
          rollbackEpoch: this.rollbackEpoch,
        };
    this.hasNews = false;
    await announcer.announce({ ...ledger.position(), snapshot: notice, pace, ...extras }, inline);
  }

  private async endPass(): Promise<void> {
    await this.applyPending();
    this.ledger.nextPass();
    const { counters } = this.learner;
    counters.passes = this.ledger.pass;
    this.parts.metrics.progress(counters);
    this.parts.service.hasUnsavedWork = true;
    // The final checkpoint measures for itself.
    if (!this.isDone()) await this.parts.checkpointer.measure();
    this.renewSnapshot();
  }

  private async recover(partition: number, from: number): Promise<void> {
    const { service, run, epoch, announcer, surveyor } = this.parts;
    if (!this.plan) return announcer.requestAgain(partition, from);
    if (performance.now() - this.plan.foundMs < RELOCATION_REST_MS) return;
    // The search may be long, and a stop abandons it.
    if (service.hasUnsavedWork) await this.save();
    const partitions = await surveyor.relocate(this.plan.partitions);
    const key = await savePlan(service, run, epoch, partitions);
    this.plan = { ...this.plan, partitions, key, foundMs: performance.now() };
    this.hasNews = true;
  }

  private report(): void {
    const { metrics, collector } = this.parts;
    const { lexicon } = this.learner.context;
    if (lexicon !== this.countedLexicon) metrics.terms.set(lexicon.terms.filter(Boolean).length);
    this.countedLexicon = lexicon;
    collector.discard(this.publisher.takeExpired(this.learner.counters.step));
  }
}
