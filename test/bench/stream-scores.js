// node test/bench/stream-scores.js: how many short documents one `stream-scores` scores a second, and how soon on a quiet topic.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { checkJob } from '#shared/config/load';
import { Brokers } from '#shared/kafka/brokers';
import { Reader } from '#shared/kafka/reader';
import { Writer } from '#shared/kafka/writer';
import { LocalCluster, metric } from '../support/cluster.js';
import { startKafka } from '../support/kafka-broker.js';
import { print } from './cluster-rig.js';
import { median, runMeasured } from './protocol.js';

const CORPUS = fileURLToPath(new URL('../../demo/sotu.jsonl.gz', import.meta.url));
const [DOCUMENTS, WORDS, LONE_RECORDS] = [500_000, 40, 50];

const passages = gunzipSync(readFileSync(CORPUS)).toString().trimEnd().split('\n');
const words = passages.flatMap((line) => JSON.parse(line).text.split(/\s+/));
const documentOf = (id) => {
  const start = (id * WORDS) % (words.length - WORDS);
  return JSON.stringify({ id, text: words.slice(start, start + WORDS).join(' ') });
};

const kafka = await startKafka();
const job = {
  model: { kind: 'lda', topics: 50 },
  kafka: { brokers: kafka.brokers, topic: 'documents' },
  scores: { topic: 'scores' },
};
const cluster = new LocalCluster(job, {});
const brokers = new Brokers(checkJob(job).kafka);
try {
  const [location, file] = ['model', 'documents.jsonl'].map((name) => join(cluster.folder, name));
  cluster.configure({ checkpoint: { location } });
  runMeasured(['train', 'lda', CORPUS, '--topics', 50, '--out', location]);
  writeFileSync(file, Array.from({ length: DOCUMENTS }, (_, id) => documentOf(id)).join('\n'));
  await cluster.succeed([cluster.command('publish', [file])]);

  const startedMs = performance.now();
  const [scorer] = cluster.start('stream-scores');
  await scorer.until('all were scored', () =>
    sleep(200).then(async () => (await metric(scorer, 'scorer_documents_total')) === DOCUMENTS),
  );
  const seconds = (performance.now() - startedMs) / 1000;
  print({
    documents: DOCUMENTS,
    seconds,
    aSecond: DOCUMENTS / seconds,
    cpuSeconds: await metric(scorer, 'process_cpu_seconds_total'),
  });

  const [writer, reader, delaysMs] = [new Writer(brokers), new Reader(brokers, 'scores'), []];
  for (let id = 0, offset = (await reader.spans())[0].high; id < LONE_RECORDS; id++, offset++) {
    await sleep(100 + ((id * 37) % 300));
    const sentMs = performance.now();
    await writer.send('documents', [{ partition: 0, value: Buffer.from(documentOf(id)) }]);
    while ((await reader.fetch([{ partition: 0, offset }], 1000))[0].records.length === 0);
    delaysMs.push(performance.now() - sentMs);
  }
  print({ loneRecords: LONE_RECORDS, medianMs: median(delaysMs), longestMs: Math.max(...delaysMs) });
} finally {
  await Promise.all([brokers.close(), cluster.close()]);
  await kafka.stop();
}
