// The worker's half of the protocol, with no I/O: how far it has run ahead of the model, and when to go back.
import { invariant } from '../../shared/errors.js';
import type { Claim, Cursor, Range, Work } from '../../shared/transport/messages.js';

export type Rewind = 'start' | 'pass' | 'epoch' | 'refusal' | 'reassignment' | 'timeout';

/** One round is computed while the last is being applied, unless the model needs fresh snapshots. */
const MAX_UNANSWERED = 2;
/** Smaller rounds than this would be too noisy a step. */
const SMALLEST_SHARE = 1 / 8;
/** A halved round regains its size over about seven accepted ones. */
const RECOVERY = 1.1;

export interface Heard extends Pick<Work, 'pass' | 'cursors' | 'receipts'> {
  epoch: number;
  pace?: Work['pace'];
  /** The announcement's. */
  serial: number;
}

export class Follower {
  /** By partition: where the next round starts. */
  cursors = new Map<number, Cursor>();
  /** The share of the announced round that this worker takes. */
  share = 1;
  private heard: Heard | undefined;
  private serial = 0;
  private unanswered: { serial: number; sentMs: number }[] = [];

  constructor(
    readonly worker: string,
    private readonly timeoutMs: number,
  ) {}

  get maySend(): boolean {
    return this.unanswered.length < (this.heard?.pace?.isBrisk ? 1 : MAX_UNANSWERED);
  }

  /** Call before each round with the latest announcement. It says why `cursors` went back to it, if they did. */
  hear(news: Heard, partitions: number[], nowMs: number): Rewind | undefined {
    const reason = this.reasonToRewind(news, partitions, nowMs);
    this.heard = news;
    if (!reason) return undefined;
    this.unanswered = [];
    this.cursors = new Map(partitions.map((partition) => [partition, news.cursors[partition]]));
    return reason;
  }

  /** Runs ahead over the ranges, and gives the claim to send with them. */
  claim(ranges: Range[], snapshot: number, nowMs: number): Claim {
    invariant(this.heard && this.maySend, 'a worker claims only what it may send');
    const { epoch, pass } = this.heard;
    for (const { partition, from, to } of ranges) {
      invariant(this.cursors.get(partition)?.at === from, "a round starts where the worker's last one ended");
      this.cursors.set(partition, to);
    }
    this.unanswered.push({ serial: ++this.serial, sentMs: nowMs });
    return { epoch, pass, worker: this.worker, serial: this.serial, snapshot, ranges };
  }

  private reasonToRewind(news: Heard, partitions: number[], nowMs: number): Rewind | undefined {
    const before = this.heard;
    if (!before) return 'start';
    if (news.epoch !== before.epoch) return 'epoch';
    if (news.pass !== before.pass) return 'pass';
    if (String(partitions) !== String([...this.cursors.keys()])) return 'reassignment';
    const receipt = news.receipts.find(({ worker }) => worker === this.worker);
    // Refusals of updates that were already given up must not undo those sent since.
    const oldest = this.unanswered[0]?.serial ?? Infinity;
    if (receipt && receipt.stale >= oldest) this.share = Math.max(SMALLEST_SHARE, this.share / 2);
    if (receipt && receipt.refused >= oldest) return 'refusal';
    while (receipt && this.unanswered[0]?.serial <= receipt.seen) {
      this.unanswered.shift();
      this.share = Math.min(1, this.share * RECOVERY);
    }
    // The last update of a partition's former owner has landed.
    const isElsewhere = partitions.some((partition) => news.cursors[partition].at !== this.cursors.get(partition)?.at);
    if (this.unanswered.length === 0 && isElsewhere) return 'reassignment';
    // Only a coordinator that still speaks is worth sending to again.
    const isOverdue = nowMs - this.unanswered[0]?.sentMs > this.timeoutMs;
    return isOverdue && news.serial !== before.serial ? 'timeout' : undefined;
  }
}
