// An endless job's mini-batches.
import type { Rows } from '../../shared/corpus/rows.js';
import { Reader } from '../../shared/kafka/reader.js';
import { CopyWindow } from '../../shared/math/near-copies.js';
import { sum } from '../../shared/math/shares.js';
import { compactKeys, type KeyedStatistic } from '../../shared/models/statistics.js';
import { type Service, TICK_MS } from '../../shared/service/service.js';
import { BatchChains, type ChainLink, countOmitted } from '../../shared/transport/batches.js';
import type { Cursor, NameRows, Work } from '../../shared/transport/messages.js';
import { namesOf, type Run, replayKeyOf } from '../../shared/transport/run.js';
import { type Feed, type Order, pickAll, type Round } from './feed.js';
import { Replay, reservoirOf } from './replay.js';
import * as tasks from './tasks.js';

/** Of each kind, the commonest of a round. A name that is too rare to make this list is not worth a slot. */
const MAX_REPORTED_NAMES = 4096;
/** With the longest names allowed, this many still fit a Kafka message. */
const MAX_REPORTED_LABELS = 32;
/** However often checkpoints are written. */
const MIN_REPLAY_SAVE_SECONDS = 1;
/** A worker that has had no round of new rows for this long is idle. */
const IDLE_MS = 1000;
/** Idle rounds are larger, since each moves a snapshot. Protected topics lose nothing by that; others search less. */
const IDLE_ROUND_FACTOR = { protected: 4, other: 2 };
/** But a pass over the sample takes at least this many. */
const IDLE_ROUNDS_A_PASS = 8;

function rowsLeft({ header, from, to }: ChainLink): number {
  return (header.rows * (to - from)) / (header.to - header.from);
}

function rowsIn(queue: ChainLink[]): number {
  return queue.reduce((sum, link) => sum + rowsLeft(link), 0);
}

/** The first `rows` or so of a queue. Offsets stand in for rows, which only the Arrow batch knows exactly. */
function headOf(queue: ChainLink[], rows: number): ChainLink[] {
  const head: ChainLink[] = [];
  let wanted = rows;
  for (const link of queue) {
    const left = rowsLeft(link);
    if (wanted <= 0 && left > 0) break;
    head.push(left <= wanted ? link : { ...link, to: link.from + Math.ceil(((link.to - link.from) * wanted) / left) });
    if (left > wanted) break;
    wanted -= left;
  }
  return head;
}

function commonest(lists: NameRows[]): NameRows {
  const sums = new Map<string, number>();
  for (const list of lists) for (const [name, rows] of list) sums.set(name, (sums.get(name) ?? 0) + rows);
  return [...sums].sort((a, b) => b[1] - a[1]).slice(0, MAX_REPORTED_NAMES);
}

function usageOf(parts: Rows[], kind: 'terms' | 'authors'): KeyedStatistic {
  const all = new Uint32Array(parts.reduce((sum, rows) => sum + rows[kind].length, 0));
  let at = 0;
  for (const rows of parts) {
    all.set(rows[kind], at);
    at += rows[kind].length;
  }
  const { keys, places } = compactKeys(all);
  const data = new Float32Array(keys.length);
  for (let i = 0; i < places.length; i++) data[places[i]]++;
  return { keys, data, width: 1 };
}

/** Reads an endless job's batches in order, and mixes in rows from the past. */
export class StreamFeed implements Feed {
  private readonly chains: BatchChains;
  private queues = new Map<number, ChainLink[]>();
  private readonly replays = new Map<number, Replay>();
  /** When the oldest queued batch arrived, or the last round was taken. */
  private waitingSinceMs: number | undefined;
  /** Set while a round waits for its classes: the lexicon that lacked them. */
  private lacking: { lexiconId: string; labels: string[] } | undefined;

  private rollbackEpoch: number | undefined;
  private copyWindow = new SharedArrayBuffer(CopyWindow.BYTES);
  /** The samples of partitions that went to another worker, on their way to the store. */
  private handingOver = Promise.resolve();
  private tookMs = performance.now();

  constructor(
    private readonly service: Service,
    private readonly run: Run,
  ) {
    this.chains = new BatchChains(new Reader(service.brokers, namesOf(run).batches), service.store);
  }

