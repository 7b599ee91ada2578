// Fetches the model's snapshots for a worker.
import type { Counter } from 'prom-client';
import type { Lexicon } from '../../shared/corpus/rows.js';
import { bytesOf, rowKernels } from '../../shared/kernels/rows/index.js';
import { ArenaMemory } from '../../shared/memory/arena.js';
import { type Allocate, BufferPool, type BufferScope } from '../../shared/memory/buffer-pool.js';
import { type SharedValue, shareValue } from '../../shared/memory/shared-value.js';
import { type Numbers, type StateDict, type Tensors, typeOf } from '../../shared/memory/tensors.js';
import { inParallel } from '../../shared/storage/in-parallel.js';
import type { Store } from '../../shared/storage/store.js';
import { fromWire } from '../../shared/transport/coarse.js';
import { decodeFrame, type FrameArray } from '../../shared/transport/frame.js';
import type { SnapshotNotice } from '../../shared/transport/messages.js';
import { applyPatch } from '../../shared/transport/patches.js';

/** A stored bundle's arrays, with so many of its patches applied. */
interface Bundle {
  key: string;
  arrays: FrameArray[];
  patches: number;
  scope: BufferScope;
}

/** A worker's copy of the latest snapshot. Parts are immutable, so one that it holds is never fetched again. */
export class Snapshots {
  private held: { id: string; snapshot: StateDict } | undefined;
  /** By tensor name: its memory, which is reused since threads free shared memory late, and the part now in it. */
  private readonly slots = new Map<string, { memory: ArenaMemory; key: string | undefined; data: Numbers }>();
  private readonly buffers = new BufferPool();
  private bundle: Bundle | undefined;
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
  async load(epoch: number, notice: SnapshotNotice, inline: FrameArray[]): Promise<StateDict | undefined> {
    const { serial, meta, parts, bundleKey, patchKeys } = notice;
    const id = `${epoch}/${serial}`;
    if (this.held?.id === id) return this.held.snapshot;
    if (this.bundle?.key !== bundleKey || (this.bundle?.patches ?? 0) > patchKeys.length) {
      this.bundle?.scope.release();
      this.bundle = undefined;
    }
    const newPatches = patchKeys.slice(this.bundle?.patches);
    const newParts = parts.flatMap(({ name, key }) => (key && this.slots.get(name)?.key !== key ? [key] : []));
    const [passing, scope] = [this.buffers.scope(), this.bundle?.scope ?? this.buffers.scope()];
    const wanted = [...newParts, ...(bundleKey && !this.bundle ? [bundleKey] : []), ...newPatches];
    const fetched = await this.fetch(wanted, (key) => (key === bundleKey ? scope : passing).allocate);
    if (!fetched) return undefined;
    if (bundleKey) {
      const arrays = this.bundle?.arrays ?? fetched[bundleKey];
      for (const key of newPatches) applyPatch(arrays, fetched[key]);
      this.bundle = { key: bundleKey, arrays, patches: patchKeys.length, scope };
    }
    const bundled = [...(this.bundle?.arrays ?? inline)];
    const tensors: Tensors = {};
    for (const { name, shape, key } of parts) {
      const slot = this.slots.get(name);
      const isHeld = key !== undefined && slot?.key === key;
      const data = isHeld ? slot.data : this.share(name, key, key ? fetched[key][0] : (bundled.shift() as FrameArray));
      tensors[name] = { shape, data };
    }
    passing.release();
    this.held = { id, snapshot: { meta, tensors } };
    return this.held.snapshot;
  }

  private share(name: string, key: string | undefined, array: FrameArray): Numbers {
    const memory = this.slots.get(name)?.memory ?? new ArenaMemory();
    memory.fit(array.length * Math.max(array.BYTES_PER_ELEMENT, Float32Array.BYTES_PER_ELEMENT));
    let data = fromWire(array, () => new Uint8Array(memory.buffer));
    if (data === array) {
      data = new (typeOf(data))(memory.buffer, 0, array.length);
      rowKernels().copyBytes(bytesOf(array), bytesOf(data), 0);
    }
    this.slots.set(name, { memory, key, data });
    return data;
  }

  /** Each key's arrays, or undefined if any is gone. */
  private async fetch(
    keys: string[],
    allocatorFor: (key: string) => Allocate,
  ): Promise<Record<string, FrameArray[]> | undefined> {
    const fetched: Record<string, FrameArray[]> = {};
    await inParallel(
      keys.map((key) => async () => {
        const arrays = decodeFrame((await this.store.get(key, allocatorFor(key)))?.bytes)?.arrays;
        if (arrays) fetched[key] = arrays;
        for (const { byteLength } of arrays ?? []) this.fetchedBytes.inc(byteLength);
      }),
    );
    return keys.every((key) => key in fetched) ? fetched : undefined;
  }
}
