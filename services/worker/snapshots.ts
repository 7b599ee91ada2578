import type { Counter } from 'prom-client';
import type { Lexicon } from '../../shared/corpus/rows.js';
import type { Numbers, Parameters, Tensor } from '../../shared/models/tensors.js';
import { inParallel } from '../../shared/storage/in-parallel.js';
import type { Store } from '../../shared/storage/store.js';
import { type SharedValue, shareValue } from '../../shared/threads/shared-value.js';
import { type HeldSnapshot, SnapshotMemory } from '../../shared/threads/snapshot-memory.js';
import { decodeFrame, type FrameArray } from '../../shared/transport/frame.js';
import type { SnapshotNotice } from '../../shared/transport/messages.js';

/** A worker's copy of the latest snapshot. Parts are immutable, so one that it holds is never fetched again. */
export class Snapshots {
  private readonly memory = new SnapshotMemory();
  private held: (HeldSnapshot & { id: string }) | undefined;
  /** By key: the stored parts of the held snapshot. */
  private parts = new Map<string, Tensor>();
  private revisions = 0;
  private names: { key: string; lexicon: SharedValue<Lexicon> } | undefined;

  constructor(
    private readonly store: Store,
    private readonly fetchedBytes: Counter,
  ) {}

  /** Undefined if it has been pruned, in which case a newer announcement is on its way. */
  async lexicon({ lexiconKey: key }: SnapshotNotice): Promise<SharedValue<Lexicon> | undefined> {
    if (this.names?.key === key) return this.names.lexicon;
    const frame = decodeFrame<Lexicon>((await this.store.get(key))?.bytes);
    this.names = frame && { key, lexicon: shareValue(frame.header) };
    return this.names?.lexicon;
  }

  /** In shared memory, and valid until the next call. Undefined if a part has been pruned. */
  async load(
    epoch: number,
    { serial, meta, parts, bundleKey }: SnapshotNotice,
    inline: FrameArray[],
  ): Promise<Parameters | undefined> {
    const id = `${epoch}/${serial}`;
    if (this.held?.id === id) return this.held.snapshot;
    const found = new Map(this.parts);
    const wanted = parts.flatMap(({ key, shape }) => (key && !found.has(key) ? [{ key, shape }] : []));
    const fetching = inParallel(
      wanted.map(({ key, shape }) => async () => {
        const data = (await this.fetch(key))?.[0] as Numbers | undefined;
        // A revision of our own tells the memory which copies to keep: the model's may recur after a rollback.
        if (data) found.set(key, { shape, data, revision: ++this.revisions });
      }),
    );
    const [bundle] = await Promise.all([bundleKey ? this.fetch(bundleKey) : inline, fetching]);
    if (!bundle || wanted.some(({ key }) => !found.has(key))) return undefined;
    let next = 0;
    const tensors = parts.map(({ name, shape, key }) => [name, key ? found.get(key) : { shape, data: bundle[next++] }]);
    this.held?.release();
    this.held = { id, ...this.memory.hold({ meta, tensors: Object.fromEntries(tensors) }) };
    const { snapshot } = this.held;
    this.parts = new Map(parts.flatMap(({ name, key }) => (key ? [[key, snapshot.tensors[name]]] : [])));
    return snapshot;
  }

  private async fetch(key: string): Promise<FrameArray[] | undefined> {
    const arrays = decodeFrame((await this.store.get(key))?.bytes)?.arrays;
    for (const { byteLength } of arrays ?? []) this.fetchedBytes.inc(byteLength);
    return arrays;
  }
}
