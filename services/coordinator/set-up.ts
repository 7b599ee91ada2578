// Finds the job's run, or begins one: its offsets, its topics, and how its records are read.

import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { JobIdentity } from '../../shared/checkpoint/contents.js';
import { describeDifference } from '../../shared/checkpoint/identity.js';
import { readManifest } from '../../shared/checkpoint/read.js';
import { identityOf } from '../../shared/config/identity.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { InputError, RunError } from '../../shared/errors.js';
import type { TopicPlan } from '../../shared/kafka/admin.js';
import type { TopicIdentity } from '../../shared/kafka/brokers.js';
import { Reader } from '../../shared/kafka/reader.js';
import { MAX_SEND_BYTES } from '../../shared/kafka/writer.js';
import type { Service } from '../../shared/service/service.js';
import { type Base, loadBase, withInheritedOptions, withSuitedOptions } from '../../shared/training/base-model.js';
import { reviseReading } from '../../shared/training/stop-words.js';
import { CHANNELS } from '../../shared/transport/messages.js';
import {
  type Held,
  namesOf,
  pinTopic,
  RUN_KEY,
  type Run,
  type RunRecord,
  readRecord,
  writeRecord,
} from '../../shared/transport/run.js';
import { chooseReading } from './first-records.js';

const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];

/** What a command that is no service has of a job. */
export type JobAccess = Pick<Service, 'job' | 'brokers' | 'store'>;

/** Messages are written once and are of no use minutes later. */
const SHORT_LIVED = {
  'retention.ms': String(10 * MINUTE_MS),
  'retention.bytes': String(2 ** 30),
  'segment.ms': String(10 * MINUTE_MS),
  'segment.bytes': String(2 ** 27),
};

export function topicsOf(run: RunRecord, partitions: number, deadLetterTopic: string | undefined): TopicPlan[] {
  const names = namesOf(run);
  const common = { 'cleanup.policy': 'delete', 'max.message.bytes': '1048588' };
  return [
    {
      topic: names.batches,
      partitions,
      config: { ...common, 'retention.ms': '-1', 'retention.bytes': '-1', 'segment.bytes': String(2 ** 27) },
    },
    { topic: names.updates, partitions: 1, config: { ...common, ...SHORT_LIVED } },
    { topic: names.control, partitions: Object.keys(CHANNELS).length, config: { ...common, ...SHORT_LIVED } },
    {
      topic: deadLetterTopic ?? names.deadLetters,
      partitions: 1,
      config: { ...common, 'retention.ms': String(30 * DAY_MS) },
    },
  ];
}

/** `stored` is the job's own record, if it has begun. */
function identityFor(
  { job, brokers }: JobAccess,
  inherited: JobIdentity | undefined,
  stored?: JobIdentity,
): JobIdentity {
  const source = { topic: brokers.options.topic, endless: job.training.passes === undefined };
  return identityOf(withSuitedOptions(withInheritedOptions(job, inherited?.model), stored?.model), source);
}

const ELSEWHERE = 'Choose another checkpoint.location, or remove it with `varistream reset`.';

export function requireSameJob(access: JobAccess, stored: JobIdentity): void {
  const difference = describeDifference(stored, identityFor(access, stored, stored));
  if (difference) throw new InputError(`${access.store.location} holds a different job: ${difference}. ${ELSEWHERE}`);
}

/** The stored run, if it is this job's. Another job's run or checkpoint at the location is refused. */
export async function findRun(service: Service): Promise<Held<RunRecord> | undefined> {
  const { store } = service;
  // In this order, since a run's record is written before its first checkpoint.
  const manifest = await readManifest(store);
  const found = await readRecord<RunRecord>(store, RUN_KEY);
  const stored = manifest?.job ?? found?.value.job;
  if (stored) requireSameJob(service, stored);
  if (manifest && !found)
    throw new InputError(`${store.location} holds a checkpoint but no ${RUN_KEY} to resume it with. ${ELSEWHERE}`);
  return found;
}

