// Finds the job's run, or begins one: its offsets, its topics, and how its records are read.

import { randomBytes } from 'node:crypto';
import type { JobIdentity } from '../../shared/checkpoint/contents.js';
import { describeDifference } from '../../shared/checkpoint/identity.js';
import { readManifest } from '../../shared/checkpoint/read.js';
import { identityOf } from '../../shared/config/identity.js';
import { chunkOfMessages } from '../../shared/corpus/formats/chunk.js';
import { recordsOf } from '../../shared/corpus/parse/records.js';
import { explainReading, type Reading } from '../../shared/corpus/schema/reading.js';
import { MissingColumn } from '../../shared/corpus/schema/sample.js';
import { InputError, RunError } from '../../shared/errors.js';
import type { TopicPlan } from '../../shared/kafka/admin.js';
import { Reader } from '../../shared/kafka/reader.js';
import { MAX_SEND_BYTES } from '../../shared/kafka/writer.js';
import type { Service } from '../../shared/service/service.js';
import { type Base, loadBase, withInheritedOptions } from '../../shared/training/base-model.js';
import { readingPlanOf } from '../../shared/training/start-up.js';
import { CHANNELS } from '../../shared/transport/messages.js';
import {
  type Held,
  namesOf,
  RUN_KEY,
  type Run,
  type RunRecord,
  readRecord,
  writeRecord,
} from '../../shared/transport/run.js';

const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];
/** Columns and language are chosen from at most this many records, and on a quiet stream from at least this many. */
const [SAMPLE_RECORDS, ENOUGH_RECORDS] = [1000, 100];
const SAMPLE_BYTES = 2 ** 20;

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

function identityFor({ job, brokers }: Service, inherited: JobIdentity | undefined): JobIdentity {
  const source = { topic: brokers.options.topic, endless: job.training.passes === undefined };
  return identityOf(withInheritedOptions(job, inherited?.model), source);
}

/** The stored run, if it is this job's. Another job's run or checkpoint at the location is refused. */
export async function findRun(service: Service): Promise<Held<RunRecord> | undefined> {
  const { store } = service;
  // In this order, since a run's record is written before its first checkpoint.
  const manifest = await readManifest(store);
  const found = await readRecord<RunRecord>(store, RUN_KEY);
  const stored = manifest?.job ?? found?.value.job;
  const difference = stored && describeDifference(stored, identityFor(service, stored));
  const cure = 'Choose another checkpoint.location, or remove it with `varistream reset`.';
  if (difference) throw new InputError(`${store.location} holds a different job: ${difference}. ${cure}`);
  if (manifest && !found)
    throw new InputError(`${store.location} holds a checkpoint but no ${RUN_KEY} to resume it with. ${cure}`);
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

export async function setUpRun(service: Service): Promise<Run> {
  const { admin, brokers, log } = service;
  const source = new Reader(brokers, brokers.options.topic);
  const found = await findRun(service);
  // A job that resumes does not need its base any more.
  const base = found?.value.reading ? undefined : await loadBase(service.job);
  const held = found ?? (await saveRun(service, await newRun(service, source, base), undefined));
  const run = held.value;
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
  if (run.reading) return run as Run;
  const reading = await chooseReading(service, source, run, base);
  return (await saveRun(service, { ...run, reading }, held)).value as Run;
}

async function newRun(service: Service, source: Reader, base: Base | undefined): Promise<RunRecord> {
  const { job, admin, brokers } = service;
  const { topic, start } = brokers.options;
  if ((await admin.partitionsOf(topic)) === undefined) {
    throw new InputError(
      `Kafka has no topic ${topic} that this user may see. Check kafka.topic, or fill it with \`varistream publish\`.`,
    );
  }
  const spans = await source.spans();
  const ends = spans.map(({ high }) => high);
  const named = { earliest: spans.map(({ low }) => low), latest: ends };
  const starts = start === 'earliest' || start === 'latest' ? named[start] : await source.offsetsAt(Date.parse(start));
  const identity = identityFor(service, base?.checkpoint.job);
  const run = { id: randomBytes(4).toString('hex'), name: job.name, job: identity, topic, starts };
  if (job.training.passes === undefined) return run;
  if (ends.some((end, partition) => end > starts[partition])) {
    return { ...run, ends: ends.map((end, partition) => Math.max(end, starts[partition])) };
  }
  throw new InputError(
    `The topic ${topic} has no records from kafka.start (${start}) on. Publish first, or leave out training.passes to follow the topic.`,
  );
}

async function chooseReading(
  service: Service,
  source: Reader,
  run: RunRecord,
  base: Base | undefined,
): Promise<Reading> {
  const { job, log } = service;
  const plan = readingPlanOf(job, base);
  let firstSeenMs = Infinity;
  let hasWarned = false;
  return service.until('waiting for the first documents', async () => {
    const spans = await source.spans();
    const places = spans.map(({ low }, partition) => ({
      partition,
      offset: Math.max(low, run.starts[partition] ?? 0),
    }));
    const fetched = await source.fetch(places, 0, SAMPLE_BYTES);
    const values = fetched.flatMap(({ records }) =>
      records.slice(0, Math.ceil(SAMPLE_RECORDS / Math.min(places.length, 10))).map(({ value }) => value),
    );
    const sample = recordsOf(
      chunkOfMessages(
        run.topic,
        values,
        values.map((_, i) => i),
      ),
    );
    const isAll = run.ends !== undefined || values.length >= ENOUGH_RECORDS;
    if (sample.length > 0) firstSeenMs = Math.min(firstSeenMs, performance.now());
    if (!isAll && performance.now() - firstSeenMs < job.cluster.maxWaitSeconds * 1000) return undefined;
    try {
      const { reading, notes } = await explainReading(plan, sample, `The topic ${run.topic}`);
      for (const note of notes) log.info({ note }, 'reading');
      return reading;
    } catch (error) {
      // The first few records of a stream may all be bad ones.
      if (isAll || !(error instanceof MissingColumn)) throw error;
      if (!hasWarned) log.warn({ error: error.message }, 'the first records cannot be read; waiting for more');
      hasWarned = true;
      return undefined;
    }
  });
}
