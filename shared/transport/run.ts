// A run: one job's life on a cluster. Its record in the store is how late or restarted services agree.
import type { JobIdentity } from '../checkpoint/contents.js';
import { BARE_JSON, type Decoding } from '../corpus/formats/chunk.js';
import type { Reading } from '../corpus/schema/reading.js';
import { InputError } from '../errors.js';
import type { Brokers, TopicIdentity } from '../kafka/brokers.js';
import { namedColumns } from '../kafka/source-chunks.js';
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
  /** Absent until a coordinator has seen it. */
  topicIdentity?: TopicIdentity;
  /** Absent where values are bare JSON, with no envelope. */
  values?: Pick<Decoding, 'lines' | 'envelopes' | 'updates'>;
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

export function decodingOf({ values, job, reading }: RunRecord): Decoding {
  const { text, label = [] } = reading?.columns ?? {};
  const columns = namedColumns(job.input, reading);
  return { ...BARE_JSON, ...values, columns, compared: text && [...text, ...label] };
}

/** From now on, the run's topic must stay the one that its offsets are of. */
export function pinTopic(brokers: Brokers, { topic, topicIdentity }: RunRecord, location: string): void {
  const cure = `If that is meant, begin a job at a new checkpoint.location, with training.from: ${location} to keep a topic model; or remove this one with \`varistream reset\`.`;
  if (topicIdentity) brokers.pin(topic, topicIdentity, cure);
}

/** The group whose offsets show the model's position. Its name has no run id, so that an autoscaler can be told it. */
export function modelGroupOf(name: string): string {
  return `${name}.model`;
}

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

/** A partition's sample of the past. A rollback begins new ones under its epoch, which no earlier worker writes to. */
export function replayKeyOf(run: RunRecord, partition: number, rollbackEpoch: number | undefined): string {
  return `${folderOf(run, 'replay')}${rollbackEpoch === undefined ? '' : `e${rollbackEpoch}-`}${partition}`;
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
