// The checkpoints that a location holds, for the `versions` command.
import { InputError } from '../errors.js';
import { inParallel } from '../storage/in-parallel.js';
import type { Store } from '../storage/store.js';
import { type Earlier, folderOf, MANIFEST_DIGEST } from './format.js';
import { readPointer } from './pointer.js';
import { noCheckpointAt, readManifest } from './read.js';
import { removeVersions } from './write.js';

export interface Version {
  version: string;
  keptAs: 'latest' | 'recent' | 'hourly' | 'daily' | 'undone';
  /** In place of the facts below, if its manifest cannot be read. */
  error?: string;
  createdAt?: string;
  step?: number;
  documents?: number;
  /** Nats a word or a row; null before the first was measured. */
  score?: number | null;
  bytes?: number;
  /** Of the checkpoint that a rollback wrote: the one that it went back to. */
  restoredFrom?: string;
}

function reasonOf({ keptAs, undoneBy }: Earlier): Version['keptAs'] {
  return undoneBy ? 'undone' : (keptAs ?? 'recent');
}

/** Undefined if it has been removed since the pointer was read. */
async function describe(store: Store, { version, keptAs }: Version): Promise<Version | undefined> {
  try {
    const manifest = await readManifest(store, { version });
    if (!manifest) return undefined;
    const { createdAt, counters, history, sizes, trainer } = manifest;
    const { step, documents } = counters;
    const score = history.at(-1)?.heldOutScore ?? null;
    const restoredFrom = trainer.meta.restoredFrom as string | undefined;
    return { version, keptAs, createdAt, step, documents, score, bytes: sizes.bytes, restoredFrom };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const isThere = keptAs === 'latest' || (await store.get(folderOf(version) + MANIFEST_DIGEST));
    return isThere ? { version, keptAs, error: error.message } : undefined;
  }
}

/** Newest first. */
export async function listVersions(store: Store): Promise<Version[]> {
  const pointer = (await readPointer(store))?.pointer;
  const latest = (pointer ?? (await readManifest(store)))?.version;
  if (latest === undefined) throw noCheckpointAt(store);
  const named: Version[] = [
    { version: latest, keptAs: 'latest' },
    ...(pointer?.earlier ?? []).map((entry) => ({ version: entry.version, keptAs: reasonOf(entry) })),
  ];
  const described: (Version | undefined)[] = [];
  await inParallel(
    named.map((each, i) => async () => {
      described[i] = await describe(store, each);
    }),
  );
  return described.filter((each) => each !== undefined);
}

/** Removes the checkpoints that rollbacks have undone. The pointer is the writer's, so a job may be running. */
export async function removeUndone(store: Store): Promise<string[]> {
  const earlier = (await readPointer(store))?.pointer.earlier ?? [];
  const undone = new Set(earlier.filter(({ undoneBy }) => undoneBy).map(({ version }) => version));
  const { removed } = await removeVersions(store, (version) => undone.has(version));
  return [...removed];
}
