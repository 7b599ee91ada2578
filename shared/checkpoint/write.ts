// The one writer of a location: it adds checkpoints, moves the pointer, and prunes.
import { randomBytes } from 'node:crypto';
import { RunError } from '../errors.js';
import type { Store } from '../storage/store.js';
import type { Checkpoint } from './contents.js';
import { CHECKPOINTS, POINTER_KEY, type Pointer, parseVersion, versionOfKey } from './format.js';
import { type HeldPointer, readPointer, writePointer } from './pointer.js';
import { writeFiles } from './write-files.js';

/** While a job runs, a replaced checkpoint stays this long beyond `keep`, for readers that have started on it. */
const READER_GRACE_MS = 120_000;
/** At most this many stay for that reason, which bounds the space. A slower reader starts again on the newest. */
const MAX_IN_GRACE = 4;

export interface WriterOptions {
  /** Checkpoints to keep, the latest included. */
  keep: number;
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

  private constructor(
    private readonly store: Store,
    private readonly keep: number,
    private readonly epoch: number,
    private held: HeldPointer | undefined,
  ) {}

  /** Fails at once if the location cannot be written. */
  static async open(store: Store, { keep, epoch, overwrite = false }: WriterOptions): Promise<CheckpointWriter> {
    await store.checkWritable();
    if (overwrite) await removeCheckpoints(store);
    let held = await readPointer(store);
    while (held && epoch !== undefined && held.pointer.epoch < epoch) {
      held = (await writePointer(store, { ...held.pointer, epoch }, held)) ?? (await readPointer(store));
    }
    if (held && epoch !== undefined && held.pointer.epoch > epoch) throw new LostPointerError(store.location);
    return new CheckpointWriter(store, keep, epoch ?? held?.pointer.epoch ?? 0, held);
  }

  /** One at a time, and the tensors must not change until it returns. It may be called again after a failure. */
  async write(checkpoint: Checkpoint): Promise<{ version: string; bytes: number }> {
    const sequence = (parseVersion(this.held?.pointer.version ?? '')?.sequence ?? 0) + 1;
    const version = `${String(sequence).padStart(8, '0')}-e${this.epoch}-${randomBytes(4).toString('hex')}`;
    const { sha256, bytes } = await writeFiles(this.store, version, checkpoint).catch(async (error) => {
      await this.tidy((other) => other === version);
      await this.refuseIfReplaced();
      throw error;
    });
    const { earlier } = await this.publish(version, sha256, checkpoint.done);

    // What a later writer has begun is not ours to remove; anything else outside the pointer is old or abandoned.
    const kept = new Set([version, ...earlier.map((entry) => entry.version)]);
    await this.tidy((other) => {
      const begun = parseVersion(other);
      if (!begun || kept.has(other)) return false;
      return begun.epoch < this.epoch || (begun.epoch === this.epoch && begun.sequence <= sequence);
    });
    return { version, bytes };
  }

  private async publish(version: string, sha256: string, done: boolean): Promise<Pointer> {
    this.inDoubt.add(version);
    for (;;) {
      const earlier = this.stillKept(done);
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

  private stillKept(done: boolean): Pointer['earlier'] {
    if (!this.held) return [];
    const { version, earlier } = this.held.pointer;
    const room = this.keep - 1;
    return [{ version, replacedAt: new Date().toISOString() }, ...earlier].filter(({ replacedAt }, index) => {
      const isInGrace = !done && index < room + MAX_IN_GRACE && Date.now() - Date.parse(replacedAt) < READER_GRACE_MS;
      return index < room || isInGrace;
    });
  }

  /** A failure here loses nothing, and the next write removes what was left. */
  private async tidy(isUnwanted: (version: string) => boolean): Promise<void> {
    await removeVersions(this.store, isUnwanted).catch(() => undefined);
  }
}

/** Removes the pointer and every checkpoint, and nothing else at the location. */
export async function removeCheckpoints(store: Store): Promise<void> {
  await store.remove([POINTER_KEY]);
  await removeVersions(store, () => true);
}

async function removeVersions(store: Store, isUnwanted: (version: string) => boolean): Promise<void> {
  const keys = (await store.list(CHECKPOINTS)).map(({ key }) => key);
  await store.remove(
    keys.filter((key) => {
      const version = versionOfKey(key);
      return version !== undefined && isUnwanted(version);
    }),
  );
  await store.sweep?.(CHECKPOINTS);
}
