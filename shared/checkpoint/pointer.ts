// The `latest` pointer, which names a location's newest whole checkpoint.
import { randomUUID } from 'node:crypto';
import type { Store } from '../storage/store.js';
import { DENSE_FORMAT_VERSION, damaged, POINTER_KEY, type Pointer, parseStored, pathOf } from './format.js';

/** A pointer, with the store's tag for a conditional write over it. */
export interface HeldPointer {
  pointer: Pointer;
  tag: string;
}

export async function readPointer(store: Store): Promise<HeldPointer | undefined> {
  const stored = await store.get(POINTER_KEY);
  if (!stored) return undefined;
  const path = pathOf(store.location, POINTER_KEY);
  const pointer = parseStored<Pointer>(stored.bytes, 'varistream-pointer', path);
  const isWhole = /^[0-9a-f]{64}$/.test(pointer.sha256) && Number.isInteger(pointer.epoch);
  if (!isWhole || !Array.isArray(pointer.earlier)) throw damaged(path, 'was altered');
  return { pointer, tag: stored.version };
}

/** Undefined if the stored pointer is no longer `over`. */
export async function writePointer(
  store: Store,
  { version, sha256, epoch, earlier }: Pick<Pointer, 'version' | 'sha256' | 'epoch' | 'earlier'>,
  over: HeldPointer | undefined,
): Promise<HeldPointer | undefined> {
  const header = { format: 'varistream-pointer', formatVersion: DENSE_FORMAT_VERSION } as const;
  const pointer: Pointer = { ...header, version, sha256, epoch, earlier, token: randomUUID() };
  const tag = await store.putIf(POINTER_KEY, Buffer.from(`${JSON.stringify(pointer, null, 2)}\n`), over?.tag);
  return tag === undefined ? undefined : { pointer, tag };
}
