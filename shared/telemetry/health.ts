// A process's liveness and readiness.

/** A loop that has not come round for this long is taken for stuck. It must outlast any one step or model start. */
const STUCK_AFTER_MS = 15 * 60_000;

/** What /healthz and /readyz report. Each answer is a list of reasons, empty when all is well. */
export class Health {
  private lastBeat: number;
  private readonly troubles = new Map<unknown, string>([['starting', 'starting']]);

  constructor(private readonly now: () => number = () => performance.now()) {
    this.lastBeat = now();
  }

  /** The main loop came round, if only to wait. */
  beat(): void {
    this.lastBeat = this.now();
  }

  started(): void {
    this.clear('starting');
  }

  /** Not ready, until `clear` is called with the same key. */
  report(key: unknown, reason: string): void {
    this.troubles.set(key, reason);
  }

  clear(key: unknown): void {
    this.troubles.delete(key);
  }

  /** Only what a restart would cure. */
  whyUnhealthy(): string[] {
    const idleMs = this.now() - this.lastBeat;
    return idleMs > STUCK_AFTER_MS ? [`stuck for ${Math.round(idleMs / 1000)} s`] : [];
  }

  whyNotReady(): string[] {
    return [...new Set(this.troubles.values()), ...this.whyUnhealthy()];
  }
}
