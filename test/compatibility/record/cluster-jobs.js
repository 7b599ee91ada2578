// Cluster jobs that were killed in mid-run: every object and topic, and the end that the release itself then reached.
import { join } from 'node:path';
import { readManifest } from '#shared/checkpoint/read';
import { jobSections } from '#shared/config/job';
import { TopicAdmin } from '#shared/kafka/admin';
import { Brokers } from '#shared/kafka/brokers';
import { Reader } from '#shared/kafka/reader';
import { Writer } from '#shared/kafka/writer';
import { openStore } from '#shared/storage/open';
import { namesOf, RUN_KEY, readRecord } from '#shared/transport/run';
import { LocalCluster, metric } from '../../support/cluster.js';
import { startKafka } from '../../support/kafka-broker.js';
import { startS3 } from '../../support/s3.js';
import { waitFor } from '../../support/tools.js';
import { writePacked } from '../releases.js';

const PARTITIONS = 2;
const PASSES = 3;
/** Records of an endless job that are learned before the kill; that are ingested; that are in the topic; and all. */
const [LEARNED, INGESTED, SENT, ALL] = [300, 400, 500, 600];

function jobsOf({ plantedCorpus, labelledTexts, labelledTable }) {
  const corpus = plantedCorpus({ documents: ALL, words: 120, tokens: 25 }).records;
  const mixed = (rows) => rows.map((_, i) => rows[(i * 7) % rows.length]);
  const texts = mixed(labelledTexts(['no', 'yes'], ALL));
  const dapper = { kind: 'dapper', topics: 5, personas: 3, batchSize: 40 };
  return {
    'bounded-dapper': { model: dapper, records: corpus, training: { passes: PASSES } },
    'bounded-gpc': {
      model: { kind: 'gpc', inducing: 12 },
      records: labelledTable(['a', 'b', 'c'], ALL),
      training: { passes: PASSES },
    },
    'endless-lda': { model: { kind: 'lda', topics: 5, batchSize: 40 }, records: corpus },
    'endless-dapper': { model: dapper, records: corpus },
    'endless-living': { model: { ...dapper, maxTopics: 7 }, records: corpus },
    'endless-sparse': { model: { kind: 'lda', topics: 100, batchSize: 40 }, records: corpus },
    'endless-unigram': { model: { kind: 'unigram' }, records: corpus },
    'endless-multinomial': { model: { kind: 'multinomial' }, records: texts },
    'endless-cdtm': { model: { kind: 'cdtm', topics: 5 }, records: corpus },
    'endless-ctm': { model: { kind: 'ctm', topics: 5 }, records: corpus },
    'endless-logistic': { model: { kind: 'logistic', maxFeatures: 50 }, records: texts },
    'endless-gpc': { model: { kind: 'gpc', inducing: 12, dimensions: 8 }, records: texts },
  };
}

/** For each partition, its first offset and its values in base 64. */
async function dumpTopic(brokers, topic) {
  const reader = new Reader(brokers, topic);
  const partitions = [];
  for (const [partition, { low, high }] of (await reader.spans()).entries()) {
    const values = [];
    for (let offset = low; offset < high; ) {
      const [{ records, next }] = await reader.fetch([{ partition, offset }], 0);
      values.push(...records.map(({ value }) => value.toString('base64')));
      offset = next;
    }
    partitions.push({ low, values });
  }
  return partitions;
}

async function dump(store, brokers) {
  const objects = {};
  for (const { key } of await store.list(''))
    objects[key] = Buffer.from((await store.get(key)).bytes).toString('base64');
  const { batches, updates, control, deadLetters } = namesOf((await readRecord(store, RUN_KEY)).value);
  const topics = {};
  for (const topic of [brokers.options.topic, batches, updates, control, deadLetters])
    topics[topic] = await dumpTopic(brokers, topic);
  return { objects, topics };
}

