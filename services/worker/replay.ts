// Experience replay for an endless job.
import { type ClusterOptions, DEFAULT_REPLAY_DOCUMENTS } from '../../shared/config/cluster.js';
import { decodeBatch, encodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Batch, NameLists } from '../../shared/corpus/batch/batch.js';
import { Reservoir } from '../../shared/corpus/batch/reservoir.js';
import { isEmptyRow, type Lexicon } from '../../shared/corpus/rows.js';
import type { SharedValue } from '../../shared/memory/shared-value.js';
import { type Numbers, typeOf } from '../../shared/memory/tensors.js';
import type { Store } from '../../shared/storage/store.js';
import type { Pick } from './feed.js';
import { resolveBatch } from './tasks.js';

/** Sorting new rows into the sample copies all of it. So they wait until they are this share of it, or a smaller one in idle time. */
const REFRESH_SHARE = { busy: 1, idle: 0.02 };
/** Likewise, the stored copy may lack this share. */
const UNSAVED_SHARE = 0.02;
/** A partition's last owner stores its sample as it lets go, so the next looks again this much later. */
const HANDOVER_MS = 3000;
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

/** Some rows, with the batch's own dictionaries. */
function rowsOf(batch: Batch, rows: number[]): Omit<Batch, 'ids' | 'positions'> {
  const picked = <Data extends Numbers>(data: Data, startOf = (row: number): number => row): Data => {
    const out = new (typeOf(data))(rows.reduce((length, row) => length + startOf(row + 1) - startOf(row), 0));
    let to = 0;
    for (const row of rows) {
      out.set(data.subarray(startOf(row), startOf(row + 1)), to);
      to += startOf(row + 1) - startOf(row);
    }
    return out;
  };
  const lists = ({ offsets, indices, ...rest }: NameLists): NameLists => {
    const ends = new Uint32Array(rows.length + 1);
    for (const [i, row] of rows.entries()) ends[i + 1] = ends[i] + offsets[row + 1] - offsets[row];
    return { ...rest, offsets: ends, indices: picked(indices, (row) => offsets[row]) };
  };
  const { cells, terms } = batch;
  const cellOf = (row: number): number => row * cells.names.length;
  return {
    ...batch,
    count: rows.length,
    hashes: picked(batch.hashes),
    times: picked(batch.times),
    weights: picked(batch.weights),
    labels: rows.map((row) => batch.labels[row]),
    authors: lists(batch.authors),
    terms: lists(terms),
    counts: picked(batch.counts, (row) => terms.offsets[row]),
    cells: { ...cells, numbers: picked(cells.numbers, cellOf), texts: picked(cells.texts, cellOf) },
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
  private sample: { batch: Batch; rows: number[] } | undefined;
  /** Where the next draw starts, as a share of the sample, which is in a random order. */
  private turn = 0;
  private unsorted = 0;
  private unsaved = 0;
  private savedMs = performance.now();
  private storedBytes = 0;
  private isHandedOver = false;

  private constructor(
    private readonly store: Store,
    private readonly key: string,
    private readonly reservoir: Reservoir,
  ) {}

  static async load(store: Store, key: string, reservoir: Reservoir): Promise<Replay> {
    const replay = new Replay(store, key, reservoir);
    await replay.takeStored();
    return replay;
  }

  get threshold(): number {
    return this.reservoir.threshold;
  }

  get size(): number {
    return this.sample?.rows.length ?? 0;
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
    const drawn = Array.from({ length: to - from }, (_, i) => sample.rows[(from + i) % size]);
    const rows = resolveBatch({ batch: rowsOf(sample.batch, drawn), lexicon });
    return [{ rows, indices: [...rows.hashes.keys()].filter((row) => !isEmptyRow(rows, row)) }];
  }

  /** Unless it was saved in the last `afterSeconds`, or has hardly changed. With 0 seconds, any change counts. */
  async save(afterSeconds: number): Promise<void> {
    if (!this.isHandedOver && (afterSeconds === 0 || performance.now() - this.savedMs > HANDOVER_MS)) {
      this.isHandedOver = true;
      await this.takeStored();
    }
    const least = afterSeconds > 0 ? UNSAVED_SHARE * this.size : 0;
    const isDue = this.isHandedOver && performance.now() - this.savedMs >= afterSeconds * 1000;
    if (this.unsaved <= least || !isDue) return;
    await this.store.put(this.key, encodeBatch(this.unsorted === 0 && this.sample ? this.sample.batch : this.sort()));
    this.unsaved = 0;
    this.savedMs = performance.now();
  }

  /** Rows that the sample has already do no harm. */
  private async takeStored(): Promise<void> {
    const { bytes } = (await this.store.get(this.key)) ?? {};
    if (!bytes || bytes.length === this.storedBytes) return;
    this.storedBytes = bytes.length;
    const { unsaved } = this;
    this.add(decodeBatch(bytes).batch);
    this.unsaved = unsaved;
  }

  /** Gives a batch that holds the sample. */
  private sort(): Batch {
    const { batch, rows } = this.reservoir.rows();
    this.sample = { batch: { ...batch, terms: numbered(batch.terms), authors: numbered(batch.authors) }, rows };
    this.unsorted = 0;
    this.owed = Math.min(this.owed, rows.length);
    return batch;
  }
}
