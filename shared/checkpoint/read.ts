// Reads and verifies checkpoints.
import { InputError } from '../errors.js';
import type { StateDict, Tensor } from '../memory/tensors.js';
import { sha256 } from '../storage/digest.js';
import { inParallel } from '../storage/in-parallel.js';
import type { Store } from '../storage/store.js';
import type { Checkpoint } from './contents.js';
import {
  AUTHORS,
  damaged,
  folderOf,
  MANIFEST,
  MANIFEST_DIGEST,
  type Manifest,
  parseStored,
  parseVersion,
  pathOf,
  type StoredStateDict,
  TERMS,
} from './format.js';
import { readPointer } from './pointer.js';
import { allocateTensor, decodeStrings, typeNameOf, viewTensor } from './tensor-file.js';

/** How often a reader starts again on a newer checkpoint because the one it was reading was pruned. */
const MAX_RESTARTS = 100;

export interface ReadOptions {
  /** A kept checkpoint. Default: the latest. */
  version?: string;
  /** Leaves out the trainer's tensors. */
  forScoring?: boolean;
}

/** Where a checkpoint's files are. Without `sha256`, the manifest is checked against the digest beside it. */
interface Place {
  version: string;
  folder: string;
  sha256?: string;
}

/** Every file is checked against its SHA-256, and tensors arrive in shared memory. */
export async function readCheckpoint(
  store: Store,
  { version, forScoring = false }: ReadOptions = {},
): Promise<Checkpoint & { version: string; createdAt: string }> {
  const checkpoint = await readAt(store, version, async (place) => {
    const manifest = await fetchManifest(store, place);
    const contents = await fetchContents(store, place, manifest, forScoring);
    const { job, kernels, done, counters, history, reading, createdAt } = manifest;
    return { version: manifest.version, createdAt, job, kernels, done, counters, history, reading, ...contents };
  });
  if (checkpoint) return checkpoint;
  throw noCheckpointAt(store);
}

export function noCheckpointAt({ location }: Store): InputError {
  return new InputError(`There is no checkpoint at ${location}. Give the location that training wrote to (--out).`);
}

export function readManifest(store: Store, { version }: ReadOptions = {}): Promise<Manifest | undefined> {
  return readAt(store, version, (place) => fetchManifest(store, place));
}

/** One small read, so it suits polling. */
export async function latestVersion(store: Store): Promise<string | undefined> {
  return (await findLatest(store))?.version;
}

/** Newest first. */
export async function keptVersions(store: Store): Promise<string[]> {
  const pointer = (await readPointer(store))?.pointer;
  return pointer ? [pointer, ...pointer.earlier].map(({ version }) => version) : [];
}

async function readAt<Result>(
  store: Store,
  version: string | undefined,
  read: (place: Place) => Promise<Result>,
): Promise<Result | undefined> {
  if (version !== undefined) return read(await findVersion(store, version));
  let place = await findLatest(store);
  for (let restarts = 0; place; restarts++) {
    try {
      return await read(place);
    } catch (error) {
      if (!(error instanceof InputError) || restarts === MAX_RESTARTS) throw error;
      const now = await findLatest(store);
      if (now?.version === place.version) throw error;
      place = now;
    }
  }
  return undefined;
}

async function findLatest(store: Store): Promise<Place | undefined> {
  const pointer = (await readPointer(store))?.pointer;
  if (pointer) return { version: pointer.version, folder: folderOf(pointer.version), sha256: pointer.sha256 };
  // One checkpoint's own folder is a location too. Another program's manifest.json is none of our business.
  const bytes = (await store.get(MANIFEST))?.bytes;
  if (!bytes || !new TextDecoder().decode(bytes).includes('"varistream-checkpoint"')) return undefined;
  const { version } = parseStored<Manifest>(bytes, 'varistream-checkpoint', pathOf(store.location, MANIFEST));
  return { version, folder: '' };
}

async function findVersion(store: Store, version: string): Promise<Place> {
  const folder = folderOf(version);
  if (parseVersion(version) && (await store.get(folder + MANIFEST_DIGEST))) return { version, folder };
  const latest = await findLatest(store);
  if (latest?.version === version) return latest;
  const kept = latest?.folder === '' ? [latest.version] : await keptVersions(store);
  throw new InputError(
    `There is no checkpoint ${JSON.stringify(version)} at ${store.location}. It holds: ${kept.join(', ') || 'none'}.`,
  );
}

async function fetchFile(store: Store, key: string): Promise<Uint8Array> {
  const stored = await store.get(key);
  if (!stored) throw damaged(pathOf(store.location, key), 'is missing');
  return stored.bytes;
}

async function fetchManifest(store: Store, place: Place): Promise<Manifest> {
  const path = pathOf(store.location, place.folder + MANIFEST);
  const bytes = await fetchFile(store, place.folder + MANIFEST);
  // The format comes before the digest: a newer one may be verified in another way.
  const manifest = parseStored<Manifest>(bytes, 'varistream-checkpoint', path);
  const expected =
    place.sha256 ?? new TextDecoder().decode(await fetchFile(store, place.folder + MANIFEST_DIGEST)).slice(0, 64);
  if (sha256(bytes) !== expected) throw damaged(path, 'was altered (its SHA-256 differs)');
  return manifest;
}

async function fetchContents(
  store: Store,
  { folder }: Place,
  manifest: Manifest,
  forScoring: boolean,
): Promise<Pick<Checkpoint, 'lexicon' | 'state' | 'trainer'>> {
  const refuse = (file: string, fault: string): Error => damaged(pathOf(store.location, folder + file), fault);
  const verified = async (file: string): Promise<Uint8Array> => {
    const [bytes, expected] = [await fetchFile(store, folder + file), manifest.files[file]];
    if (bytes.length < expected.bytes) throw refuse(file, `is cut short (${bytes.length} of ${expected.bytes} bytes)`);
    if (sha256(bytes) !== expected.sha256) throw refuse(file, 'was altered (its SHA-256 differs)');
    return bytes;
  };

  const jobs: (() => Promise<void>)[] = [];
  const plan = ({ meta, tensors }: StoredStateDict): StateDict => {
    const entries = tensors.map(({ name, type, shape, revision, files, places }): [string, Tensor] => {
      const tensor = allocateTensor(type, shape);
      const partLength = Math.ceil(tensor.data.length / files.length);
      for (const [index, file] of files.entries()) {
        jobs.push(async () => {
          const { data } = viewTensor(await verified(file));
          const room = tensor.data.subarray(index * partLength, (index + 1) * partLength);
          const at = places && viewTensor(await verified(places[index])).data;
          const fits = data.length === (at ?? room).length && !at?.some((place) => !(place < room.length));
          if (!fits || typeNameOf(data) !== type) throw refuse(file, 'does not fit the manifest');
          if (at) for (let i = 0; i < at.length; i++) room[at[i]] = data[i];
          else room.set(data);
        });
      }
      return [name, revision === undefined ? tensor : { ...tensor, revision }];
    });
    return { meta, tensors: Object.fromEntries(entries) };
  };

  const [terms, authors] = (await Promise.all([verified(TERMS), verified(AUTHORS)])).map(decodeStrings);
  const state = plan(manifest.state);
  const trainer = plan(forScoring ? { meta: manifest.trainer.meta, tensors: [] } : manifest.trainer);
  await inParallel(jobs);
  return { lexicon: { terms, authors, labels: manifest.labels, fields: manifest.fields }, state, trainer };
}