  seek(cursors: Map<number, Cursor>): void {
    this.queues = new Map([...cursors.keys()].map((partition) => [partition, []]));
    for (const [partition, cursor] of cursors) this.chains.seek(partition, cursor);
    for (const [partition, replay] of this.replays) {
      if (cursors.has(partition)) continue;
      this.replays.delete(partition);
      this.handingOver = this.handingOver.then(() => replay.save(0)).catch((error) => this.service.abort(error));
    }
    this.lacking = this.waitingSinceMs = undefined;
  }

  async next(order: Order): Promise<Round | undefined> {
    const { cluster, checkpoint } = this.service.job;
    this.forgetIfRolledBack(order.work);
    for (const replay of this.replays.values())
      await replay.save(Math.max(MIN_REPLAY_SAVE_SECONDS, checkpoint.everySeconds));
    const queued = (): number => rowsIn([...this.queues.values()].flat());
    const hungry = [...this.queues].filter(([, queue]) => rowsIn(queue) < order.rows).map(([partition]) => partition);
    const idleRows = this.idleRows(order);
    const waitMs = queued() < order.rows && idleRows === 0 ? TICK_MS : 0;
    const links = hungry.length > 0 ? await this.chains.read(hungry, waitMs) : [];
    for (const link of links) this.queues.get(link.partition)?.push(link);
    if (links.length > 0) this.waitingSinceMs ??= performance.now();

    for (const partition of hungry.filter((candidate) => this.chains.isMissing(candidate))) {
      await order.report({ kind: 'missing', partition, from: this.chains.at(partition) });
    }
    if (this.lacking?.lexiconId === order.lexicon.id && !order.work.labelsClosed) {
      await order.report({ kind: 'labels', labels: this.lacking.labels });
      await this.service.pause();
      return undefined;
    }
    const isOverdue = performance.now() - (this.waitingSinceMs ?? Infinity) > cluster.maxWaitSeconds * 1000;
    if (queued() < order.rows && !isOverdue) return idleRows > 0 ? this.revisit(order, idleRows) : undefined;
    return this.take(order, queued() > order.rows ? order.rows / queued() : Infinity);
  }

  async finish(): Promise<void> {
    await this.handingOver;
    for (const replay of this.replays.values()) await replay.save(0);
  }

  private forgetIfRolledBack({ rollbackEpoch }: Work): void {
    if (rollbackEpoch === this.rollbackEpoch) return;
    this.rollbackEpoch = rollbackEpoch;
    this.replays.clear();
    this.copyWindow = new SharedArrayBuffer(CopyWindow.BYTES);
  }

  /** The size of the round that is due to the past, or 0. Each row that enters the sample earns `idlePasses` rows. */
  private idleRows({ work, rows }: Order): number {
    if (!work.living || performance.now() - this.tookMs < IDLE_MS) return 0;
    const earned = this.service.job.cluster.idlePasses * sum([...this.replays.values()].map(({ owed }) => owed));
    const most = Math.max(rows, sum([...this.replays.values()].map(({ size }) => size)) / IDLE_ROUNDS_A_PASS);
    return earned < rows
      ? 0
      : Math.min(earned, most, IDLE_ROUND_FACTOR[work.living.screens ? 'protected' : 'other'] * rows);
  }

  /** A round of replayed rows alone, which moves no cursor. */
  private revisit({ lexicon }: Order, rows: number): Round {
    const replays = [...this.replays.values()];
    const owed = sum(replays.map((replay) => replay.owed));
    const replayed = replays.flatMap((replay) => {
      const count = Math.ceil((rows * replay.owed) / owed);
      replay.owed = Math.max(0, replay.owed - count / this.service.job.cluster.idlePasses);
      return replay.draw(count, lexicon, 'idle');
    });
    return { ranges: [], fresh: [], replayed, heldOut: 0, skipped: 0, unknownTokens: 0 };
  }

