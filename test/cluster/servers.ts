// What the suites of cluster.test.ts share: one broker, one S3 server, and jobs on them.
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFailed, onTestFinished } from 'vitest';
import { readCheckpoint, readManifest } from '#shared/checkpoint/read';
import { jobSections } from '#shared/config/job';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { TopicAdmin } from '#shared/kafka/admin';
import { Brokers } from '#shared/kafka/brokers';
import { kafkajs } from '#shared/kafka/kafkajs';
import { Reader } from '#shared/kafka/reader';
import { packRuns, Writer } from '#shared/kafka/writer';
import { Random } from '#shared/math/random';
import { withRetries } from '#shared/service/retry';
import { openStore } from '#shared/storage/open';
import { namesOf, RUN_KEY, readRecord } from '#shared/transport/run';
import { LocalCluster } from '../support/cluster.js';
import { OWN_BROKERS, startKafka } from '../support/kafka-broker.js';
import { startS3 } from '../support/s3.js';
import { waitFor } from '../support/tools.js';

export const servers = {};

/** With three brokers, the store is MinIO, which checks signatures. */
export async function startServers(count = 1) {
  const kafka = OWN_BROKERS ? { brokers: OWN_BROKERS } : startKafka({ secured: count === 1, count });
  [servers.kafka, servers.s3] = await Promise.all([kafka, startS3({ kind: count === 1 ? 'gofakes3' : 'minio' })]);
  Object.assign(process.env, servers.s3.env);
  return () => Promise.all([servers.kafka.stop?.(), servers.s3.stop()]);
}

/** Another client than ours, to write what ours does not and to check what it did. */
export function clientOf(brokers = servers.kafka.brokers) {
  return new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, retry: { retries: 10 } });
}

export async function withAdmin(use) {
  const admin = clientOf().admin();
  await admin.connect();
  return use(admin).finally(() => admin.disconnect());
}

/** By partition. */
export async function committedOffsets(groupId, topic) {
  const [{ partitions }] = await withAdmin((admin) => admin.fetchOffsets({ groupId, topics: [topic] }));
  return partitions.sort((a, b) => a.partition - b.partition).map(({ offset }) => Number(offset));
}

let count = 0;

/** Tests that run at the same time must pass their own context instead. */
const CURRENT_TEST = { onTestFailed, onTestFinished };

/** A new topic, and clients for it that close with the test. */
export async function newTopic(partitions = 2, { kafka = {}, config = {}, context = CURRENT_TEST } = {}) {
  const topic = `documents-${Date.now().toString(36)}-${count++}`;
  const options = jobSections.parse({ kafka: { brokers: servers.kafka.brokers, topic, ...kafka } }).kafka;
  const retry = withRetries({ outageMs: 100_000, isTrusted: true, givesUp: () => isOver, failed() {}, ended() {} });
  const brokers = new Brokers(options, retry, 6);
  let isOver = false;
  context.onTestFinished(() => {
    isOver = true;
    return brokers.close();
  });
  const [admin, writer] = [new TopicAdmin(brokers), new Writer(brokers, { idempotent: true })];
  if (partitions > 0) await admin.ensure([{ topic, partitions, config }]);
  let sent = 0;
  return {
    topic,
    context,
    brokers,
    admin,
    /** Objects as JSON, and buffers as they are; to the partitions in turn, or to the one given. */
    async send(records, partition = undefined) {
      const values = records.map((record) => ({
        partition: partition ?? sent++ % partitions,
        value: Buffer.isBuffer(record) ? record : Buffer.from(JSON.stringify(record)),
      }));
      for (const some of packRuns(values, 200_000)) await writer.send(topic, some);
    },
    /** Through kafkajs' own producer: with keys, headers, timestamps and null values. */
    async produce(messages) {
      const producer = clientOf().producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
      await producer.connect();
      await producer.send({ topic, messages }).finally(() => producer.disconnect());
    },
    async read(name = topic, partition = 0) {
      const reader = new Reader(brokers, name);
      const { low, high } = (await reader.spans())[partition];
      const records = [];
      for (let offset = low; offset < high; ) {
        const [fetched] = await reader.fetch([{ partition, offset }], 0);
        records.push(...fetched.records);
        offset = fetched.next;
      }
      return records;
    },
    reader: () => new Reader(brokers, topic),
    spans: (name = topic) => new Reader(brokers, name).spans(),
  };
}

/** A job on the topic, with short timers. Its processes end with the test, and their logs are shown if it fails. */
export async function newJob({ topic, context = CURRENT_TEST }, changes = {}, env = {}) {
  const location = servers.s3.location();
  const job = {
    name: 'test',
    model: { kind: 'lda', topics: 4 },
    kafka: { brokers: servers.kafka.brokers, topic },
    checkpoint: { location, everySeconds: 0.5 },
    training: { threads: 1 },
    cluster: { sessionSeconds: 6, leaseSeconds: 6, warmUpDocuments: 200, maxWaitSeconds: 0.2 },
  };
  const cluster = new LocalCluster(changes.model ? { ...job, model: {} } : job, { ...servers.s3.env, ...env });
  cluster.configure(changes);
  const store = await openStore(location);
  context.onTestFailed(() => {
    for (const each of cluster.processes)
      console.error(`--- ${each.name} (${each.code})\n${each.output().slice(-2500)}`);
  });
  context.onTestFinished(() => cluster.close().then(() => store.close()));
  return Object.assign(cluster, {
    location,
    store,
    checkpoint: () => readCheckpoint(store),
    names: async () => namesOf((await readRecord(store, RUN_KEY)).value),
    /** Runs one of each service to its end. */
    complete: () => cluster.succeed(cluster.host('coordinator', 'ingest', 'worker')),
    /** Waits for a checkpoint that accounts for this many records. */
    accountFor: (records) =>
      waitFor(`${records} records in a checkpoint`, async () => {
        const failed = cluster.processes.find(({ code }) => code === 2);
        if (failed) throw new Error(failed.output());
        await sleep(100);
        const { documents, heldOut, skipped } = (await readManifest(store))?.counters ?? {};
        return documents + heldOut + skipped >= records;
      }),
  });
}

export const wordsOf = (theme) => Array.from({ length: 12 }, (_, i) => `${theme}${String.fromCharCode(97 + i)}`);
export const THEMES = ['river', 'metal', 'cloud', 'grain'];

/** Documents that each draw on one theme's words. */
export function documentsOf(length, seed, themes = THEMES) {
  const random = new Random(seed);
  return Array.from({ length }, () => {
    const words = wordsOf(themes[random.below(themes.length)]);
    return { tokens: Array.from({ length: 20 }, () => words[random.below(words.length)]) };
  });
}

/** The counters that learning each record once a pass must give, worked out here with no Kafka and no model. */
export function expectedCounters(records, { reading, job }, passes = 1) {
  const { hashes } = createParser(reading)(chunkOfRecords('expected', records, 0)).batch;
  const learned = hashes.filter((hash) => hash / 2 ** 32 >= job.heldOutShare);
  const checksum = learned.reduce((sum, hash) => sum + BigInt(hash) * BigInt(passes), 0n) % 2n ** 48n;
  return { documents: passes * learned.length, heldOut: hashes.length - learned.length, checksum: Number(checksum) };
}
