// Removes what a run no longer needs: learned batches, replaced snapshots and the bodies of updates.
import { setTimeout as sleep } from 'node:timers/promises';
import { Reader } from '../../shared/kafka/reader.js';
import type { Service } from '../../shared/service/service.js';
import type { Cursor } from '../../shared/transport/messages.js';
import { folderOf, namesOf, type Run } from '../../shared/transport/run.js';

const TURN_MS = 1000;
const SWEEP_EVERY_MS = 60_000;
/** An update's body that nobody has claimed for this long was left by a worker that died. */
const ORPHAN_AGE_MS = 3_600_000;

export class GarbageCollector {
  private unwanted: string[] = [];
  private trimTo: Cursor[] | undefined;
  private sweptMs = -Infinity;
  private mayTrim = true;
  private readonly batches: Reader;

  constructor(
    private readonly service: Service,
    private readonly run: Run,
    private readonly epoch: number,
    private readonly rollbackEpoch = 0,
  ) {
    this.batches = new Reader(service.brokers, namesOf(run).batches);
  }

  start(): void {
    this.service.repeat(async () => {
      await this.service.store.remove(this.unwanted.splice(0));
      const { trimTo } = this;
      this.trimTo = undefined;
      if (trimTo) await this.trim(trimTo);
      if (performance.now() - this.sweptMs > SWEEP_EVERY_MS) await this.sweep();
      await sleep(TURN_MS);
    });
  }

  discard(keys: string[]): void {
    this.unwanted.push(...keys);
  }

  /** No recent checkpoint needs the batches before these cursors. After a rollback past them, they are ingested again. */
  release(cursors: Cursor[]): void {
    this.trimTo = cursors;
  }

  /** A bounded job's last act. The plan and the sample stay, for a later run with more passes. */
  async clearUp(): Promise<void> {
    const { store } = this.service;
    const spans = await this.batches.spans();
    await this.trim(spans.map(({ high }) => ({ at: Infinity, batch: high })));
    await store.remove((await store.list(folderOf(this.run, 'transient'))).map(({ key }) => key));
  }

  private async trim(cursors: Cursor[]): Promise<void> {
    const { admin, store, log } = this.service;
    const { topic } = this.batches;
    const spans = await this.batches.spans();
    const places = cursors
      .map(({ batch }, partition) => ({ partition, offset: Math.min(batch, spans[partition].high) }))
      .filter(({ partition, offset }) => offset > spans[partition].low);
    if (places.length > 0 && this.mayTrim && !(await admin.trim(topic, places))) {
      this.mayTrim = false;
      log.warn({ topic }, 'this user may not delete records, so the batch topic will grow: grant Delete on it');
    }
    const folder = folderOf(this.run, 'batches');
    const stored = (await store.list(folder)).map(({ key }) => key);
    await store.remove(
      stored.filter((key) => {
        const [partition, to] = key.slice(folder.length).split(/[/-]/).map(Number);
        return to <= cursors[partition]?.at;
      }),
    );
  }

  private async sweep(): Promise<void> {
    const folder = folderOf(this.run, 'transient');
    const left = (await this.service.store.list(folder)).filter(({ key, modifiedMs }) => {
      const [epoch, kind] = key.slice(folder.length).split('/');
      return Number(epoch) < this.epoch || (kind === 'updates' && Date.now() - modifiedMs > ORPHAN_AGE_MS);
    });
    this.discard([...left.map(({ key }) => key), ...(await this.voidReplays())]);
    this.sweptMs = performance.now();
  }

  /** Those from before the last rollback, or of one that was cut short. One that is under way has a later epoch. */
  private async voidReplays(): Promise<string[]> {
    const keys = (await this.service.store.list(folderOf(this.run, 'replay'))).map(({ key }) => key);
    return keys.filter((key) => {
      const epoch = Number(/\/e(\d+)-\d+$/.exec(key)?.[1] ?? 0);
      return epoch !== this.rollbackEpoch && epoch < this.epoch;
    });
  }
}
