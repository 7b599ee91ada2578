// Copies of a model's snapshot in shared memory, for the threads of one process.
import { sharedMemory } from '../kernels/memory/index.js';
import { bytesOf, rowKernels } from '../kernels/rows/index.js';
import { type StateDict, type Tensor, type Tensors, typeOf } from './tensors.js';

interface Slot {
  buffer: SharedArrayBuffer;
  tensor: Tensor;
  readers: number;
}

export interface HeldSnapshot {
  /** Lives in shared memory, so tasks receive it uncopied. */
  snapshot: StateDict;
  /** Call once, when no task reads it any more. */
  release(): void;
}

/** Room to grow, so that a tensor that gains a few rows keeps its buffer. */
const HEADROOM = 1.125;

/** Copies snapshots into shared buffers and reuses them, since threads free shared memory late or never. */
export class SnapshotMemory {
  /** By tensor name; the newest copy is first. */
  private readonly slots = new Map<string, Slot[]>();

  hold({ meta, tensors }: StateDict): HeldSnapshot {
    for (const name of this.slots.keys()) if (!(name in tensors)) this.slots.delete(name);
    const held = Object.entries(tensors).map(([name, tensor]) => ({ name, slot: this.slotFor(name, tensor) }));
    const copies: Tensors = {};
    for (const { name, slot } of held) {
      slot.readers++;
      copies[name] = slot.tensor;
    }
    const release = (): void => {
      for (const { slot } of held) slot.readers--;
    };
    return { snapshot: { meta: structuredClone(meta), tensors: copies }, release };
  }

  private slotFor(name: string, { shape, data, revision }: Tensor): Slot {
    const slots = this.slots.get(name) ?? [];
    const newest = slots[0]?.tensor;
    if (revision !== undefined && newest?.revision === revision && newest.data.length === data.length) return slots[0];
    const fitting = slots.filter((slot) => slot.buffer.byteLength >= data.byteLength);
    const free = fitting.find((slot) => slot.readers === 0);
    const buffer = free?.buffer ?? sharedMemory(Math.ceil(data.byteLength * (newest ? HEADROOM : 1)));
    const copy = new (typeOf(data))(buffer, 0, data.length);
    rowKernels().copyBytes(bytesOf(data), bytesOf(copy), 0);
    const slot = { buffer, tensor: { shape: [...shape], data: copy, revision }, readers: 0 };
    this.slots.set(name, [slot, ...fitting.filter((other) => other !== free)]);
    return slot;
  }
}
