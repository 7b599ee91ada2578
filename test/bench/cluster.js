// node test/bench/cluster.js CORPUS.jsonl.gz [--model lda] [--topics 50] [--passes 1] [--copies 1] [--ingests 2] [--workers 2]
// Trains on nine tenths of a corpus, locally and through a 4-partition topic in the file's order, and prints each run's
// score on the other tenth and its CPU time. The broker's and the S3 server's time is not counted.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { LocalCluster } from '../support/cluster.js';
import { startKafka } from '../support/kafka-broker.js';
import { startS3 } from '../support/s3.js';
import { run } from '../support/tools.js';
import { BIN } from './protocol.js';

const defaults = { model: 'lda', topics: '50', passes: '1', copies: '1', ingests: '2', workers: '2', threads: '1' };
const options = Object.fromEntries(
  Object.entries(defaults).map(([name, value]) => [name, { type: 'string', default: value }]),
);
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const [topics, passes, copies, ingests, workers, threads] = Object.keys(defaults)
  .slice(1)
  .map((name) => Number(values[name]));
const REPORT_CPU = 'data:text/javascript,process.on("exit", () => console.log(JSON.stringify(process.cpuUsage())))';

const [kafka, s3] = await Promise.all([startKafka(), startS3()]);
const job = {
  model: { kind: values.model, topics },
  kafka: { brokers: kafka.brokers, topic: 'documents' },
  checkpoint: { location: s3.location() },
  training: { passes, threads },
};
const cluster = new LocalCluster(job, s3.env);
const [train, test, local] = ['train.jsonl', 'test.jsonl', 'local'].map((name) => join(cluster.folder, name));
const varistream = async (...args) =>
  (await run(process.execPath, args, { env: { ...process.env, ...s3.env } })).stdout;

async function report(name, location, began, facts) {
  const seconds = (performance.now() - began) / 1000;
  const { step, documents, tokens } = JSON.parse(await varistream(BIN, 'inspect', location, '--json'));
  const { completion } = JSON.parse(await varistream(BIN, 'evaluate', location, test, '--json'));
  const line = { run: name, completion, step, documents, tokens, seconds, ...facts };
  console.log(JSON.stringify(line, (_, value) => (typeof value === 'number' ? +value.toFixed(4) : value)));
}

try {
  const lines = gunzipSync(readFileSync(positionals[0])).toString().trimEnd().split('\n');
  writeFileSync(test, `${lines.filter((_, i) => i % 10 === 0).join('\n')}\n`);
  for (let copy = 0; copy < copies; copy++)
    appendFileSync(train, `${lines.filter((_, i) => i % 10 !== 0).join('\n')}\n`);

  let began = performance.now();
  const { user, system } = JSON.parse(
    (
      await varistream(
        '--import',
        REPORT_CPU,
        BIN,
        'train',
        values.model,
        train,
        '--config',
        cluster.jobFile,
        '--out',
        local,
      )
    )
      .trim()
      .split('\n')
      .at(-1),
  );
  await report('local', local, began, { cpuSeconds: (user + system) / 1e6 });

  await cluster.succeed([cluster.command('publish', [train])]);
  began = performance.now();
  const services = cluster.start(
    'coordinator',
    ...new Array(ingests).fill('ingest'),
    ...new Array(workers).fill('worker'),
  );
  await cluster.succeed();
  const each = services.map(({ name, logs }) => [name, logs.at(-1).cpuSeconds]);
  await report('cluster', job.checkpoint.location, began, {
    cpuSeconds: each.reduce((sum, [, cpu]) => sum + cpu, 0),
    each,
  });
} finally {
  await Promise.all([cluster.close(), kafka.stop(), s3.stop()]);
}
