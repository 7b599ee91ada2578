// Leader election among coordinators, by a lease in the store.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../shared/errors.js';
import type { Store } from '../../shared/storage/store.js';
import { type Held, LEASE_KEY, readRecord, writeRecord } from '../../shared/transport/run.js';

const WATCH_MS = 250;
const RENEWALS_A_LEASE = 5;

interface LeaseRecord {
  epoch: number;
  holder: string;
  /** The holder's promise: it writes again within this time. 0 once it has let go. */
  seconds: number;
}

/** The right to coordinate. Only conditional writes decide who has it, and no two clocks are ever compared. */
export class Lease {
  private held: Held<LeaseRecord> | undefined;
  private watched: { tag: string; sinceMs: number } | undefined;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly seconds: number,
    private readonly now: () => number = () => performance.now(),
  ) {}

  get renewalMs(): number {
    return (this.seconds * 1000) / RENEWALS_A_LEASE;
  }

  /** Call again and again. It gives the new epoch once the lease is free, or has not changed for its whole term. */
  async claim(): Promise<number | undefined> {
    const found = await readRecord<LeaseRecord>(this.store, LEASE_KEY);
    if (found) {
      if (this.watched?.tag !== found.tag) this.watched = { tag: found.tag, sinceMs: this.now() };
      if (this.now() - this.watched.sinceMs < found.value.seconds * 1000) return undefined;
    }
    return this.takeOver(found);
  }

  /** Takes the lease at once, whoever has it. `wasHeld` unless its last holder had let go. */
  async seize(): Promise<{ epoch: number; wasHeld: boolean }> {
    for (;;) {
      const found = await readRecord<LeaseRecord>(this.store, LEASE_KEY);
      const epoch = await this.takeOver(found);
      if (epoch !== undefined) return { epoch, wasHeld: Boolean(found?.value.seconds) };
    }
  }

  async renew(): Promise<void> {
    if (await this.write(this.seconds)) return;
    throw new RunError(
      `Another coordinator, or a rollback, has taken over the job at ${this.store.location}, so this one stops.`,
    );
  }

  /** Lets a standby take over at once. */
  async release(): Promise<void> {
    await this.write(0);
  }

  private async takeOver(found: Held<LeaseRecord> | undefined): Promise<number | undefined> {
    const mine = { epoch: (found?.value.epoch ?? 0) + 1, holder: randomUUID(), seconds: this.seconds };
    this.held = await writeRecord(this.store, LEASE_KEY, mine, found);
    return this.held?.value.epoch;
  }

  /** False if the lease was lost. After a release it does nothing. */
  private write(seconds: number): Promise<boolean> {
    const written = this.writing.then(async () => {
      if (!this.held || this.held.value.seconds === 0) return this.held !== undefined;
      this.held = await writeRecord(this.store, LEASE_KEY, { ...this.held.value, seconds }, this.held);
      return this.held !== undefined;
    });
    this.writing = written.catch(() => undefined);
    return written;
  }
}

/** Watches the lease for up to one term, to see whether anyone renews it. */
export async function isLeaseLive(store: Store): Promise<boolean> {
  const first = await readRecord<LeaseRecord>(store, LEASE_KEY);
  for (const until = performance.now() + (first?.value.seconds ?? 0) * 1000; performance.now() < until; ) {
    await sleep(WATCH_MS);
    const now = await readRecord<LeaseRecord>(store, LEASE_KEY);
    if (now?.tag !== first?.tag) return Boolean(now?.value.seconds);
  }
  return false;
}
