// What the cluster's benchmarks share: servers on loopback, a job, and a corpus split nine to one.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { LocalCluster } from '../support/cluster.js';
import { OWN_BROKERS, startKafka } from '../support/kafka-broker.js';
import { startS3 } from '../support/s3.js';
import { run } from '../support/tools.js';
import { BIN, corpusFiles, runMeasured } from './protocol.js';

const COMMON = { corpus: 'acl-abstracts', model: 'dapper', topics: 50, passes: 1, copies: 1, partitions: 4, seed: 1 };

/** A flag for each default, of the default's type. */
export function readFlags(own) {
  const defaults = Object.entries({ ...COMMON, threads: 1, ...own });
  const { values } = parseArgs({ options: Object.fromEntries(defaults.map(([name]) => [name, { type: 'string' }])) });
  return Object.fromEntries(defaults.map(([name, value]) => [name, value.constructor(values[name] ?? value)]));
}

export function print(line) {
  console.log(JSON.stringify(line, (_, value) => (typeof value === 'number' ? +value.toFixed(4) : value)));
}

async function ask(...args) {
  return JSON.parse((await run(process.execPath, [BIN, ...args, '--json'])).stdout);
}

/** Calls `measure` once nine tenths of the corpus, `copies` times over, are in the topic in the files' order. */
export async function withRig(flags, measure) {
  const { model, topics, passes, threads, seed, partitions } = flags;
  const lines = corpusFiles(flags.corpus).flatMap((file) =>
    gunzipSync(readFileSync(file)).toString().trimEnd().split('\n'),
  );
  const [kafka, s3] = await Promise.all([OWN_BROKERS ? { brokers: OWN_BROKERS } : startKafka(), startS3()]);
  Object.assign(process.env, s3.env);
  const job = {
    model: { kind: model, topics },
    kafka: { brokers: kafka.brokers, topic: `documents-${Date.now()}`, partitions },
    checkpoint: { location: s3.location() },
    training: { passes, threads, seed },
  };
  const cluster = new LocalCluster(job, s3.env);
  const [train, test, local] = ['train.jsonl', 'test.jsonl', 'local'].map((name) => join(cluster.folder, name));

  /** A checkpoint's counts, and its score on the other tenth. */
  async function assess(location = cluster.job.checkpoint.location) {
    const { step, documents, tokens } = await ask('inspect', location);
    const { completion } = await ask('evaluate', location, test);
    return { completion, step, documents, tokens };
  }

  async function trainLocally() {
    const command = ['train', model, train, '--config', cluster.jobFile, '--out', local, '--overwrite'];
    const { seconds, cpuSeconds } = runMeasured(command);
    return { seconds, cpuSeconds, ...(await assess(local)) };
  }

  try {
    const kept = lines.filter((_, i) => i % 10 !== 0);
    writeFileSync(test, `${lines.filter((_, i) => i % 10 === 0).join('\n')}\n`);
    for (let copy = 0; copy < flags.copies; copy++) appendFileSync(train, `${kept.join('\n')}\n`);
    const words = kept.reduce((sum, line) => sum + JSON.parse(line).text.split(/\s+/).length, 0);
    print({ ...flags, words: words * flags.copies });
    await cluster.succeed([cluster.command('publish', [train])]);
    const startAgain = () => cluster.configure({ checkpoint: { location: s3.location() } });
    await measure({ cluster, assess, trainLocally, startAgain });
  } finally {
    await cluster.close();
    await Promise.all([kafka.stop?.(), s3.stop()]);
  }
}
