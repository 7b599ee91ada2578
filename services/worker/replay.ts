// Experience replay for an endless job.
import { type ClusterOptions, DEFAULT_REPLAY_DOCUMENTS } from '../../shared/config/cluster.js';
import { decodeBatch, encodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Batch, NameLists } from '../../shared/corpus/batch/batch.js';
import { Reservoir } from '../../shared/corpus/batch/reservoir.js';
import { isEmptyRow, type Lexicon } from '../../shared/corpus/rows.js';
import type { SharedValue } from '../../shared/memory/shared-value.js';
import type { Store } from '../../shared/storage/store.js';
import type { Pick } from './feed.js';
import { resolveBatch } from './tasks.js';

/** Sorting new rows into the sample copies all of it. So they wait until they are this share of it, or a smaller one in idle time. */
const REFRESH_SHARE = { busy: 0.5, idle: 0.02 };
/** Likewise, the stored copy may lack this share. */
const UNSAVED_SHARE = 0.02;
/** Of a sample's memory: what a distinct word of a row takes, and what is allowed for each row. */
const BYTES = { entry: 8, row: 512 };

/** One partition's part of the sample. A living topic model's is as large as its memory allows. */
export function reservoirOf(cluster: ClusterOptions, partitions: number, isLiving: boolean): Reservoir {
  const { replayDocuments, replayMegabytes } = cluster;
  if (!isLiving) return new Reservoir(Math.ceil(replayDocuments / partitions));
  const bytes = (replayMegabytes * 2 ** 20) / partitions;
  const rows = replayDocuments === DEFAULT_REPLAY_DOCUMENTS ? bytes / BYTES.row : replayDocuments / partitions;
  return new Reservoir(Math.ceil(rows), bytes / BYTES.entry);
}

/** The rows [from, to), in the batch's own memory. */
function viewOf(batch: Batch, from: number, to: number): Omit<Batch, 'ids' | 'positions'> {
  const lists = ({ offsets, indices, ...rest }: NameLists): NameLists => ({
    ...rest,
    offsets: offsets.slice(from, to + 1).map((offset) => offset - offsets[from]),
    indices: indices.subarray(offsets[from], offsets[to]),
  });
  const { cells, terms } = batch;
  const [first, last] = [from * cells.names.length, to * cells.names.length];
  return {
    ...batch,
    count: to - from,
    hashes: batch.hashes.subarray(from, to),
    times: batch.times.subarray(from, to),
    weights: batch.weights.subarray(from, to),
    labels: batch.labels.slice(from, to),
    authors: lists(batch.authors),
    terms: lists(terms),
    counts: batch.counts.subarray(terms.offsets[from], terms.offsets[to]),
    cells: { ...cells, numbers: cells.numbers.subarray(first, last), texts: cells.texts.subarray(first, last) },
  };
}

/** So that each name is looked up once for each lexicon, and not once a draw. */
function numbered(lists: NameLists): NameLists {
  const numbers = new Uint32Array(lists.dictionary.length).map((_, i) => i);
  return { ...lists, numbered: { names: lists.dictionary, numbers } };
}

/**
 * A uniform sample of one partition's past, mixed into rounds so that a stream in time order does not wipe out old
 * topics. It is kept in the store for the partition's next owner. Any copy will do, so writes are unconditional.
 */
export class Replay {
  /** Rows that have entered the sample, less those that idle time has paid back; never more than it holds. */
  owed = 0;
  private sample: Batch | undefined;
  /** Where the next draw starts, as a share of the sample, which is in a random order. */
  private turn = 0;
  private unsorted = 0;
  private unsaved = 0;
  private savedMs = performance.now();

  private constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly reservoir: Reservoir,
  ) {}

  static async load(store: Store, key: string, reservoir: Reservoir): Promise<Replay> {
    const replay = new Replay(store, key, reservoir);
    const stored = await store.get(key);
    if (stored) replay.add(decodeBatch(stored.bytes).batch);
    replay.unsaved = 0;
    return replay;
  }

  get threshold(): number {
    return this.reservoir.threshold;
  }

  private get size(): number {
    return this.sample?.count ?? 0;
  }

  add(batch: Batch | undefined): void {
    if (!batch) return;
    this.reservoir.add(batch);
    this.unsorted += batch.count;
    this.unsaved += batch.count;
    this.owed += batch.count;
  }

  /** Up to `count` distinct rows. */
  draw(count: number, lexicon: SharedValue<Lexicon>, when: keyof typeof REFRESH_SHARE = 'busy'): Pick[] {
    if (this.unsorted > REFRESH_SHARE[when] * this.size) this.sort();
    const { sample, size } = this;
    if (!sample || size === 0) return [];
    const from = Math.round(this.turn * size) % size;
    const to = from + Math.min(count, size);
    this.turn = to / size;
    const spans = [viewOf(sample, from, Math.min(to, size)), ...(to > size ? [viewOf(sample, 0, to - size)] : [])];
    return spans.map((batch) => {
      const rows = resolveBatch({ batch, lexicon });
      return { rows, indices: [...rows.hashes.keys()].filter((row) => !isEmptyRow(rows, row)) };
    });
  }

  /** Unless it was saved in the last `afterSeconds`, or has hardly changed. With 0 seconds, any change counts. */
  async save(afterSeconds: number): Promise<void> {
    const least = afterSeconds > 0 ? UNSAVED_SHARE * this.size : 0;
    if (this.unsaved <= least || performance.now() - this.savedMs < afterSeconds * 1000) return;
    this.sort();
    await this.store.put(this.key, encodeBatch(this.reservoir.batch()));
    this.unsaved = 0;
    this.savedMs = performance.now();
  }

  private sort(): void {
    const batch = this.reservoir.batch();
    this.sample = { ...batch, terms: numbered(batch.terms), authors: numbered(batch.authors) };
    this.unsorted = 0;
    this.owed = Math.min(this.owed, batch.count);
  }
}