export async function saveRun(
  { store }: Service,
  run: RunRecord,
  over: Held<RunRecord> | undefined,
): Promise<Held<RunRecord>> {
  const written = await writeRecord(store, RUN_KEY, run, over);
  if (written) return written;
  throw new RunError(`Another coordinator has changed the run at ${store.location}, so this one stops.`);
}

/** With no reading yet, if it is new. */
export async function setUpRun(service: Service): Promise<{ held: Held<RunRecord>; base: Base | undefined }> {
  const { admin, brokers, store, log } = service;
  const found = await findRun(service);
  // A job that resumes does not need its base any more.
  const base = found?.value.reading ? undefined : await loadBase(service.job);
  for (const warning of base?.warnings ?? []) log.warn({ warning }, 'about the settings');
  if (found) pinTopic(brokers, found.value, store.location);
  const topicIdentity = await identifySource(service);
  const run = { ...(found?.value ?? (await newRun(service, base))), topicIdentity };
  pinTopic(brokers, run, store.location);
  const held = found && isDeepStrictEqual(found.value, run) ? found : await saveRun(service, run, found);
  const topics = topicsOf(run, run.starts.length, brokers.options.deadLetterTopic);
  await admin.ensure(topics);
  for (const { topic } of topics) {
    const limit = Number(await admin.setting(topic, 'max.message.bytes'));
    if (limit < MAX_SEND_BYTES)
      throw new InputError(
        `The topic ${topic} takes messages of only ${limit} bytes. Raise its max.message.bytes to 1048588.`,
      );
  }
  log.info(
    { run: run.id, topics: topics.map(({ topic }) => topic), starts: run.starts, ends: run.ends },
    'the run is set up',
  );
  return { held, base };
}

async function identifySource({ admin, brokers }: Service): Promise<TopicIdentity> {
  const { topic } = brokers.options;
  const metadata = await admin.describe(topic);
  if (!metadata) {
    throw new InputError(
      `Kafka has no topic ${topic} that this user may see. Check kafka.topic, or fill it with \`varistream publish\`.`,
    );
  }
  const { clusterId, topicId } = metadata;
  return { ...(clusterId && { clusterId }), ...(topicId && { topicId }) };
}

/** Chooses a new run's reading, or follows a change to the stop words. A bounded job's batches must stay as they are. */
export async function settleReading(
  service: Service,
  held: Held<RunRecord>,
  base: Base | undefined,
): Promise<{ run: Run; reading: Reading }> {
  const { value: run } = held;
  const keep = (error: unknown): Reading => {
    if (!(error instanceof InputError)) throw error;
    service.log.warn({ error: error.message }, 'the stop words stay as they were');
    return run.reading as Reading;
  };
  const reading = run.reading
    ? await reviseReading(run.reading, service.job).catch(keep)
    : await chooseReading(service, run, base);
  const isKept = run.reading && (run.ends || isDeepStrictEqual(reading, run.reading));
  return { run: (isKept ? run : (await saveRun(service, { ...run, reading }, held)).value) as Run, reading };
}

async function newRun(service: Service, base: Base | undefined): Promise<RunRecord> {
  const { job, brokers } = service;
  const { topic, start, updates } = brokers.options;
  const source = new Reader(brokers, topic);
  const starts = await source.startOffsets(start);
  const ends = (await source.spans()).map(({ high }) => high).slice(0, starts.length);
  const identity = identityFor(service, base?.checkpoint.job);
  const values = { lines: job.input.format === 'lines', envelopes: true, updates };
  const run = { id: randomBytes(4).toString('hex'), name: job.name, job: identity, topic, values, starts };
  if (job.training.passes === undefined) return run;
  if (ends.some((end, partition) => end > starts[partition])) {
    return { ...run, ends: ends.map((end, partition) => Math.max(end, starts[partition])) };
  }
  throw new InputError(
    `The topic ${topic} has no records from kafka.start (${start}) on. Publish first, or leave out training.passes to follow the topic.`,
  );
}
