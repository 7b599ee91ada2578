// Follows a location's latest checkpoint.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Manifest } from '../../../shared/checkpoint/format.js';
import { latestVersion, readCheckpoint, readManifest } from '../../../shared/checkpoint/read.js';
import { hasLearned } from '../../../shared/checkpoint/warnings.js';
import { messageOf } from '../../../shared/errors.js';
import type { Store } from '../../../shared/storage/store.js';
import type { Log } from '../../../shared/telemetry/log.js';
import type { Pool } from '../../../shared/threads/pool.js';
import { releaseMemory } from '../../../shared/threads/release-memory.js';
import { ServedModel } from './served-model.js';

/** A bad checkpoint may be mended in place, so it is tried again, but ever more rarely: it can be large. */
const MAX_POLLS_BETWEEN_TRIES = 32;

/** Holds the model that requests use, and replaces it only by one that has loaded and scored. */
export class Follower {
  /** A request takes this once, and so finishes on the checkpoint it began with. */
  current: ServedModel | undefined;
  /** Why the latest checkpoint is not the one served. */
  trouble: string | undefined;
  private hasGarbage = false;
  /** The last version that was passed over as unfit. */
  private unfit: string | undefined;
  private bad: { version: string; polls: number; pollsLeft: number } | undefined;

  constructor(
    private readonly store: Store,
    private readonly pool: Pool,
    private readonly log: Log,
    private readonly onLoad: (outcome: 'loaded' | 'failed') => void,
    private readonly waitsForDone = false,
  ) {}

  /** The given version, or else the latest if it is fit to be served. */
  async load(version?: string): Promise<void> {
    const manifest = version === undefined ? await readManifest(this.store) : undefined;
    if (manifest && this.passesOver(manifest)) return;
    this.hasGarbage = true;
    const checkpoint = await readCheckpoint(this.store, { version, forScoring: true });
    if (version === undefined && this.passesOver(checkpoint)) return;
    const model = new ServedModel(checkpoint, this.pool);
    await model.warmUp();
    this.current = model;
    this.onLoad('loaded');
    const { model: kind, version: loaded, step, generations } = model.info;
    this.log.info({ model: kind, version: loaded, step, generations }, `Serving checkpoint ${loaded}.`);
  }

  async follow(pollSeconds: number, signal: AbortSignal): Promise<void> {
    while (await sleep(pollSeconds * 1000, true, { signal }).catch(() => false)) {
      await this.poll().catch((error) => signal.aborted || this.report(messageOf(error)));
    }
  }

  private passesOver(checkpoint: Pick<Manifest, 'version' | 'done' | 'counters'>): boolean {
    const { version, done } = checkpoint;
    if (this.waitsForDone ? done : hasLearned(checkpoint)) return false;
    const wanted = this.waitsForDone ? 'the job to be done' : 'a checkpoint that has learned';
    if (this.unfit === undefined) this.log.info({ version }, `Waiting for ${wanted}.`);
    this.unfit = version;
    return true;
  }

  private async poll(): Promise<void> {
    // A poll after a load, the requests that held the old model have most likely ended.
    if (this.hasGarbage) {
      this.hasGarbage = false;
      await releaseMemory(this.pool);
    }
    const version = await latestVersion(this.store);
    if (version === undefined && this.current)
      return this.report(`${this.store.location} holds no checkpoint any more.`);
    if (version !== undefined && version !== this.current?.info.version && version !== this.unfit) {
      const before = this.bad?.version === version ? this.bad : undefined;
      if (before && before.pollsLeft-- > 0) return;
      const polls = Math.min(2 * (before?.polls ?? 0.5), MAX_POLLS_BETWEEN_TRIES);
      await this.load().catch((error) => {
        this.bad = { version, polls, pollsLeft: polls };
        this.onLoad('failed');
        throw error;
      });
    }
    this.bad = this.trouble = undefined;
  }

  private report(trouble: string): void {
    const version = this.current?.info.version;
    if (trouble !== this.trouble) this.log.warn({ version }, version ? `Staying on ${version}. ${trouble}` : trouble);
    this.trouble = trouble;
  }
}
