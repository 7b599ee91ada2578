// node test/bench/soak.js [--documents N] [--minutes N]: an endless job under a long, changing stream, with kills.
// It prints a sample a line, and then how memory and stored bytes moved over the second half. Linux only.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { historyOf } from '#shared/checkpoint/load';
import { readCheckpoint, readManifest } from '#shared/checkpoint/read';
import { checkJob } from '#shared/config/load';
import { TopicAdmin } from '#shared/kafka/admin';
import { Brokers } from '#shared/kafka/brokers';
import { Writer } from '#shared/kafka/writer';
import { openStore } from '#shared/storage/open';
import { LocalCluster, metric } from '../support/cluster.js';
import { startKafka } from '../support/kafka-broker.js';
import { startS3 } from '../support/s3.js';
import { startServer } from '../support/serve.js';
import { waitFor } from '../support/tools.js';
import { agingStream } from './aging-stream.js';
import { print } from './cluster-rig.js';
import { median } from './protocol.js';

const options = { documents: { type: 'string', default: '2e7' }, minutes: { type: 'string', default: '40' } };
const [DOCUMENTS, MINUTES] = Object.keys(options).map((name) => Number(parseArgs({ options }).values[name]));
const [PARTITIONS, SEND_RECORDS, MOST_LAG, SAMPLE_MS] = [2, 2000, 300_000, 5000];
/** One document in so many also goes to `stream-scores`. */
const SCORED_EVERY = 20;
/** At these shares of the stream. A kill resets memory, so the processes that are measured live from the first sixth on. */
const KILLS = [
  [0.05, 'ingest'],
  [0.1, 'coordinator'],
  [0.15, 'worker'],
  ...[0.25, 0.4, 0.55, 0.7, 0.85].map((share) => [share, 'second worker']),
];

const [kafka, s3] = await Promise.all([startKafka(), startS3()]);
Object.assign(process.env, s3.env);
const job = {
  name: 'soak',
  model: { kind: 'dapper', topics: 16, maxTopics: 32, personas: 5 },
  input: { maxTerms: 30_000 },
  kafka: { brokers: kafka.brokers, topic: 'documents' },
  checkpoint: { location: s3.location() },
  training: { threads: 1 },
  cluster: { maxAuthors: 20_000, replayMegabytes: 32 },
};
const cluster = new LocalCluster(job, s3.env);
const scoring = new LocalCluster(
  { ...job, kafka: { ...job.kafka, topic: 'some' }, scores: { topic: 'scores' } },
  s3.env,
);
const [brokers, store] = [new Brokers(checkJob(job).kafka), await openStore(job.checkpoint.location)];
const writer = new Writer(brokers, { idempotent: true });
const documentAt = agingStream(1);
const services = {};
const start = (role) => {
  [services[role]] = (role === 'stream-scores' ? scoring : cluster).start(role.replace('second ', ''));
};
const progress = { sent: 0, requests: 0, failedRequests: 0 };
const samples = [];
const beganMs = performance.now();

/** Resident memory, less the program's files, which the kernel drops and reads again as it likes. */
function megabytesOf({ child }) {
  const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
  return [...status.matchAll(/^Rss(?:Anon|Shmem):\s+(\d+)/gm)].reduce((sum, [, kB]) => sum + kB / 1024, 0);
}

/** On the broker's disk, of the job's own topics. */
function kafkaMegabytes() {
  const logs = join(kafka.folder, 'logs-0');
  const files = readdirSync(logs, { recursive: true }).filter((path) => /^soak\..*\.log$/.test(path));
  return (
    files.reduce((sum, path) => sum + (statSync(join(logs, path), { throwIfNoEntry: false })?.size ?? 0), 0) / 2 ** 20
  );
}

async function sample() {
  for (const [role, { code, output }] of Object.entries(services))
    if (code !== undefined) throw new Error(`The ${role} ended with ${code}:\n${output()}`);
  const memory = Object.entries(services).map(([role, service]) => [role, megabytesOf(service)]);
  const stored = (await store.list('')).reduce((sum, { bytes }) => sum + bytes, 0) / 2 ** 20;
  const minute = (performance.now() - beganMs) / 60_000;
  samples.push({ minute, sent: progress.sent, ...Object.fromEntries(memory), s3: stored, kafka: kafkaMegabytes() });
  print(samples.at(-1));
}

