import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Writer } from '#shared/kafka/writer';
import { Random } from '#shared/math/random';
import { findModel } from '#shared/models/registry';
import { metric } from '../support/cluster.js';
import { findTool, waitFor } from '../support/tools.js';
import { documentsOf, expectedCounters, newJob, newTopic, THEMES, wordsOf } from './servers.js';

function trainedOf({ job, state, lexicon }) {
  const { kind, ...options } = job.model;
  return { kind, options, state, lexicon };
}

function topWords(checkpoint, top) {
  const { count, words } = findModel(checkpoint.job.model.kind).topics(trainedOf(checkpoint));
  const { terms } = checkpoint.lexicon;
  const rank = (k) => [...terms.keys()].sort((a, b) => words[b * count + k] - words[a * count + k]);
  return Array.from({ length: count }, (_, k) =>
    rank(k)
      .slice(0, top)
      .map((w) => terms[w]),
  );
}

export async function endlessJobs() {
  const promtool = await findTool('promtool');

  test('a word first seen halfway reaches a topic though the vocabulary is full, and old topics stay', async () => {
    const source = await newTopic(2);
    const rare = wordsOf('seldom');
    const early = documentsOf(3000, 1).map(({ tokens }, i) => ({
      tokens: i % 20 ? tokens : [...tokens, rare[(i / 20) % rare.length]],
    }));
    await source.send(early);
    const job = await newJob(source, {
      model: { kind: 'lda', topics: 8, batchSize: 50 },
      input: { maxTerms: 60, minDocuments: 1 },
      cluster: { warmUpDocuments: 3000, roundGrowth: 0 },
    });
    const services = job.start('coordinator', 'ingest', 'worker');
    await job.accountFor(3000);
    expect((await job.checkpoint()).lexicon.terms).toHaveLength(60);
    // Half of each later document is new words; the rest keeps it from being empty until they have slots.
    const late = documentsOf(6000, 2, ['novel']).map(({ tokens }, i) => ({
      tokens: [...tokens, wordsOf('river')[i % 12]],
    }));
    await source.send(late);
    await job.accountFor(9000);

    const checkpoint = await job.checkpoint();
    const tops = topWords(checkpoint, 5);
    for (const theme of [...THEMES, 'novel'])
      expect(
        tops.some((top) => top.every((word) => word.startsWith(theme))),
        theme,
      ).toBe(true);
    expect(checkpoint.lexicon.terms.toSorted()).toEqual([...THEMES, 'novel'].flatMap(wordsOf).sort());
    expect(checkpoint.counters).toMatchObject(expectedCounters([...early, ...late], checkpoint));
    expect(checkpoint.counters.replayedDocuments).toBeGreaterThan(6000);
    const [coordinator, ingest] = services;
    expect(await metric(coordinator, 'quality_nats')).toBeGreaterThan(-Math.log(60));
    expect(await metric(coordinator, 'unknown_word_ratio')).toBeLessThan(0.1);
    expect(await metric(coordinator, 'documents_total')).toBe(checkpoint.counters.documents);
    expect(await metric(ingest, 'ingested_tokens_total')).toBe(3000 * 20 + 150 + 6000 * 21);
    await expect.poll(() => metric(coordinator, 'lag_records')).toBe(0);
    await expect.poll(async () => (await source.spans((await job.names()).batches))[0].low).toBeGreaterThan(0);
    for (const service of services) {
      expect([(await service.get('/healthz')).status, (await service.get('/readyz')).status]).toEqual([200, 200]);
      const input = await (await service.get('/metrics')).text();
      if (promtool)
        expect(spawnSync(promtool, ['check', 'metrics'], { input, encoding: 'utf8' })).toMatchObject({
          status: 0,
          stderr: '',
        });
    }
    await job.drain();
  });

  test('from the latest offset, a trickle with a new author, date and partition reaches checkpoints', async () => {
    const source = await newTopic(1);
    const dated = (documents, author, time) =>
      documents.map((document, i) => ({ ...document, author: `${author}${i % 5}`, time: `${time}-0${1 + (i % 9)}` }));
    await source.send(dated(documentsOf(40, 1), 'before', '2019-01'));
    const job = await newJob(source, {
      model: { kind: 'dapper', topics: 4, personas: 2 },
      kafka: { start: 'latest' },
      cluster: { warmUpSeconds: 0.5 },
    });
    const [coordinator] = job.host('coordinator', 'ingest', 'worker');
    await coordinator.logged(/waiting for the first documents/);
    const sent = dated(documentsOf(120, 2), 'early', '2020-01');
    await source.send(sent);
    await job.accountFor(120);
    await source.admin.ensure([{ topic: source.topic, partitions: 2, config: {} }]);
    const later = dated(documentsOf(2, 3), 'late', '2020-03');
    await source.send([later[0]], 0);
    await job.accountFor(121);
    await new Writer(source.brokers).send(source.topic, [
      { partition: 1, value: Buffer.from(JSON.stringify(later[1])) },
    ]);
    await job.accountFor(122);
    await job.drain();
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject(expectedCounters([...sent, ...later], checkpoint));
    expect(checkpoint.lexicon.authors.filter((name) => !name.startsWith('early'))).toEqual(['late0', 'late1']);
  });

  test('a class first seen halfway is learned from its first row', async () => {
    const source = await newTopic(1);
    const random = new Random(1);
    const rowsOf = (length, classes) =>
      Array.from({ length }, (_, i) => ({
        x: 4 * (i % classes) + random.normal() / 2,
        y: random.normal(),
        label: 'abcd'[i % classes],
      }));
    const rows = [rowsOf(600, 3), rowsOf(600, 4)];
    const job = await newJob(source, { model: { kind: 'gpc', inducing: 16 } });
    job.host('coordinator', 'ingest', 'worker');
    for (const [i, half] of rows.entries()) {
      await source.send(half);
      await job.accountFor(600 * (i + 1));
    }
    await job.drain();
    const checkpoint = await job.checkpoint();
    expect(checkpoint.lexicon.labels).toEqual(['a', 'b', 'c', 'd']);
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(rows.flat(), checkpoint), skipped: 0 });
  });

  test("ingest's lead is capped, and batches that vanish are ingested again", async () => {
    const source = await newTopic(1);
    const documents = documentsOf(20_000, 1);
    await source.send(documents);
    const job = await newJob(source, { cluster: { maxLeadRecords: 300 } });
    const [coordinator, ingest] = job.host('coordinator', 'ingest');
    await coordinator.logged(/checkpoint written/);
    const { batches } = await job.names();
    const ingested = await waitFor('ingest', () => metric(ingest, 'ingested_documents_total'));
    expect(ingested).toBeLessThan(5000);
    await source.admin.trim(batches, [{ partition: 0, offset: (await source.spans(batches))[0].high }]);
    job.host('worker');
    await job.accountFor(documents.length);
    expect(await metric(coordinator, 'reingests_total')).toBeGreaterThan(0);
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject(expectedCounters(documents, checkpoint));
  });
}
