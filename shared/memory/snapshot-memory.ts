// Copies of a model's snapshot in shared memory, for the threads of one process.
import { sharedMemory } from '../kernels/memory/index.js';
import { bytesOf, rowKernels } from '../kernels/rows/index.js';
import { ArenaMemory } from './arena.js';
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

export interface Copy {
  from: Uint8Array;
  to: Uint8Array;
}

export function copyBytes({ from, to }: Copy): void {
  rowKernels().copyBytes(from, to, 0);
}

/** Copies snapshots into shared buffers and reuses them, since threads free shared memory late or never. */
export class SnapshotMemory {
  /** By tensor name; the newest copy is first. */
  private readonly slots = new Map<string, Slot[]>();
  private readonly spare: ArenaMemory[] = [];

  hold(snapshot: StateDict): HeldSnapshot {
    const { copies, ...held } = this.reserve(snapshot);
    for (const copy of copies) copyBytes(copy);
    return held;
  }

  /** What `make` puts in the memory that it is given stays there. `copy` gets the rest. */
  async holdMade(
    make: (memory: ArenaMemory) => Promise<StateDict>,
    copy: (copies: Copy[]) => Promise<void>,
  ): Promise<HeldSnapshot> {
    const memory = this.spare.pop() ?? new ArenaMemory();
    const { snapshot, release, copies } = this.reserve(await make(memory), memory.buffer);
    await copy(copies);
    return {
      snapshot,
      release: () => {
        release();
        this.spare.push(memory);
      },
    };
  }

  private reserve({ meta, tensors }: StateDict, own?: SharedArrayBuffer): HeldSnapshot & { copies: Copy[] } {
    for (const name of this.slots.keys()) if (!(name in tensors)) this.slots.delete(name);
    const [copies, slots, held]: [Copy[], Slot[], Tensors] = [[], [], { ...tensors }];
    for (const [name, tensor] of Object.entries(tensors)) {
      if (tensor.data.buffer === own) continue;
      const slot = this.slotFor(name, tensor, copies);
      slot.readers++;
      slots.push(slot);
      held[name] = slot.tensor;
    }
    const release = (): void => {
      for (const slot of slots) slot.readers--;
    };
    return { snapshot: { meta: structuredClone(meta), tensors: held }, release, copies };
  }

  private slotFor(name: string, { shape, data, revision }: Tensor, copies: Copy[]): Slot {
    const slots = this.slots.get(name) ?? [];
    const newest = slots[0]?.tensor;
    if (revision !== undefined && newest?.revision === revision && newest.data.length === data.length) return slots[0];
    const fitting = slots.filter((slot) => slot.buffer.byteLength >= data.byteLength);
    const free = fitting.find((slot) => slot.readers === 0);
    const buffer = free?.buffer ?? sharedMemory(Math.ceil(data.byteLength * (newest ? HEADROOM : 1)));
    const copy = new (typeOf(data))(buffer, 0, data.length);
    copies.push({ from: bytesOf(data), to: bytesOf(copy) });
    const slot = { buffer, tensor: { shape: [...shape], data: copy, revision }, readers: 0 };
    this.slots.set(name, [slot, ...fitting.filter((other) => other !== free)]);
    return slot;
  }
}
