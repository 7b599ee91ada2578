// Situations in which a job could go wrong, or stand still, and say nothing.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Scorer } from '#services/scorer/scorer';
import { infoOf, listTopics } from '#services/scorer/views';
import { trainedOf } from '#shared/checkpoint/load';
import { Random } from '#shared/math/random';
import { RUN_KEY, readRecord, writeRecord } from '#shared/transport/run';
import { metric } from '../support/cluster.js';
import { OWN_BROKERS } from '../support/kafka-broker.js';
import { setFetchQuota } from '../support/kafka-relay.js';
import { startServer } from '../support/serve.js';
import { waitFor } from '../support/tools.js';
import {
  committedOffsets,
  documentsOf,
  expectedCounters,
  newJob,
  newTopic,
  servers,
  THEMES,
  wordsOf,
} from './servers.js';

const asTexts = (documents) => documents.map(({ tokens }) => ({ text: tokens.join(' ') }));

async function errorOf(job, rows) {
  const { results } = await new Scorer(await job.checkpoint()).scoreRecords(rows);
  return results.filter(({ label }, i) => label !== rows[i].label).length / rows.length;
}

export function silentFaults() {
  test('a topic that was made anew is refused, running or not; a run without ids takes them', async () => {
    const source = await newTopic(1);
    await source.send(documentsOf(600, 1));
    const job = await newJob(source, { name: 'anew' });
    job.host('coordinator', 'ingest', 'worker');
    await job.accountFor(600);
    await expect.poll(() => committedOffsets('anew.model', source.topic)).toEqual([600]);
    await job.drain();
    const held = await readRecord(job.store, RUN_KEY);
    await writeRecord(job.store, RUN_KEY, { ...held.value, topicIdentity: undefined }, held);
    const [running] = job.host('coordinator');
    await running.logged(/resuming/);
    expect((await readRecord(job.store, RUN_KEY)).value.topicIdentity).toEqual({
      clusterId: expect.any(String),
      topicId: expect.any(String),
    });

    await source.admin.deleteTopics([source.topic]);
    await source.admin.ensure([{ topic: source.topic, partitions: 1, config: {} }]);
    expect(await running.exited).toBe(2);
    const later = job.host('coordinator', 'ingest');
    expect(await Promise.all(later.map(({ exited }) => exited))).toEqual([2, 2]);
    for (const each of [running, ...later]) expect(each.output()).toMatch(/deleted and created again.*training.from/);
    const moved = await readRecord(job.store, RUN_KEY);
    await writeRecord(job.store, RUN_KEY, { ...moved.value, topicIdentity: { clusterId: 'another' } }, moved);
    const [elsewhere] = job.host('coordinator');
    expect([await elsewhere.exited, elsewhere.output()]).toEqual([2, expect.stringMatching(/another Kafka cluster/)]);
  });

  test.skipIf(OWN_BROKERS)('a job that a quota throttles finds its columns, and misses no batch', async () => {
    await setFetchQuota(servers.kafka.brokers[0], 'slowed', 60_000);
    const source = await newTopic(1, { kafka: { clientId: 'slowed' } });
    const documents = asTexts(documentsOf(400, 1)).map((each, i) => ({
      ...each,
      user: `u${i % 7}`,
      time: 2000 + (i % 3),
    }));
    await source.send(documents);
    const reader = source.reader();
    await waitFor(
      'a throttled reply',
      async () => (await reader.fetch([{ partition: 0, offset: 0 }], 0))[0].end === Infinity,
    );
    const one = reader.fetchOne({ partition: 0, offset: 0 });
    const job = await newJob(source, {
      model: { kind: 'dapper', topics: 4 },
      training: { passes: 1 },
      kafka: { clientId: 'slowed' },
    });
    await job.complete();
    expect((await one).records).toHaveLength(400);
    const checkpoint = await job.checkpoint();
    expect([checkpoint.lexicon.authors.length, checkpoint.counters]).toMatchObject([
      7,
      expectedCounters(documents, checkpoint),
    ]);
    expect(job.processes[0].output()).not.toMatch(/batches are missing/);
  });

  test('more unreadable records than the lead do not hold up the warm-up, and lag shows from the start', async () => {
    const source = await newTopic(1);
    await source.send(Array.from({ length: 50 }, (_, i) => (i % 2 ? Buffer.from('{"cut') : { other: i })));
    const job = await newJob(source, { cluster: { maxLeadRecords: 100 } });
    const [coordinator] = job.host('coordinator', 'ingest', 'worker');
    expect(await coordinator.logged(/first records cannot be read/)).toMatchObject({
      error: expect.stringMatching(/no text column/),
    });
    await expect.poll(() => metric(coordinator, 'lag_records')).toBe(50);
    await source.send(Array.from({ length: 9000 }, () => Buffer.from('{"cut')));
    const documents = documentsOf(300, 1).map(({ tokens }) => ({ body: tokens.join(' ') }));
    await source.send(documents);
    await job.accountFor(9350);
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(documents, checkpoint), skipped: 9050 });
    const warning = expect.stringMatching(/^9050 records \(96.8%\) were skipped: 9050 were unreadable/);
    expect(infoOf(checkpoint).warnings).toEqual([warning]);
    await job.drain();
    expect(coordinator.logs.findLast(({ level }) => level === 'warn')).toMatchObject({ warning });
  });

  test('a scorer is not ready on the starting point, and a real checkpoint comes long before its interval', async () => {
    const source = await newTopic(1);
    await source.send(documentsOf(400, 1));
    const job = await newJob(source, { checkpoint: { everySeconds: 600 } });
    await job.host('coordinator', 'ingest')[0].logged(/checkpoint written/);
    const [server, patient] = await Promise.all(
      ['--wait', '--wait-for-done'].map((flag) => startServer(job.location, [flag, '--threads', 1])),
    );
    onTestFinished(() => Promise.all([server.stop(), patient.stop()]));
    expect([(await server.get('/readyz')).status, (await server.post('{"documents": ["a"]}')).status]).toEqual([
      503, 503,
    ]);
    expect(infoOf(await job.checkpoint()).warnings).toEqual([expect.stringMatching(/no step yet/)]);
    job.host('worker');
    await expect.poll(async () => (await server.get('/readyz')).status).toBe(200);
    expect(JSON.parse((await server.get('/v1/model')).text).step).toBeGreaterThan(0);
    expect([(await patient.get('/readyz')).status, patient.output()]).toEqual([
      503,
      expect.stringMatching(/for the job to be done/),
    ]);
  });

  test('a word added to the stop file leaves the model at a restart, and does not come back', async () => {
    const source = await newTopic(1);
    await source.send(asTexts(documentsOf(400, 1)));
    const job = await newJob(source);
    const stopWords = join(job.folder, 'stop.txt');
    writeFileSync(stopWords, 'metala\n');
    job.configure({ input: { stopWords } });
    const [coordinator] = job.host('coordinator', 'ingest', 'worker');
    await job.accountFor(400);
    const wordsNow = async () =>
      listTopics(trainedOf(await job.checkpoint()), 50).flatMap(({ words }) => words.map(({ term }) => term));
    const before = await wordsNow();
    expect([before.includes('rivera'), before.includes('metala')]).toEqual([true, false]);
    await coordinator.stop();
    writeFileSync(stopWords, 'rivera\n');
    job.host('coordinator');
    await waitFor('the change', async () => !(await wordsNow()).includes('rivera'));
    await source.send(asTexts(documentsOf(1500, 2)));
    await job.accountFor(1900);
    expect((await wordsNow()).filter((word) => /^(rivera|metala)$/.test(word))).toEqual(new Array(4).fill('metala'));
    expect((await job.checkpoint()).reading.tokeniser.stopWords).toContain('rivera');
  });

  test.concurrent.for(['dapper', 'cdtm'])(
    'a trickle of stray dates leaves the timeline of %s, and is counted once',
    async (kind, context) => {
      const source = await newTopic(1, { context });
      const dateOf = (i) => (i % 50 === 7 ? '1970-01-01' : `2024-03-${10 + Math.floor(i / 300)}`);
      await source.send(documentsOf(3000, 1).map((each, i) => ({ ...each, author: `a${i % 5}`, time: dateOf(i) })));
      const job = await newJob(source, { model: { kind, topics: 4, batchSize: 100 }, training: { heldOutShare: 0 } });
      const [coordinator] = job.host('coordinator', 'ingest', 'worker');
      await job.accountFor(3000);
      const { details, warnings } = infoOf(await job.checkpoint());
      expect(details.from ?? details.firstTime).toMatch(/^2024-03-10/);
      expect(warnings).toEqual([expect.stringMatching(/^60 documents have stray dates/)]);
      expect(await coordinator.logged(/about the model/)).toMatchObject({
        warning: expect.stringMatching(/stray dates/),
      });
    },
  );

  test('a job on a table of few distinct rows warns that holding out loses outcomes', async () => {
    const source = await newTopic(1);
    await source.send(Array.from({ length: 300 }, (_, i) => ({ town: 'abcde'[i % 5], label: i % 3 ? 'yes' : 'no' })));
    const [coordinator] = (await newJob(source, { model: { kind: 'logistic' } })).host('coordinator', 'ingest');
    await coordinator.logged(/^training/);
    expect(coordinator.output()).toMatch(/"warn".*few distinct rows.*heldOutShare/);
  });

  test('rows in flight when a third class comes are learned again', async () => {
    const source = await newTopic(2);
    const random = new Random(1);
    const rowsOf = (length, classes) =>
      Array.from({ length }, (_, i) => ({ x: 4 * (i % classes) + random.normal() / 2, label: 'abc'[i % classes] }));
    const job = await newJob(source, { model: { kind: 'gpc', inducing: 16 }, training: { heldOutShare: 0 } });
    await source.send(rowsOf(300, 2));
    job.host('coordinator', 'ingest', 'worker', 'worker');
    await job.accountFor(300);
    await source.send(rowsOf(6000, 2), 0);
    await source.send([...rowsOf(1000, 2), ...rowsOf(900, 3)], 1);
    await job.accountFor(8200);
    const { counters, state } = await job.checkpoint();
    expect([counters.documents, state.meta.learnedRows, state.meta.classes]).toEqual([8200, 8200, 3]);
  });

  test.concurrent.for(['logistic', 'probit', 'sparse-logistic', 'gpc', 'multinomial'])(
    '%s learns from words that come after its warm-up',
    async (kind, context) => {
      const source = await newTopic(1, { context });
      const idle = ['common', 'usual', 'plain'].flatMap(wordsOf);
      const labelled = (length, seed, themes) =>
        documentsOf(length, seed, themes).map(({ tokens }, i) => ({
          tokens: [...tokens.slice(0, 6), idle[i % idle.length]],
          label: themes.indexOf(tokens[0].slice(0, -1)) % 2 ? 'yes' : 'no',
        }));
      const late = ['novel', 'fresh', 'later', 'newer'];
      await source.send(labelled(200, 1, THEMES));
      // The columns are all taken, so a late word must displace one of those that tell nothing.
      const job = await newJob(source, {
        model: { kind, ...({ gpc: { inducing: 32, dimensions: 32 }, multinomial: {} }[kind] ?? { maxFeatures: 84 }) },
      });
      job.host('coordinator', 'ingest', 'worker');
      await job.accountFor(200);
      // Only a few words come in at a step, and a backlog is learned in few steps. So the stream comes in parts.
      for (let part = 1; part <= 5; part++) {
        await source.send(labelled(1000, 10 + part, [...THEMES, ...late]));
        await job.accountFor(200 + 1000 * part);
      }
      expect(await errorOf(job, labelled(400, 3, late))).toBeLessThan(0.1);
      expect(await errorOf(job, labelled(400, 4, THEMES))).toBeLessThan(0.1);
    },
  );

  test.concurrent.for(['logistic', 'gpc'])(
    '%s learns from categories that come after its warm-up',
    async (kind, context) => {
      const source = await newTopic(1, { context });
      const random = new Random(1);
      const rowsOf = (length, towns) =>
        Array.from({ length }, (_, i) => ({
          town: towns[i % towns.length],
          x: random.normal(),
          label: i % 2 ? 'yes' : 'no',
        }));
      await source.send(rowsOf(200, ['Ayr', 'Bath']));
      const job = await newJob(source, { model: { kind, ...(kind === 'gpc' && { inducing: 32 }) } });
      job.host('coordinator', 'ingest', 'worker');
      await job.accountFor(200);
      await source.send(rowsOf(8000, ['Ayr', 'Bath', 'Cork', 'Deal']));
      await job.accountFor(8200);
      expect(await errorOf(job, rowsOf(200, ['Cork', 'Deal']))).toBeLessThan(0.05);
      expect(infoOf(await job.checkpoint()).details.featureCount).toBe(5);
    },
  );
}
