// A run: one job's life on a cluster. Its record in the store is how late or restarted services agree.
import type { JobIdentity } from '../checkpoint/contents.js';
import type { Reading } from '../corpus/schema/reading.js';
import { InputError } from '../errors.js';
import type { Store } from '../storage/store.js';
import { checkVersion, PROTOCOL_VERSION } from './frame.js';

/** All of a run's objects lie under this prefix, beside the checkpoints. */
export const CLUSTER_PREFIX = 'cluster/';
export const RUN_KEY = `${CLUSTER_PREFIX}run.json`;
export const LEASE_KEY = `${CLUSTER_PREFIX}lease.json`;

export interface RunRecord {
  id: string;
  name: string;
  job: JobIdentity;
  topic: string;
  /** The first source offset of each partition. One added later starts at 0. */
  starts: number[];
  /** A bounded job's end offsets. */
  ends?: number[];
  /** Set once the topics exist and the first records have been seen. The other services wait for it. */
  reading?: Reading;
  /** The passes of a bounded job's final checkpoint. */
  donePasses?: number;
}

export type Run = RunRecord & { reading: Reading };

export type RunNames = Record<'batches' | 'updates' | 'control' | 'deadLetters' | 'ingests' | 'workers', string>;

/** Its topics and groups. */
export function namesOf({ name, id }: RunRecord): RunNames {
  const own = (part: string): string => `${name}.${id}.${part}`;
  return {
    batches: own('batches'),
    updates: own('updates'),
    control: own('control'),
    deadLetters: own('dead-letters'),
    ingests: own('ingests'),
    workers: own('workers'),
  };
}

/** `batches` holds those too large for Kafka; `transient` holds snapshot parts and large updates, by epoch. */
export function folderOf({ id }: RunRecord, folder: 'batches' | 'replay' | 'start' | 'transient'): string {
  return `${CLUSTER_PREFIX}${id}/${folder}/`;
}

export function isDone({ donePasses }: RunRecord, passes: number | undefined): boolean {
  return donePasses !== undefined && (passes ?? 0) <= donePasses;
}

/** A JSON record, with the store's tag for a conditional write over it. */
export interface Held<Value> {
  value: Value;
  tag: string;
}

export async function readRecord<Value>(store: Store, key: string): Promise<Held<Value> | undefined> {
  const stored = await store.get(key);
  if (!stored) return undefined;
  const where = `${key} at ${store.location}`;
  let parsed: { version: number; token: string } & Value;
  try {
    parsed = JSON.parse(new TextDecoder().decode(stored.bytes)) ?? {};
  } catch {
    throw new InputError(`${where} is not JSON. Restore it, or delete the folder and train again.`);
  }
  const { version, token: _, ...value } = parsed;
  checkVersion(version, where);
  return { value: value as Value, tag: stored.version };
}

/** Undefined if the stored record is no longer `over`. */
export async function writeRecord<Value>(
  store: Store,
  key: string,
  value: Value,
  over: Held<Value> | undefined,
): Promise<Held<Value> | undefined> {
  // The token makes every write differ, so that a lost reply can be told from a lost race.
  const json = JSON.stringify({ version: PROTOCOL_VERSION, token: crypto.randomUUID(), ...value });
  const tag = await store.putIf(key, Buffer.from(`${json}\n`), over?.tag);
  return tag === undefined ? undefined : { value, tag };
}
