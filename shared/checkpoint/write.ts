// The one writer of a location: it adds checkpoints, moves the pointer, and prunes.
import { randomBytes } from 'node:crypto';
import { RunError } from '../errors.js';
import type { Store } from '../storage/store.js';
import type { Checkpoint } from './contents.js';
import {
  CHECKPOINTS,
  type Earlier,
  POINTER_KEY,
  type Pointer,
  parseVersion,
  sequenceOf,
  versionOfKey,
} from './format.js';
import { type HeldPointer, readPointer, writePointer } from './pointer.js';
import { type Retention, stillKept } from './retention.js';
import { writeFiles } from './write-files.js';

export interface WriterOptions extends Retention {
  /** A coordinator's epoch. Opening shuts out the writers of earlier epochs, so read the checkpoint after it. */
  epoch?: number;
  /** Removes the location's checkpoints at once. */
  overwrite?: boolean;
}

/** Another process now writes this location's checkpoints. The loser must stop. */
export class LostPointerError extends RunError {
  constructor(location: string) {
    super(`Another run is writing checkpoints to ${location}, so this one stops. Give each run its own location.`);
  }
}

export class CheckpointWriter {
  /** The checkpoint of a `write` that failed while moving the pointer, which it may have moved all the same. */
  private inDoubt = new Set<string>();
  /** As last listed. A user may remove undone checkpoints at any time, and they then leave the pointer. */
  private stored: Set<string> | undefined;

  private constructor(
    private readonly store: Store,
    private readonly retention: Retention,
    private readonly epoch: number,
    private held: HeldPointer | undefined,
  ) {}

  /** Fails at once if the location cannot be written. */
  static async open(
    store: Store,
    { epoch, overwrite = false, ...retention }: WriterOptions,
  ): Promise<CheckpointWriter> {
    await store.checkWritable();
    if (overwrite) await removeCheckpoints(store);
    let held = await readPointer(store);
    while (held && epoch !== undefined && held.pointer.epoch < epoch) {
      held = (await writePointer(store, { ...held.pointer, epoch }, held)) ?? (await readPointer(store));
    }
    if (held && epoch !== undefined && held.pointer.epoch > epoch) throw new LostPointerError(store.location);
    return new CheckpointWriter(store, retention, epoch ?? held?.pointer.epoch ?? 0, held);
  }

  /**
   * One at a time, and the tensors must not change until it returns. It may be called again after a failure.
   * `restored` is the version that this one goes back to: those after it are marked as undone, and none is pruned.
   */
  async write(checkpoint: Checkpoint, restored?: string): Promise<{ version: string; bytes: number }> {
    const sequence = sequenceOf(this.held?.pointer.version) + 1;
    const version = `${String(sequence).padStart(8, '0')}-e${this.epoch}-${randomBytes(4).toString('hex')}`;
    const { sha256, bytes } = await writeFiles(this.store, version, checkpoint).catch(async (error) => {
      await this.tidy((other) => other === version);
      await this.refuseIfReplaced();
      throw error;
    });
    const { earlier } = await this.publish(version, sha256, checkpoint.done, restored);

    // What a later writer has begun is not ours to remove; anything else outside the pointer is old or abandoned.
    const kept = new Set([version, ...earlier.map((entry) => entry.version)]);
    await this.tidy((other) => {
      const begun = parseVersion(other);
      if (!begun || kept.has(other)) return false;
      return begun.epoch < this.epoch || (begun.epoch === this.epoch && begun.sequence <= sequence);
    });
    return { version, bytes };
  }

  private async publish(
    version: string,
    sha256: string,
    done: boolean,
    restored: string | undefined,
  ): Promise<Pointer> {
    this.inDoubt.add(version);
    for (;;) {
      const earlier = this.earlierThan(version, done, restored);
      const written = await writePointer(this.store, { version, sha256, epoch: this.epoch, earlier }, this.held);
      if (written) {
        this.held = written;
        this.inDoubt.clear();
        return written.pointer;
      }
      const found = await readPointer(this.store);
      if (!this.mayReplace(found)) throw new LostPointerError(this.store.location);
      this.held = found;
    }
  }

  private mayReplace(found: HeldPointer | undefined): boolean {
    if (!found) return false;
    const { epoch, version } = found.pointer;
    return epoch < this.epoch || (epoch === this.epoch && this.inDoubt.has(version));
  }

  /** A winner prunes a loser's unfinished files, so the loser's write can fail before it reaches the pointer. */
  private async refuseIfReplaced(): Promise<void> {
    const found = await readPointer(this.store).catch(() => undefined);
    if (found && found.tag !== this.held?.tag && !this.mayReplace(found))
      throw new LostPointerError(this.store.location);
  }

  private earlierThan(version: string, done: boolean, restored: string | undefined): Earlier[] {
    if (!this.held) return [];
    const { pointer } = this.held;
    const earlier = [{ version: pointer.version, replacedAt: new Date().toISOString() }, ...pointer.earlier].filter(
      (entry: Earlier) => entry.undoneBy === undefined || (this.stored?.has(entry.version) ?? true),
    );
    if (restored === undefined) return stillKept(earlier, this.retention, done, Date.now());
    return earlier.map((entry) =>
      sequenceOf(entry.version) > sequenceOf(restored) ? { undoneBy: version, ...entry } : entry,
    );
  }

  /** A failure here loses nothing, and the next write removes what was left. */
  private async tidy(isUnwanted: (version: string) => boolean): Promise<void> {
    this.stored = (await removeVersions(this.store, isUnwanted).catch(() => undefined))?.remaining;
    await this.store.sweep?.(CHECKPOINTS).catch(() => undefined);
  }
}

/** Removes the pointer and every checkpoint, and nothing else at the location. */
export async function removeCheckpoints(store: Store): Promise<void> {
  await store.remove([POINTER_KEY]);
  await removeVersions(store, () => true);
  await store.sweep?.(CHECKPOINTS);
}

/** Removes files alone. Only a location's one writer may sweep it: another's new folder is empty at first. */
export async function removeVersions(
  store: Store,
  isUnwanted: (version: string) => boolean,
): Promise<{ removed: Set<string>; remaining: Set<string> }> {
  const [keys, removed, remaining] = [[] as string[], new Set<string>(), new Set<string>()];
  for (const { key } of await store.list(CHECKPOINTS)) {
    const version = versionOfKey(key);
    if (version === undefined) continue;
    if (isUnwanted(version)) {
      keys.push(key);
      removed.add(version);
    } else remaining.add(version);
  }
  await store.remove(keys);
  return { removed, remaining };
}
