// npm run cluster: Kafka, an S3 server and the services on loopback, training on the demo corpus.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { LocalCluster, metric } from '../test/support/cluster.js';
import { startKafka } from '../test/support/kafka-broker.js';
import { startS3 } from '../test/support/s3.js';
import { run } from '../test/support/tools.js';

const [BIN, CORPUS] = ['../bin/varistream.js', '../demo/sotu.jsonl.gz'].map((path) =>
  fileURLToPath(new URL(path, import.meta.url)),
);
const SERVICES = ['coordinator', 'ingest', 'ingest', 'worker', 'worker'];
const PASSES = 10;
const POLL_MS = 100;
/** Shorter paragraphs of the manual are headings and commands. */
const PARAGRAPH_WORDS = 25;

const { follow } = parseArgs({ options: { follow: { type: 'boolean' } } }).values;
const say = (line) => process.stderr.write(`${line}\n`);

let isInterrupted = false;
let cluster;
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => {
    if (!isInterrupted) say('\nStopping.');
    isInterrupted = true;
    for (const { child } of cluster?.running() ?? []) child.kill('SIGTERM');
  });
}

/** A subject that no president has addressed: the paragraphs of this manual. */
function writeManual(folder) {
  const docs = fileURLToPath(new URL('../docs', import.meta.url));
  const records = readdirSync(docs)
    .filter((name) => name.endsWith('.md'))
    .flatMap((name) => readFileSync(join(docs, name), 'utf8').split('\n\n'))
    .filter((text) => text.split(' ').length >= PARAGRAPH_WORDS)
    .map((text) => `${JSON.stringify({ text, author: 'varistream', time: '2022-01-01' })}\n`);
  const file = join(folder, 'manual.jsonl');
  writeFileSync(file, records.join(''));
  return file;
}

function invite(s3, location) {
  const variables = Object.entries(s3.env).map(([name, value]) => `${name}=${value}`);
  say(`
The model has learned the addresses, and follows the topic until Ctrl-C.
To watch a topic being born here, publish a new subject (this manual) from another terminal:
  node bin/varistream.js publish ${writeManual(cluster.folder)} --config ${cluster.jobFile}
To look at the model:
  export ${variables.join(' ')}
  node bin/varistream.js topics ${location}
  node bin/varistream.js events ${location}
`);
}

function showProgress(coordinator) {
  let shown = 0;
  const show = () => {
    for (const { msg, event, step, documents, score } of coordinator.logs.slice(shown)) {
      if (event) say(`* ${msg}`);
      if (msg !== 'checkpoint written' || score === undefined) continue;
      say(`  checkpoint at step ${step}: ${documents} documents learned, ${score.toFixed(3)} nats a word`);
    }
    shown = coordinator.logs.length;
  };
  const timer = setInterval(show, POLL_MS);
  void coordinator.exited.then(show).then(() => clearInterval(timer));
}

async function train(kafka, s3) {
  const location = 's3://models/sotu';
  const job = {
    name: 'sotu',
    model: { kind: 'dapper', topics: 20, ...(follow && { maxTopics: 25 }) },
    kafka: { brokers: kafka.brokers, topic: 'documents' },
    checkpoint: { location, everySeconds: 2 },
    training: { threads: 1, ...(follow ? {} : { passes: PASSES }) },
    scores: { topic: 'scores', waitForDone: !follow },
    cluster: { warmUpSeconds: 2, maxWaitSeconds: 1 },
  };
  cluster = new LocalCluster(job, s3.env);
  say(`  Kafka     ${kafka.brokers[0]}\n  S3        ${s3.endpoint}\n  job file  ${cluster.jobFile}`);
  const publish = cluster.command('publish', [CORPUS]);
  await cluster.succeed([publish]);
  say(publish.output().trim().split('\n').at(-1));
  if (isInterrupted) return;

  const services = cluster.start(...SERVICES);
  const [scorer] = cluster.start('stream-scores');
  for (const service of [...services, scorer]) {
    say(`  ${service.name.padEnd(13)} http://127.0.0.1:${(await service.logged(/^started/)).port}/metrics`);
  }
  showProgress(services[0]);
  if (follow) {
    const [coordinator] = services;
    await coordinator.logged(/checkpoint written/);
    const hasCaughtUp = async () =>
      (await metric(coordinator, 'documents_total')) > 0 && (await metric(coordinator, 'lag_records')) === 0;
    await coordinator.until('it had learned the topic', hasCaughtUp);
    invite(s3, location);
  }
  await cluster.succeed(follow ? cluster.running() : services);
  if (isInterrupted) return;
  const hasScoredAll = async () =>
    (await scorer.get('/readyz')).ok && (await metric(scorer, 'scores_lag_records')) === 0;
  await scorer.until('it had scored the topic', hasScoredAll);
  await cluster.drain();
  say(`\nstream-scores wrote ${(await scorer.logged(/drained/)).scored} scores to the topic ${job.scores.topic}.`);
  const { stdout } = await run(process.execPath, [BIN, 'topics', location], { env: { ...process.env, ...s3.env } });
  say(`\nThe topics, read from ${location}:`);
  process.stdout.write(stdout);
}

say('Starting Kafka and an S3 server (the first run downloads them).');
const servers = await Promise.allSettled([startKafka(), startS3()]);
try {
  const failed = servers.find(({ status }) => status === 'rejected');
  if (failed) throw failed.reason;
  if (!isInterrupted) await train(...servers.map(({ value }) => value));
} catch (error) {
  if (!isInterrupted) say(error.message);
  process.exitCode = isInterrupted ? 0 : 1;
} finally {
  await cluster?.close();
  await Promise.all(servers.map(({ value }) => value?.stop()));
}