async function askScorer() {
  const documents = Array.from({ length: 20 }, () => documentAt(progress.sent / (DOCUMENTS + 1)));
  const { status } = await services.scorer.post(`{"documents":[${documents}]}`);
  if (status === 503 && progress.requests === 0) return;
  progress.requests++;
  progress.failedRequests += Number(status !== 200);
}

async function send() {
  const records = Array.from({ length: Math.min(SEND_RECORDS, DOCUMENTS - progress.sent) }, (_, i) => ({
    partition: i % PARTITIONS,
    value: Buffer.from(documentAt((progress.sent + i) / DOCUMENTS)),
  }));
  await writer.send('documents', records);
  await writer.send(
    'some',
    records.filter((_, i) => i % SCORED_EVERY === 0),
  );
  progress.sent += records.length;
}

/** At an even pace, or as fast as the job learns if that is slower. */
async function stream() {
  for (let [allowed, sampledMs] = [0, 0]; progress.sent < DOCUMENTS; await askScorer()) {
    if (progress.sent >= KILLS[0]?.[0] * DOCUMENTS) {
      const [, role] = KILLS.shift();
      await services[role].stop('SIGKILL');
      start(role);
    }
    if (performance.now() - sampledMs > SAMPLE_MS) {
      sampledMs = performance.now();
      await sample();
      const lag = progress.sent > 0 ? await metric(services.coordinator, 'lag_records') : 0;
      allowed = progress.sent + MOST_LAG - (lag ?? MOST_LAG);
    }
    const due = (DOCUMENTS * (performance.now() - beganMs)) / (60_000 * MINUTES);
    await (progress.sent < Math.min(due, allowed) ? send() : sleep(100));
  }
}

/** Memory as the medians of the second half's first and last fifths. Stored bytes rise and fall, so as each quarter's peak. */
function summarise() {
  const during = (from, to, key) =>
    samples.filter(({ sent }) => sent >= from * DOCUMENTS && sent <= to * DOCUMENTS).map((each) => each[key]);
  for (const role of Object.keys(services).filter((each) => each !== 'second worker')) {
    const [middle, end] = [median(during(0.5, 0.6, role)), median(during(0.9, 1, role))];
    print({
      role,
      middleMegabytes: middle,
      endMegabytes: end,
      growth: end / middle - 1,
      peak: Math.max(...during(0, 1, role)),
    });
  }
  for (const stored of ['s3', 'kafka'])
    print({
      stored,
      peakMegabytes: [0, 0.25, 0.5, 0.75].map((from) => Math.max(...during(from, from + 0.25, stored))),
    });
}

try {
  const config = { 'retention.ms': '900000', 'segment.bytes': String(2 ** 27) };
  const topics = ['documents', 'some', 'scores'].map((topic) => ({ topic, partitions: PARTITIONS, config }));
  await new TopicAdmin(brokers).ensure(topics);
  for (const role of ['coordinator', 'ingest', 'worker', 'second worker', 'stream-scores']) start(role);
  services.scorer = await startServer(job.checkpoint.location, ['--wait', '--threads', 1]);
  await stream();
  summarise();
  const accounted = async () => {
    await sleep(1000);
    const { documents, heldOut, skipped } = (await readManifest(store)).counters;
    return documents + heldOut + skipped >= DOCUMENTS && documents + heldOut + skipped;
  };
  const records = await waitFor('a checkpoint of every record', accounted, 600_000);
  const checkpoint = await readCheckpoint(store);
  const { eventCount, events } = historyOf(checkpoint);
  const births = events.filter(({ kind }) => kind === 'birth').length;
  print({ minutes: samples.at(-1).minute, ...progress, records, ...checkpoint.counters, eventCount, births });
  if (records !== DOCUMENTS) throw new Error(`The checkpoint accounts for ${records} of ${DOCUMENTS} records.`);
} finally {
  await Promise.all([services.scorer?.stop(), cluster.close(), scoring.close(), brokers.close()]);
  store.close();
  await Promise.all([kafka.stop(), s3.stop()]);
}
