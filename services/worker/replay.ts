// Experience replay for an endless job.
import { decodeBatch, encodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Batch } from '../../shared/corpus/batch/batch.js';
import { Reservoir } from '../../shared/corpus/batch/reservoir.js';
import { isEmptyRow, type Lexicon, type Rows } from '../../shared/corpus/rows.js';
import { Random } from '../../shared/math/random.js';
import type { SharedValue } from '../../shared/memory/shared-value.js';
import type { Service } from '../../shared/service/service.js';
import type { Pick } from './feed.js';
import type * as tasks from './tasks.js';

/** New rows can be drawn once they are this share of the sample: resolving it anew is a pass over all of it. */
const REFRESH_SHARE = 0.1;

/**
 * A uniform sample of one partition's past, mixed into rounds so that a stream in time order does not wipe out old
 * topics. It is kept in the store for the partition's next owner. Any copy will do, so writes are unconditional.
 */
export class Replay {
  private resolved: { rows: Rows; lexiconId: string } | undefined;
  private unresolved = 0;
  private isSaved = true;
  private savedMs = performance.now();

  private constructor(
    private readonly service: Service,
    private readonly key: string,
    private readonly reservoir: Reservoir,
  ) {}

  static async load(service: Service, key: string, capacity: number): Promise<Replay> {
    const reservoir = new Reservoir(capacity);
    const stored = await service.store.get(key);
    if (stored) reservoir.add(decodeBatch(stored.bytes).batch);
    return new Replay(service, key, reservoir);
  }

  get threshold(): number {
    return this.reservoir.threshold;
  }

  add(batch: Batch | undefined): void {
    if (!batch) return;
    this.reservoir.add(batch);
    this.unresolved += batch.count;
    this.isSaved = false;
  }

  /** Up to `count` distinct rows. */
  async draw(count: number, lexicon: SharedValue<Lexicon>, seeds: number[]): Promise<Pick> {
    if (this.resolved?.lexiconId !== lexicon.id || this.unresolved > REFRESH_SHARE * this.resolved.rows.count) {
      const { resolveBatch } = this.service.pool.remote<typeof tasks>(new URL('./tasks.js', import.meta.url));
      this.resolved = { rows: await resolveBatch({ batch: this.reservoir.batch(), lexicon }), lexiconId: lexicon.id };
      this.unresolved = 0;
    }
    const { rows } = this.resolved;
    // The sample is in a random order already.
    const first = new Random(...seeds).below(Math.max(1, rows.count));
    const drawn = Array.from({ length: Math.min(count, rows.count) }, (_, i) => (first + i) % rows.count);
    return { rows, indices: drawn.filter((row) => !isEmptyRow(rows, row)) };
  }

  /** Unless it was saved in the last `afterSeconds`. */
  async save(afterSeconds: number): Promise<void> {
    if (this.isSaved || performance.now() - this.savedMs < afterSeconds * 1000) return;
    await this.service.store.put(this.key, encodeBatch(this.reservoir.batch()));
    this.isSaved = true;
    this.savedMs = performance.now();
  }
}
