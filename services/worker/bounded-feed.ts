// A bounded job's mini-batches.
import { isEmptyRow, isHeldOut, type Rows } from '../../shared/corpus/rows.js';
import { RunError } from '../../shared/errors.js';
import { Reader } from '../../shared/kafka/reader.js';
import type { Service } from '../../shared/service/service.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import { arrowOf, type BatchHeader, type PartitionPlan } from '../../shared/transport/batches.js';
import { decodeFrame } from '../../shared/transport/frame.js';
import { namesOf, type Run } from '../../shared/transport/run.js';
import type { Slice } from '../../shared/transport/slice.js';
import type { Feed, Order, Round } from './feed.js';
import { rowOrder, shareOut, type Window, windowsOf } from './shuffle.js';
import type * as tasks from './tasks.js';

interface Loaded {
  pass: number;
  window: Window;
  order: Uint32Array;
  /** By block. */
  rows: Map<number, Rows>;
}

/** Reads each partition's batches in a seeded, shuffled order, a window at a time. */
export class BoundedFeed implements Feed {
  private readonly reader: Reader;
  private readonly loaded = new Map<number, Loaded>();
  private plan: { key?: string; partitions: PartitionPlan[]; totals: number[] } = { partitions: [], totals: [] };

  constructor(
    private readonly service: Service,
    private readonly run: Run,
  ) {
    this.reader = new Reader(service.brokers, namesOf(run).batches);
  }

  seek(cursors: Map<number, unknown>): void {
    for (const partition of this.loaded.keys()) if (!cursors.has(partition)) this.loaded.delete(partition);
  }

  async next(order: Order): Promise<Round | undefined> {
    const { work, cursors } = order;
    if (this.plan.key !== work.planKey) await this.loadPlan(work.planKey as string);
    const left = [...cursors].map(([partition, { at }]) => ({ partition, at, rows: this.plan.totals[partition] - at }));
    const shares = shareOut(
      left.map(({ rows }) => rows),
      order.rows,
    );
    const round: Round = { ranges: [], fresh: [], replayed: [], heldOut: 0, skipped: 0, unknownTokens: 0 };
    for (const [i, { partition, at: from }] of left.entries()) {
      const to = from + shares[i];
      for (let at = from; at < to; ) {
        const loaded = await this.windowAt(partition, at, order);
        if (!loaded) {
          await order.report({ kind: 'missing', partition, from: this.run.starts[partition] });
          await this.service.pause();
          return undefined;
        }
        const end = Math.min(to, loaded.window.to);
        this.take(loaded, at, end, round);
        at = end;
      }
      if (to > from) round.ranges.push({ partition, from, to: { at: to, batch: 0 } });
    }
    if (round.ranges.length > 0) return work.pass === 0 ? round : { ...round, heldOut: 0, skipped: 0 };
    await this.service.pause();
    return undefined;
  }

  async finish(): Promise<void> {}

  private take({ window, order, rows: blocks }: Loaded, from: number, to: number, round: Round): void {
    const taken = order.slice(from - window.from, to - window.from).sort();
    let [next, first] = [0, 0];
    for (const block of window.blocks) {
      const rows = blocks.get(block) as Rows;
      const indices: number[] = [];
      for (; next < taken.length && taken[next] < first + rows.count; next++) {
        const row = taken[next] - first;
        if (isEmptyRow(rows, row)) round.skipped++;
        else if (isHeldOut(rows.hashes[row], this.run.job.heldOutShare)) round.heldOut++;
        else indices.push(row);
      }
      if (indices.length > 0) round.fresh.push({ rows, indices });
      first += rows.count;
    }
  }

  private async loadPlan(key: string): Promise<void> {
    const { store } = this.service;
    const partitions = decodeFrame<PartitionPlan[]>((await store.get(key))?.bytes)?.header;
    if (!partitions)
      throw new RunError(`${key} at ${store.location} is missing. Start again with \`varistream reset\`.`);
    const totals = partitions.map(({ blocks }) => blocks.reduce((sum, [, , rows]) => sum + rows, 0));
    this.plan = { key, partitions, totals };
  }

  /** Undefined if one of its batches is gone. */
  private async windowAt(
    partition: number,
    at: number,
    { work: { pass }, lexicon }: Order,
  ): Promise<Loaded | undefined> {
    const before = this.loaded.get(partition);
    if (before?.pass === pass && before.window.from <= at && at < before.window.to) return before;
    const { blocks } = this.plan.partitions[partition];
    const seeds = [this.run.job.seed, pass, partition];
    const sizes = blocks.map(([, , rows]) => rows);
    const window = windowsOf(sizes, this.plan.partitions.length, seeds).find(({ to }) => at < to) as Window;
    const { pool } = this.service;
    const { resolveSlices } = pool.remote<typeof tasks>(new URL('./tasks.js', import.meta.url));
    const load = async (block: number): Promise<[number, Rows | undefined]> => {
      // A partition that fits one window is read once, however many passes there are.
      const kept = before?.rows.get(block);
      const slices = kept ? undefined : await this.slicesOf(partition, blocks[block]);
      return [block, kept ?? (slices && (await resolveSlices({ slices, lexicon })))];
    };
    const rows = new Map<number, Rows>();
    for await (const [block, found] of mapInOrder(window.blocks, 2 * pool.size, load)) {
      this.service.checkStop();
      if (!found) return undefined;
      const [from, to, count] = blocks[block];
      if (found.count !== count) {
        throw new RunError(
          `Offsets ${from} to ${to - 1} on partition ${partition} of ${this.run.topic} held ${count} documents when the job began, and now hold ${found.count}. Start again with \`varistream reset\`.`,
        );
      }
      rows.set(block, found);
    }
    const loaded = { pass, window, order: rowOrder(window, seeds), rows };
    this.loaded.set(partition, loaded);
    return loaded;
  }

  private async slicesOf(partition: number, [from, to]: PartitionPlan['blocks'][0]): Promise<Slice[] | undefined> {
    const slices: Slice[] = [];
    for (const [start, end, offset] of this.plan.partitions[partition].links) {
      if (end <= from || start >= to) continue;
      const { records } = await this.reader.fetchOne({ partition, offset });
      const frame = decodeFrame<BatchHeader>(records.find((record) => record.offset === offset)?.value);
      const arrow =
        frame?.header.to === end ? await arrowOf(this.service.store, frame.header, frame.arrays[0]) : undefined;
      if (!arrow) return undefined;
      slices.push({ arrow, from: Math.max(from, start), to: Math.min(to, end) });
    }
    return slices;
  }
}