async function recordJob(name, { model, records, training }, kafka, s3) {
  const topic = `${name}-${Date.now().toString(36)}`;
  const job = {
    name,
    model,
    kafka: { topic },
    checkpoint: { everySeconds: training ? 0 : 0.5, keep: 2 },
    training: { threads: 1, ...training },
    cluster: { sessionSeconds: 6, leaseSeconds: 2, warmUpDocuments: 200, maxWaitSeconds: 0.2 },
  };
  const location = s3.location();
  const cluster = new LocalCluster(job, s3.env);
  cluster.configure({ kafka: { brokers: kafka.brokers }, checkpoint: { location } });
  const [store, brokers] = [await openStore(location), new Brokers(jobSections.shape.kafka.parse(cluster.job.kafka))];
  // One record is unreadable, so that there is a dead letter and a skipped row.
  const values = records.map((record, i) => (i === 11 ? '{"cut sho' : JSON.stringify(record)));
  const messages = values.map((value, i) => ({ partition: i % PARTITIONS, value }));
  const writer = new Writer(brokers, { idempotent: true });
  const send = async (from, to) => {
    // In several record batches, so that there are several of ours.
    for (let at = from; at < to; at += 100) {
      const some = messages.slice(at, at + 100);
      await writer.send(
        topic,
        some.map(({ partition, value }) => ({ partition, value: Buffer.from(value) })),
      );
    }
  };
  const accountFor = (count) =>
    waitFor(`${count} records`, async () => {
      const { documents, heldOut, skipped } = (await readManifest(store))?.counters ?? {};
      return documents + heldOut + skipped >= count;
    });
  const killAll = () => Promise.all(cluster.running().map((each) => each.stop('SIGKILL')));
  try {
    await new TopicAdmin(brokers).ensure([{ topic, partitions: PARTITIONS, config: {} }]);
    await send(0, training ? ALL : LEARNED);
    const [coordinator, ingest, worker] = cluster.start('coordinator', 'ingest', 'worker');
    if (training) {
      const isInSecondPass = ({ passes, documents }) => passes === 1 && documents > 1.2 * ALL;
      // Polling would be too slow: a pass takes a fraction of a second.
      const reached = new Promise((resolve) =>
        coordinator.child.stderr.on('data', () => coordinator.logs.some(isInSecondPass) && resolve()),
      );
      if (await Promise.race([reached, coordinator.exited.then(() => true)])) throw new Error(coordinator.output());
      await killAll();
    } else {
      await accountFor(LEARNED);
      await worker.stop('SIGTERM');
      await send(LEARNED, INGESTED);
      await waitFor('ingest', async () => (await metric(ingest, 'ingested_documents_total')) >= INGESTED - 1);
      await killAll();
      await send(INGESTED, SENT);
    }
    const [stopped, stored] = [await readManifest(store), await dump(store, brokers)];
    if (training && stopped.trainer.meta.cursors.every(({ at }) => at === 0)) throw new Error(`${name} ended a pass.`);
    const later = training ? [] : messages.slice(SENT);
    await send(ALL - later.length, ALL);
    cluster.start('coordinator', 'ingest', 'worker');
    await (training ? cluster.succeed() : accountFor(ALL).then(() => cluster.drain()));
    const { counters, history } = await readManifest(store);
    if (counters.documents / (training?.passes ?? 1) + counters.heldOut + counters.skipped !== ALL)
      throw new Error(`${name} did not count each record once.`);
    console.log(`Recorded ${name}: killed after ${stopped.counters.documents} of ${counters.documents} documents`);
    const expected = { counters, score: history.at(-1)?.heldOutScore };
    return { job, ...stored, later, records, stopped: stopped.counters, expected };
  } finally {
    await cluster.close();
    await brokers.close();
    store.close();
  }
}

export async function recordClusterJobs(folder, corpora) {
  const [kafka, s3] = await Promise.all([startKafka(), startS3()]);
  Object.assign(process.env, s3.env);
  try {
    for (const [name, job] of Object.entries(jobsOf(corpora)))
      writePacked(join(folder, `${name}.json.gz`), await recordJob(name, job, kafka, s3));
  } finally {
    await Promise.all([kafka.stop(), s3.stop()]);
  }
}
