// What the cluster's benchmarks share: servers on loopback, a job, and a corpus split nine to one.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { LocalCluster } from '../support/cluster.js';
import { OWN_BROKERS, startKafka } from '../support/kafka-broker.js';
import { startS3 } from '../support/s3.js';
import { run } from '../support/tools.js';
import { BIN, corpusFiles, REPORT_USAGE, usageIn } from './protocol.js';
import { SHAPE, writeSyntheticCorpus } from './synthetic-corpus.js';

const COMMON = { corpus: 'acl-abstracts', model: 'dapper', topics: 50, passes: 1, copies: 1, partitions: 4, seed: 1 };

/** A flag for each default, of the default's type. */
export function readFlags(own) {
  const defaults = Object.entries({ ...COMMON, threads: 1, words: 0, ...own });
  const { values } = parseArgs({ options: Object.fromEntries(defaults.map(([name]) => [name, { type: 'string' }])) });
  return Object.fromEntries(defaults.map(([name, value]) => [name, value.constructor(values[name] ?? value)]));
}

export function print(line) {
  console.log(JSON.stringify(line, (_, value) => (typeof value === 'number' ? +value.toFixed(4) : value)));
}

async function ask(...args) {
  return JSON.parse((await run(process.execPath, [BIN, ...args, '--json'])).stdout);
}

/** `runMeasured` would block this process, and a server whose log nobody reads stands still. */
async function runBesideServers(args, options = {}) {
  const began = performance.now();
  const { stderr } = await run(process.execPath, ['--import', REPORT_USAGE, BIN, ...args], options);
  return { seconds: (performance.now() - began) / 1000, ...usageIn(stderr) };
}

/** Writes nine tenths of the corpus, `copies` times over, and the other tenth. Returns the words of the former. */
function splitCorpus({ corpus, copies }, train, test) {
  const lines = corpusFiles(corpus).flatMap((file) => gunzipSync(readFileSync(file)).toString().trimEnd().split('\n'));
  const kept = lines.filter((_, i) => i % 10 !== 0);
  writeFileSync(test, `${lines.filter((_, i) => i % 10 === 0).join('\n')}\n`);
  for (let copy = 0; copy < copies; copy++) appendFileSync(train, `${kept.join('\n')}\n`);
  return copies * kept.reduce((sum, line) => sum + JSON.parse(line).text.split(/\s+/).length, 0);
}

/** Calls `measure` once the corpus, or so many synthetic `words`, is in the topic in the files' order. */
export async function withRig(flags, measure) {
  const { model, topics, passes, threads, seed, partitions } = flags;
  const [kafka, s3] = await Promise.all([OWN_BROKERS ? { brokers: OWN_BROKERS } : startKafka(), startS3()]);
  Object.assign(process.env, s3.env);
  const job = {
    model: { kind: model, topics, ...(flags.words && model === 'dapper' && { personas: SHAPE.personas }) },
    kafka: { brokers: kafka.brokers, topic: `documents-${Date.now()}`, partitions },
    checkpoint: { location: s3.location() },
    training: { passes, threads, seed },
  };
  const cluster = new LocalCluster(job, s3.env);
  const [train, test, local] = ['train.jsonl', 'test.jsonl', 'local'].map((name) => join(cluster.folder, name));

  /** A checkpoint's counts, and its score on the other tenth; or, of synthetic words, on its held-out rows. */
  async function assess(location = cluster.job.checkpoint.location) {
    const { step, documents, heldOut, skipped, tokens, checksum, heldOutScore } = await ask('inspect', location);
    const completion = flags.words ? heldOutScore : (await ask('evaluate', location, test)).completion;
    return { completion, step, documents, heldOut, skipped, tokens, checksum };
  }

  async function trainLocally() {
    const command = ['train', model, train, '--config', cluster.jobFile, '--out', local, '--overwrite'];
    const { seconds, cpuSeconds } = await runBesideServers(command);
    return { seconds, cpuSeconds, ...(await assess(local)) };
  }

  try {
    if (flags.words) await writeSyntheticCorpus(train, { words: flags.words, seed: 1 });
    const words = flags.words || splitCorpus(flags, train, test);
    print({ ...flags, words });
    // Publishing has both cores, whatever the services get.
    const env = { ...process.env, VARISTREAM_THREADS: '2' };
    const { seconds, cpuSeconds } = await runBesideServers(['publish', train, '--config', cluster.jobFile], { env });
    print({ run: 'publish', seconds, cpuSeconds, wordsASecond: words / seconds });
    const startAgain = () => cluster.configure({ checkpoint: { location: s3.location() } });
    await measure({ cluster, assess, trainLocally, startAgain });
  } finally {
    await cluster.close();
    await Promise.all([kafka.stop?.(), s3.stop()]);
  }
}