  /** Takes the same share of every queue. */
  private async take(order: Order, share: number): Promise<Round | undefined> {
    const { work, lexicon } = order;
    const { pool } = this.service;
    const snapshot = work.living?.screens ? await order.snapshot() : undefined;
    if (work.living?.screens && !snapshot) return this.service.pause().then(() => undefined);
    const heads = [...this.queues.values()]
      .map((queue) => (share > 1 ? [...queue] : headOf(queue, share * rowsIn(queue))))
      .filter((head) => head.length > 0);
    const { openStreamSlice } = pool.remote<typeof tasks>(new URL('./tasks.js', import.meta.url));
    const parts = await Promise.all(
      heads.map(async (head) => {
        const { partition } = head[0];
        const replay = await this.replayOf(partition, work);
        const { heldOutShare } = this.run.job;
        const request = {
          lexicon,
          heldOutShare,
          replayBelow: replay?.threshold ?? 0,
          heldOutBelow: work.heldOutBelow ?? 0,
          copies: work.living?.dampsFloods ? { window: this.copyWindow, partition } : undefined,
          model: snapshot && { kind: this.run.job.model.kind, snapshot },
        };
        const opened = head.map(({ arrow, from, to }) => openStreamSlice({ ...request, slice: { arrow, from, to } }));
        return { partition, head, replay, opened: await Promise.all(opened) };
      }),
    );
    const opened = parts.flatMap((part) => part.opened);
    const labels = [...new Set(opened.flatMap(({ unknown }) => unknown.labels))];
    if (labels.length > 0 && !work.labelsClosed) {
      this.lacking = { lexiconId: lexicon.id, labels: labels.slice(0, MAX_REPORTED_LABELS) };
      return undefined;
    }

    const total = (of: (part: tasks.Opened) => number): number => opened.reduce((sum, part) => sum + of(part), 0);
    const fresh = opened.map(({ rows }) => rows);
    const omitted = countOmitted(heads.flat());
    const { sifted, strange } = tasks.joinSifted(opened);
    const round: Round = {
      ranges: [],
      fresh: fresh.map(pickAll),
      replayed: [],
      heldOut: total((part) => part.heldOut),
      skipped: total((part) => part.skipped) + omitted.rejected + omitted.passedOver,
      omitted,
      unknownTokens: total((part) => part.unknownTokens),
      sifted: work.living && sifted,
      extras: {
        strange,
        usage: { terms: usageOf(fresh, 'terms'), authors: usageOf(fresh, 'authors') },
        unknown: {
          terms: commonest(opened.map(({ unknown }) => unknown.terms)),
          authors: commonest(opened.map(({ unknown }) => unknown.authors)),
          categories: commonest(opened.map(({ unknown }) => unknown.categories)),
        },
        heldOut: opened.flatMap(({ forHeldOut }) => forHeldOut ?? []),
      },
    };
    for (const { partition, head, replay, opened } of parts) {
      const to = this.advance(partition, head);
      round.ranges.push({ partition, from: head[0].from, to });
      if (!replay) continue;
      const count = opened.reduce((sum, { rows }) => sum + rows.count, 0);
      if (work.pace.replay !== false) round.replayed.push(...replay.draw(count, lexicon));
      for (const { forReplay } of opened) replay.add(forReplay);
    }
    this.tookMs = performance.now();
    this.waitingSinceMs = [...this.queues.values()].some((queue) => queue.length > 0) ? performance.now() : undefined;
    return round;
  }

  /** Drops a head from its queue, and gives the cursor after it. */
  private advance(partition: number, head: ChainLink[]): Cursor {
    const queue = this.queues.get(partition) as ChainLink[];
    const { to: at, offset } = head[head.length - 1];
    const last = queue.splice(0, head.length).at(-1) as ChainLink;
    if (at === last.to) return { at, batch: offset + 1 };
    queue.unshift({ ...last, from: at });
    return { at, batch: offset };
  }

  private async replayOf(partition: number, { pace, living, cursors }: Work): Promise<Replay | undefined> {
    const { job, store } = this.service;
    const isWanted =
      job.cluster.replayDocuments > 0 && (pace.replay !== false || (living && job.cluster.idlePasses > 0));
    if (isWanted && !this.replays.has(partition)) {
      const reservoir = reservoirOf(job.cluster, cursors.length, living !== undefined);
      this.replays.set(
        partition,
        await Replay.load(store, replayKeyOf(this.run, partition, this.rollbackEpoch), reservoir),
      );
    }
    return this.replays.get(partition);
  }
}
