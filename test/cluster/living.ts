import { expect, test } from 'vitest';
import { historyOf, trainedOf } from '#shared/checkpoint/load';
import { findModel } from '#shared/models/registry';
import { metric } from '../support/cluster.js';
import { documentsOn, OLD_SUBJECTS, subjectOf, withSpam, withSubject } from '../support/subjects.js';
import { leastCosine, topicsOf } from '../support/topic-words.js';
import { newJob, newTopic } from './servers.js';

export function livingTopics() {
  test('a birth and a flood are each told once across a crash, and idle time goes to the past', async () => {
    const source = await newTopic(2);
    await source.send(documentsOn(OLD_SUBJECTS, 1500, 1));
    const job = await newJob(source, {
      model: { kind: 'dapper', topics: 6, maxTopics: 8, personas: 3, batchSize: 100 },
      cluster: { warmUpDocuments: 1500, leaseSeconds: 3 },
    });
    const [first] = job.start('coordinator');
    job.host('ingest', 'worker', 'worker');
    await job.accountFor(1500);
    const wordsOf = (checkpoint) => topicsOf(findModel('dapper'), trainedOf(checkpoint));
    const before = wordsOf(await job.checkpoint());

    await source.send(withSubject('comet', 1500, 2));
    expect(await first.logged(/Topic 6 was born/)).toMatchObject({ event: 'birth', generation: 1 });
    expect(await metric(first, 'topic_events_total', 'birth')).toBe(1);
    await first.stop('SIGKILL');
    await source.send([...withSubject('comet', 500, 4), ...withSpam(2000, 6)]);
    const [second] = job.host('coordinator');
    await job.accountFor(5500);
    await second.logged(/A flood of/);
    // One row is replayed for each new one, and three more in idle time.
    await expect.poll(async () => (await job.checkpoint()).counters.replayedDocuments).toBeGreaterThan(3 * 3500);

    const checkpoint = await job.checkpoint();
    const { documents, heldOut, skipped } = checkpoint.counters;
    expect(documents + heldOut + skipped).toBe(5500);
    expect(historyOf(checkpoint).events.map(({ kind, words }) => [kind, subjectOf(words)])).toEqual([
      ['birth', 'comet'],
      ['flood', 'spam'],
    ]);
    expect(leastCosine(before, wordsOf(checkpoint))).toBeGreaterThan(0.98);
    expect(second.logs.filter(({ event }) => event === 'birth')).toEqual([]);
    expect(await metric(second, 'topic_events_total', 'flood')).toBe(1);
    expect(await metric(second, 'set_aside_documents_total', 'copy')).toBeGreaterThan(1750);
    expect(await metric(second, 'free_topic_slots')).toBe(1);
  });
}
