// Puts the model's snapshots where workers can fetch them.
import type { Lexicon } from '../../shared/corpus/rows.js';
import { BufferPool } from '../../shared/memory/buffer-pool.js';
import type { StateDict } from '../../shared/memory/tensors.js';
import { MAX_STALENESS } from '../../shared/models/model.js';
import { inParallel } from '../../shared/storage/in-parallel.js';
import type { Store } from '../../shared/storage/store.js';
import { toWire } from '../../shared/transport/coarse.js';
import { encodeFrame, type FrameArray } from '../../shared/transport/frame.js';
import { MAX_INLINE_BYTES, type SnapshotNotice } from '../../shared/transport/messages.js';
import { Patcher } from '../../shared/transport/patches.js';

/** A replaced part stays until its snapshot is too stale to use, and at least this long. */
const GRACE_MS = 3000;

export interface Published {
  notice: SnapshotNotice;
  inline: FrameArray[];
  /** Of the tensors that changed. */
  bytes: number;
}

/**
 * Turns snapshots into immutable parts: an object for each tensor that has a revision, and one bundle of the rest, which
 * change at every step. A small bundle goes in the announcement itself, and a large one may be followed by patches.
 */
export class Publisher {
  private serial = 0;
  /** By tensor name: the stored parts of the last snapshot. */
  private stored = new Map<string, { key: string; version: string }>();
  /** The stored bundle, and then its patches. */
  private chain: string[] = [];
  private readonly buffers = new BufferPool();
  private patcher = new Patcher();
  private names: { lexicon: Lexicon; key: string } | undefined;
  private replaced: { key: string; step: number; atMs: number }[] = [];

  /** `folder` belongs to this epoch. */
  constructor(
    private readonly store: Store,
    private readonly folder: string,
  ) {}

  /** The snapshot must not change until this returns. */
  async publish({ meta, tensors }: StateDict, lexicon: Lexicon, step: number): Promise<Published> {
    const serial = ++this.serial;
    const before = this.keys();
    const { allocate, release } = this.buffers.scope();
    const writes: (() => Promise<void>)[] = [];
    const write = (name: string | number, encode: () => Uint8Array): string => {
      const key = `${this.folder}snapshots/${serial}-${name}`;
      writes.push(() => this.store.put(key, encode()));
      return key;
    };
    const stored: typeof this.stored = new Map();
    const changing: FrameArray[] = [];
    let [revisedBytes, changingBytes] = [0, 0];
    const parts = Object.entries(tensors).map(([name, tensor], i) => {
      const { shape, revision } = tensor;
      if (revision === undefined) {
        const data = toWire(tensor, allocate);
        changing.push(data);
        changingBytes += data.byteLength;
        return { name, shape: [...shape] };
      }
      const version = `${revision}/${shape}`;
      let part = this.stored.get(name);
      if (part?.version !== version) {
        const data = toWire(tensor, allocate);
        revisedBytes += data.byteLength;
        part = { version, key: write(i, () => encodeFrame(null, [data], allocate)) };
      }
      stored.set(name, part);
      return { name, shape: [...shape], key: part.key };
    });
    let chain: string[] = [];
    if (changingBytes > MAX_INLINE_BYTES) {
      const { bytes, isPatch } = this.patcher.encode(changing, allocate);
      chain = isPatch ? [...this.chain, write('patch', () => bytes)] : [write('bundle', () => bytes)];
    } else this.patcher = new Patcher();
    const [bundleKey, ...patchKeys] = chain;
    const inline = bundleKey ? [] : changing.map((data) => data.slice());
    if (this.names?.lexicon !== lexicon) this.names = { lexicon, key: write('lexicon', () => encodeFrame(lexicon)) };
    await inParallel(writes);
    release();
    this.stored = stored;
    this.chain = chain;
    const now = new Set(this.keys());
    for (const key of before) if (!now.has(key)) this.replaced.push({ key, step, atMs: performance.now() });
    const notice = { serial, meta: structuredClone(meta), parts, bundleKey, patchKeys, lexiconKey: this.names.key };
    return { notice, inline, bytes: revisedBytes + changingBytes };
  }

  /** Parts that no worker can use any more. Each is given once. */
  takeExpired(step: number): string[] {
    const kept = this.replaced.findIndex(
      (part) => step - part.step <= MAX_STALENESS || performance.now() - part.atMs < GRACE_MS,
    );
    return this.replaced.splice(0, kept < 0 ? this.replaced.length : kept).map(({ key }) => key);
  }

  private keys(): string[] {
    return [...this.stored.values(), this.names].flatMap((part) => part?.key ?? []).concat(this.chain);
  }
}
