// The coordinator's half of the protocol, with no I/O: which updates enter the model.

import { invariant } from '../../shared/errors.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import { MAX_STALENESS } from '../../shared/models/model.js';
import type { Claim, Cursor, Receipt } from '../../shared/transport/messages.js';

export type Verdict = 'accepted' | 'duplicate' | 'epoch' | 'position' | 'stale' | 'unreadable';

export interface Offered {
  serial: number;
  /** The step that was next when it was made. */
  index: number;
  meta: JsonObject;
}

/** Receipts kept for each partition. A worker whose receipt was dropped times out and rewinds, which is safe. */
const RECEIPTS_A_PARTITION = 2;
const REFUSALS_TO_STARVE = 2;

export class Ledger {
  /** Least recently seen first. */
  private readonly receipts = new Map<string, Receipt>();
  private offered: Offered[] = [];
  /** By partition: refusals for staleness since its last accepted update, and who sent that. */
  private readonly staleRuns = new Map<number, number>();
  private readonly owners = new Map<number, string>();

  constructor(
    readonly epoch: number,
    public pass: number,
    public cursors: Cursor[],
  ) {}

  /** A snapshot replaces any other of the same step, so that applying the oldest first keeps all within the limit. */
  offer(snapshot: Offered): void {
    const { index } = snapshot;
    this.offered = [...this.offered.filter((old) => old.index < index && index - old.index <= MAX_STALENESS), snapshot];
  }

  /** Updates from all snapshots so far are stale. */
  withdrawSnapshots(): void {
    this.offered = [];
  }

  /** Of a claim that was accepted. */
  snapshotOf(claim: Claim): Offered {
    const snapshot = this.find(claim);
    invariant(snapshot, 'an accepted update names a snapshot on offer');
    return snapshot;
  }

  /** The one rule: an update must start exactly at the model's position, and its snapshot must be recent enough. */
  judge(claim: Claim, step: number): Verdict {
    if (claim.epoch !== this.epoch) return 'epoch';
    if (claim.serial <= (this.receipts.get(claim.worker)?.seen ?? 0)) return 'duplicate';
    const isInPlace = claim.ranges.every(({ partition, from }) => this.cursors[partition]?.at === from);
    if (claim.pass !== this.pass || !isInPlace) return 'position';
    const snapshot = this.find(claim);
    return snapshot && step - snapshot.index <= MAX_STALENESS ? 'accepted' : 'stale';
  }

  /** An accepted update moves the position: it must be applied before the position is announced or stored. */
  record({ worker, serial, ranges }: Claim, verdict: Verdict): void {
    if (verdict === 'epoch' || verdict === 'duplicate') return;
    const receipt = { worker, refused: 0, stale: 0, ...this.receipts.get(worker), seen: serial };
    if (verdict !== 'accepted') receipt.refused = serial;
    if (verdict === 'stale') receipt.stale = serial;
    this.receipts.delete(worker);
    this.receipts.set(worker, receipt);
    if (this.receipts.size > RECEIPTS_A_PARTITION * this.cursors.length) {
      this.receipts.delete(this.receipts.keys().next().value as string);
    }
    for (const { partition, from, to } of ranges) {
      if (verdict === 'stale') this.staleRuns.set(partition, (this.staleRuns.get(partition) ?? 0) + 1);
      if (verdict !== 'accepted') continue;
      invariant(this.cursors[partition]?.at === from, "an accepted update starts at the model's position");
      invariant(to.at > from, 'an accepted update moves the position forward');
      this.cursors = this.cursors.with(partition, to);
      this.staleRuns.delete(partition);
      this.owners.set(partition, worker);
    }
  }

  position(): { pass: number; cursors: Cursor[]; receipts: Receipt[] } {
    return { pass: this.pass, cursors: this.cursors, receipts: [...this.receipts.values()] };
  }

  nextPass(): void {
    this.pass++;
    this.cursors = this.cursors.map(() => ({ at: 0, batch: 0 }));
  }

  /**
   * As far as accepted updates tell. `totals` has a bounded job's rows by partition: one with rows left that has not
   * been heard from counts as a worker, or else many workers would each take a whole first round.
   */
  countWorkers(totals: number[] = []): number {
    const unheard = totals.filter(
      (rows, partition) => this.cursors[partition].at < rows && !this.owners.has(partition),
    );
    return Math.max(1, new Set(this.owners.values()).size + unheard.length);
  }

  /** As `countWorkers`, without those that have finished this pass. */
  countBusyWorkers(totals: number[] | undefined): number {
    if (!totals) return this.countWorkers();
    const unfinished = [...totals.keys()].filter((partition) => this.cursors[partition].at < totals[partition]);
    return Math.max(1, new Set(unfinished.map((partition) => this.owners.get(partition) ?? partition)).size);
  }

  /** Partitions whose worker cannot keep up with the steps of the others. */
  starved(): number[] {
    return [...this.staleRuns].filter(([, run]) => run >= REFUSALS_TO_STARVE).map(([partition]) => partition);
  }

  /** The wait for them ran out. */
  forgetStarved(): void {
    this.staleRuns.clear();
  }

  private find({ snapshot }: Claim): Offered | undefined {
    return this.offered.find(({ serial }) => serial === snapshot);
  }
}
