// The stored form of a checkpoint, as docs/checkpoints.md describes it. shared/python reads the same.
import type { Field } from '../corpus/rows.js';
import { InputError } from '../errors.js';
import type { JsonObject } from '../memory/tensors.js';
import type { Checkpoint } from './contents.js';

/** Format 2 adds sparse tensors. Whatever has none is still written as format 1, which every release reads. */
export const [DENSE_FORMAT_VERSION, FORMAT_VERSION] = [1, 2];
export const POINTER_KEY = 'latest';
export const CHECKPOINTS = 'checkpoints/';
export const MANIFEST = 'manifest.json';
/** Lets one checkpoint's folder be verified without the pointer. */
export const MANIFEST_DIGEST = 'manifest.sha256';
export const TERMS = 'terms.arrow';
export const AUTHORS = 'authors.arrow';

/** Sequence number, epoch and a random part, so that two writers never share a folder. */
const VERSION = /^(\d{8,})-e(\d+)-[0-9a-f]{8}$/;
const OWN_FILE = /^(manifest\.(json|sha256)|(terms|authors|(state|trainer)-\d+-[\w-]*)\.arrow)$/;

export type TensorType = 'float32' | 'float64' | 'int32' | 'uint32';

export interface StoredStateDict {
  meta: JsonObject;
  /** A tensor's row-major values are those of its files, one after another. */
  tensors: {
    name: string;
    type: TensorType;
    shape: number[];
    revision?: number;
    files: string[];
    /** Of a sparse tensor: for each of `files`, a file of its values' places in that part. The rest are zero. */
    places?: string[];
  }[];
}

export interface Manifest extends Pick<Checkpoint, 'job' | 'kernels' | 'done' | 'counters' | 'history' | 'reading'> {
  format: 'varistream-checkpoint';
  formatVersion: number;
  version: string;
  /** ISO 8601, in UTC. */
  createdAt: string;
  /** `bytes` is the sum over `files`. */
  sizes: { terms: number; authors: number; labels: number; fields: number; bytes: number };
  labels: string[];
  fields: Field[];
  state: StoredStateDict;
  trainer: StoredStateDict;
  files: Record<string, { bytes: number; sha256: string }>;
}

export interface Earlier {
  version: string;
  replacedAt: string;
  keptAs?: 'hourly' | 'daily';
  /** The checkpoint that a rollback to an older one wrote. */
  undoneBy?: string;
}

export interface Pointer {
  format: 'varistream-pointer';
  formatVersion: number;
  version: string;
  /** Of the manifest. */
  sha256: string;
  epoch: number;
  /** Earlier checkpoints that are still stored, newest first. */
  earlier: Earlier[];
  /** Makes each write's bytes unique. */
  token: string;
}

export function parseVersion(version: string): { sequence: number; epoch: number } | undefined {
  const match = VERSION.exec(version);
  return match ? { sequence: Number(match[1]), epoch: Number(match[2]) } : undefined;
}

export function sequenceOf(version: string | undefined): number {
  return parseVersion(version ?? '')?.sequence ?? 0;
}

export function folderOf(version: string): string {
  return `${CHECKPOINTS}${version}/`;
}

/** The checkpoint that an object belongs to; undefined for anything that a writer of ours did not put there. */
export function versionOfKey(key: string): string | undefined {
  const [folder, version, file, ...deeper] = key.split('/');
  const isOurs = `${folder}/` === CHECKPOINTS && VERSION.test(version) && OWN_FILE.test(file) && deeper.length === 0;
  return isOurs ? version : undefined;
}

export function pathOf(location: string, key: string): string {
  return `${location.replace(/\/+$/, '')}/${key}`;
}

export function damaged(path: string, fault: string): InputError {
  return new InputError(
    `The checkpoint is damaged: ${path} ${fault}. Restore it from a copy, or train again with --overwrite.`,
  );
}

/** Refuses what is not ours, or is newer than this release. */
export function parseStored<Stored extends Manifest | Pointer>(
  bytes: Uint8Array,
  format: Stored['format'],
  path: string,
): Stored {
  let stored: Stored | null;
  try {
    stored = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw damaged(path, 'is cut short or is not JSON');
  }
  if (stored?.format !== format || !Number.isInteger(stored.formatVersion)) {
    throw damaged(path, 'was not written by varistream');
  }
  if (stored.formatVersion > FORMAT_VERSION) {
    throw new InputError(
      `${path} has the newer format ${stored.formatVersion}; this release reads up to format ${FORMAT_VERSION}. Upgrade varistream.`,
    );
  }
  if (!parseVersion(String(stored.version))) throw damaged(path, 'names no valid version');
  return stored;
}
