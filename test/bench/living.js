// node test/bench/living.js --stream reuters|spam|shuffled|ordered [--model lda] [--topics 50] [--spare 13]
//   [--corpus acl-abstracts] [--share 0.15] [--vocabulary FILE] [--idle 3] [--local 0]
// Follows a stream of docs/living-topics.md with an ingest, two workers and a coordinator, through a real broker.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadCheckpoint, trainedOf } from '#shared/checkpoint/load';
import { readManifest } from '#shared/checkpoint/read';
import { chunkOfRecords } from '#shared/corpus/formats/chunk';
import { createParser } from '#shared/corpus/parse/parse';
import { createResolver } from '#shared/corpus/vocabulary/resolve';
import { findModel } from '#shared/models/registry';
import { openStore } from '#shared/storage/open';
import { LocalCluster, metric } from '../support/cluster.js';
import { OWN_BROKERS, startKafka } from '../support/kafka-broker.js';
import { startS3 } from '../support/s3.js';
import { leastCosine, topicsOf } from '../support/topic-words.js';
import { print, readFlags } from './cluster-rig.js';
import { runMeasured } from './protocol.js';
import { corpusOf, grainAndOil, mixed, shuffled, spam } from './streams.js';

const flags = readFlags({ stream: 'reuters', model: 'lda', spare: 13, share: 0.15, vocabulary: '', idle: 3, local: 0 });
/** The documents before a new subject or a flood arrives. */
const SETTLED = 25_000;
/** With no step for this long, idle time has done its work. */
const QUIET_MS = 5000;
const FIRST_YEAR = 1946;

const { train, test } = corpusOf(flags.corpus);
const [kafka, s3] = await Promise.all([OWN_BROKERS ? { brokers: OWN_BROKERS } : startKafka(), startS3()]);
Object.assign(process.env, s3.env);
const { topics, spare, vocabulary, partitions, seed } = flags;
const location = s3.location();
const job = {
  model: { kind: flags.model, topics, ...(spare > 0 && { maxTopics: topics + spare }) },
  input: vocabulary ? { vocabulary } : {},
  kafka: { brokers: kafka.brokers, topic: `documents-${Date.now()}`, partitions },
  checkpoint: { location, everySeconds: 20 },
  training: { threads: 1, seed },
  cluster: flags.idle === 3 ? {} : { idlePasses: flags.idle },
};
const [cluster, store] = [new LocalCluster(job, s3.env), await openStore(location)];
const file = join(cluster.folder, 'records.jsonl');
let [published, services] = [0];

async function cpuSeconds() {
  const each = await Promise.all(services.map((service) => metric(service, 'process_cpu_seconds_total')));
  return each.reduce((sum, seconds) => sum + seconds);
}

/** Gives the checkpoint after idle time, and the CPU time until the last record was learned and until then. */
async function follow(records) {
  writeFileSync(file, records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  await cluster.succeed([cluster.command('publish', [file])]);
  published += records.length;
  services ??= cluster.start('coordinator', 'ingest', 'worker', 'worker');
  let [steps, movedMs, learning] = [0, 0];
  for (; ; await sleep(500)) {
    const failed = services.find(({ code }) => code !== undefined);
    if (failed) throw new Error(failed.output());
    const now = await metric(services[0], 'steps_total');
    if (now !== steps) [steps, movedMs] = [now, performance.now()];
    if (steps > 0 && (await metric(services[0], 'lag_records')) === 0) learning ??= await cpuSeconds();
    if (performance.now() - movedMs < QUIET_MS) continue;
    const { step, documents, heldOut, skipped } = (await readManifest(store))?.counters ?? {};
    if (step === steps && documents + heldOut + skipped === published) break;
  }
  return { checkpoint: await loadCheckpoint(location), cpu: { learning, all: await cpuSeconds() } };
}

/** Document completion on the words that `knowing` has, since a later vocabulary's rare words are harder to predict. */
function completion(checkpoint, records, knowing = checkpoint) {
  const { kind, options, state, lexicon } = trainedOf(checkpoint);
  const known = new Set(knowing.lexicon.terms);
  const { batch } = createParser(checkpoint.reading)(chunkOfRecords('test', records, 1));
  const rows = createResolver({ ...lexicon, terms: lexicon.terms.map((term) => (known.has(term) ? term : '')) })(batch);
  const model = findModel(kind);
  const { logProbability, count } = model.heldOutScore(model.snapshot(state, options), rows, options);
  return logProbability / count;
}

function byDecade(checkpoint) {
  const decades = [];
  for (const record of test) {
    const decade = Math.floor((new Date(record.time).getUTCFullYear() - FIRST_YEAR) / 10);
    decades[decade] ??= [];
    decades[decade].push(record);
  }
  return decades.filter(Boolean).map((records) => completion(checkpoint, records));
}

const wordsOf = (checkpoint) => topicsOf(findModel(flags.model), trainedOf(checkpoint));
const eventsOf = (checkpoint) => findModel(flags.model).history?.(trainedOf(checkpoint)).events ?? [];

try {
  print(flags);
  const usual = flags.stream === 'ordered' ? train : shuffled(train, seed);
  const isMixed = ['reuters', 'spam'].includes(flags.stream);
  let { checkpoint, cpu } = await follow(isMixed ? usual.slice(0, SETTLED) : usual);
  print({ completion: completion(checkpoint, test), cpu, ...checkpoint.counters });
  if (isMixed) {
    const before = checkpoint;
    const others = flags.stream === 'spam' ? spam(10_000, usual) : grainAndOil();
    ({ checkpoint } = await follow(mixed(usual.slice(SETTLED), others, flags.share)));
    const birth = eventsOf(checkpoint).find(({ kind }) => kind === 'birth');
    print({
      bornByItsDocument: birth && Math.ceil(flags.share * (birth.documents - before.state.meta.roster.documents)),
      leastCosine: leastCosine(wordsOf(before), wordsOf(checkpoint)),
      completion: completion(checkpoint, test, before),
      completionWithNewWords: completion(checkpoint, test),
      skipped: checkpoint.counters.skipped,
    });
  }
  if (flags.stream === 'ordered') print({ decades: byDecade(checkpoint) });
  for (const { time: _, formerWords: __, words, ...event } of eventsOf(checkpoint))
    print({ ...event, words: words.join(' ') });
  await cluster.drain();
  if (flags.local) {
    const out = join(cluster.folder, 'local');
    runMeasured(['train', flags.model, file, '--config', cluster.jobFile, '--out', out]);
    const local = await loadCheckpoint(out);
    print({ local: completion(local, test), decades: byDecade(local) });
  }
} finally {
  store.close();
  await cluster.close();
  await Promise.all([kafka.stop?.(), s3.stop()]);
}
