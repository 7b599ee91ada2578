// Reservoir sampling of a stream's rows, by a priority that follows from each row.
import { mix } from '../../math/random.js';
import type { Batch } from './batch.js';
import { concatBatches, selectBatch } from './gather.js';

/** About 50 MB: with long documents a reservoir holds fewer rows than it was asked to. */
const MAX_TERM_ENTRIES = 6_000_000;
/** Displaced rows stay in memory until the sample is less than this share of what is held. */
const LEAST_KEPT = 0.9;
const ANY_PRIORITY = 2 ** 32;

/** Unrelated to whether the row is held out, and different for equal rows at different positions. */
function priorityOf({ hashes, positions }: Batch, row: number): number {
  return mix(hashes[row], positions[row] >>> 0);
}

/** Those of the given rows that a reservoir with this `threshold` may want. */
export function rowsBelow(threshold: number, batch: Batch, rows: number[]): Batch | undefined {
  const wanted = rows.filter((row) => priorityOf(batch, row) < threshold);
  return wanted.length > 0 ? selectBatch(batch, wanted) : undefined;
}

/** A uniform sample of a stream: the rows of lowest priority. Neither order nor repeats change it. */
export class Reservoir {
  /** Only a row whose priority is below this can enter. */
  threshold: number;
  /** Rows added since `batch` was last called. */
  added = 0;
  private parts: Batch[] = [];
  private addedEntries = 0;
  private isSorted = false;

  constructor(
    private readonly capacity: number,
    private readonly mostEntries = MAX_TERM_ENTRIES,
  ) {
    this.threshold = capacity > 0 ? ANY_PRIORITY : 0;
  }

  add(batch: Batch | undefined): void {
    if (!batch) return;
    this.parts.push(batch);
    this.added += batch.count;
    this.addedEntries += batch.counts.length;
    if (this.added > this.capacity || this.addedEntries > this.mostEntries) this.rows();
  }

  /** The sample, in order of priority, which is a random order. */
  batch(): Batch {
    if (this.added === 0 && this.isSorted) return this.parts[0];
    const { batch, rows } = this.rows();
    if (!this.isSorted) this.parts = [selectBatch(batch, rows)];
    this.isSorted = true;
    return this.parts[0];
  }

  /** The same as rows of a batch, which may hold others too. That saves a large sample one copy. */
  rows(): { batch: Batch; rows: number[] } {
    const all = this.parts.length === 1 ? this.parts[0] : concatBatches(this.parts);
    const priorities = Array.from(all.hashes, (_, row) => priorityOf(all, row));
    const order = priorities
      .map((_, row) => row)
      .sort((a, b) => priorities[a] - priorities[b] || all.positions[a] - all.positions[b]);
    const kept: number[] = [];
    let entries = 0;
    for (const row of order) {
      const last = kept[kept.length - 1];
      if (priorities[last] === priorities[row] && all.positions[last] === all.positions[row]) continue;
      if (kept.length === this.capacity || entries > this.mostEntries)
        this.threshold = Math.min(this.threshold, priorities[row]);
      if (priorities[row] >= this.threshold) break;
      kept.push(row);
      entries += all.terms.offsets[row + 1] - all.terms.offsets[row];
    }
    this.added = this.addedEntries = 0;
    this.isSorted = kept.length < LEAST_KEPT * all.count;
    this.parts = [this.isSorted ? selectBatch(all, kept) : all];
    return { batch: this.parts[0], rows: this.isSorted ? [...kept.keys()] : kept };
  }
}
