import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { sum } from '#shared/math/shares';
import { leadingWords } from '#shared/models/topics/quality';
import { expectClose } from '../support/close.js';
import { groupOfWord, manySubjects } from '../support/planted.js';
import { waitFor } from '../support/tools.js';
import { trainOn } from '../support/training.js';
import { documentsOf, expectedCounters, newJob, newTopic, THEMES } from './servers.js';

export function boundedJobs() {
  test('published files are learned once a pass; more passes ingest them again; reset removes only the run', async () => {
    const source = await newTopic(0);
    const job = await newJob(source, { training: { passes: 2 }, kafka: { partitions: 2 } });
    const documents = documentsOf(3000, 1);
    const file = join(job.folder, 'documents.jsonl');
    writeFileSync(file, documents.map((document) => `${JSON.stringify(document)}\n`).join(''));
    await job.succeed([job.command('publish', [file])]);

    const workers = job.host('worker', 'worker', 'worker');
    const [coordinator] = job.host('coordinator');
    await Promise.any(workers.map((worker) => worker.logged(/standing by: there are more workers than partitions/)));
    await source.send(documentsOf(50, 2), 0);
    const early = job.command('reset', ['--yes']);
    expect([await early.exited, early.output()]).toEqual([2, expect.stringMatching(/services are running/)]);
    await job.succeed([...workers, coordinator, ...job.host('ingest')]);
    const first = await job.checkpoint();
    expect(first).toMatchObject({
      done: true,
      counters: { ...expectedCounters(documents, first, 2), passes: 2, skipped: 0 },
    });
    const names = await job.names();
    expect((await source.spans(names.batches)).map(({ low, high }) => high - low)).toEqual([0, 0]);
    expect((await job.store.list('cluster/')).filter(({ key }) => key.includes('transient'))).toEqual([]);

    await job.succeed(job.host('worker', 'coordinator'));
    expect((await job.checkpoint()).version).toBe(first.version);
    job.configure({ training: { passes: 3 } });
    await job.complete();
    expect((await job.checkpoint()).counters).toMatchObject(expectedCounters(documents, first, 3));

    job.configure({ model: { topics: 5 } });
    const [other, unconfirmed] = [...job.host('coordinator'), job.command('reset')];
    expect([await other.exited, await unconfirmed.exited]).toEqual([2, 2]);
    expect(other.output()).toMatch(/model.topics is 4 there and 5 here/);
    expect(unconfirmed.output()).toMatch(/Nothing was removed/);
    await job.store.put('notes.txt', Buffer.from('mine'));
    await job.succeed([job.command('reset', ['--yes'])]);
    expect((await job.store.list('')).map(({ key }) => key)).toEqual(['notes.txt']);
    expect(await source.admin.groups([names.workers, names.ingests])).toEqual([]);
    await expect
      .poll(() =>
        Promise.all([names.batches, names.control, source.topic].map((name) => source.admin.partitionsOf(name))),
      )
      .toEqual([undefined, undefined, 2]);
  });

  test("four workers' statistics are merged into the corpus's own counts of tokens, authors and dates", async () => {
    const [source, passes] = [await newTopic(4), 6];
    // Each partition has words and authors of its own, so that a worker that is lost or counted twice shows.
    const documents = THEMES.flatMap((theme, partition) =>
      documentsOf(500, partition, [theme]).map((each, i) => ({
        ...each,
        author: theme + (i % 3),
        time: 2000 + (i % 5),
      })),
    );
    for (const partition of THEMES.keys())
      await source.send(documents.slice(500 * partition, 500 * (partition + 1)), partition);
    const job = await newJob(source, {
      model: { kind: 'dapper', topics: 4, personas: 2, slice: 'year' },
      training: { passes, heldOutShare: 0 },
      checkpoint: { everySeconds: 60 },
    });
    const workers = job.host('worker', 'worker', 'worker', 'worker');
    const [coordinator] = job.host('coordinator');
    const hasOne = ({ logs }) => logs.findLast(({ msg }) => msg === 'assigned')?.partitions.length === 1;
    await waitFor('a partition for each worker', () => workers.every(hasOne));
    await job.succeed([coordinator, ...workers, ...job.host('ingest')]);

    const checkpoint = await job.checkpoint();
    const { state, lexicon, counters } = checkpoint;
    const { topicCounts, authorClocks, sliceClocks } = state.tensors;
    const timesSeen = ({ data }) => [...data.filter((_, i) => i % 2 === 0)];
    const written = lexicon.authors.map((name) => documents.filter(({ author }) => author === name).length);
    expect(timesSeen(authorClocks)).toEqual(written.map((count) => passes * count));
    expect(timesSeen(sliceClocks)).toEqual(new Array(5).fill(passes * 400));
    expect(counters).toMatchObject({ ...expectedCounters(documents, checkpoint, passes), tokens: passes * 2000 * 20 });
    expectClose([state.meta.scale * sum(topicCounts.data)], [2000 * 20], { relative: 0.01 });
  });

  test('many topics travel sparse, and two workers find the subjects with every token counted', async () => {
    const [source, passes, documents] = [await newTopic(2), 4, manySubjects(230, 3000)];
    await source.send(documents.slice(0, 1500), 0);
    await source.send(documents.slice(1500), 1);
    const job = await newJob(source, {
      model: { kind: 'lda', topics: 300 },
      input: { minDocuments: 1 },
      training: { passes, heldOutShare: 0 },
    });
    await job.succeed(job.host('coordinator', 'ingest', 'worker', 'worker'));
    const checkpoint = await job.checkpoint();
    const { state, lexicon, counters } = checkpoint;
    expect(counters).toMatchObject({ ...expectedCounters(documents, checkpoint, passes), tokens: passes * 3000 * 55 });
    expect([checkpoint.job.model.tempering < 0.8, state.meta.sparsity.active > 0]).toEqual([true, true]);
    expectClose([state.meta.scale * sum(state.tensors.topicCounts.data)], [3000 * 55], { relative: 0.05 });
    const leaders = leadingWords(state.tensors.wordCounts.data, 300, 1).map(([w]) => groupOfWord(lexicon.terms[w]));
    expect(new Set(leaders).size).toBeGreaterThan(0.9 * 230);
  });

  test('a cluster takes over the options of the model that it continues, and resumes without it', async () => {
    const [source, documents] = [await newTopic(1), documentsOf(400, 2)];
    await source.send(documents);
    const job = await newJob(source, { model: { kind: 'lda' }, training: { passes: 1 } });
    const from = join(job.folder, 'base');
    const { info } = await trainOn(documentsOf(400, 1), { kind: 'lda', topics: 4, wordPrior: 0.1 }, from);
    job.configure({ training: { from }, model: { topics: 5 } });
    const [refused] = job.host('coordinator');
    expect([await refused.exited, refused.output()]).toEqual([2, expect.stringMatching(/is 4 in .*model.topics/)]);
    job.configure({ model: { topics: undefined } });
    await job.complete();
    rmSync(from, { recursive: true });
    job.configure({ training: { passes: 2 } });
    await job.complete();
    const checkpoint = await job.checkpoint();
    expect(checkpoint.job.model).toEqual({ kind: 'lda', ...info.options });
    expect(checkpoint.counters).toMatchObject(expectedCounters(documents, checkpoint, 2));
  });

  test('a 20 MB snapshot and a batch above 1 MB pass a broker with default limits, from a start time', async () => {
    const source = await newTopic(2);
    await source.send(documentsOf(100, 1));
    await sleep(5);
    const start = new Date().toISOString();
    const random = new Random(1);
    const terms = Array.from({ length: 50_000 }, (_, i) => i.toString(36));
    const documentOf = (length) => ({ tokens: Array.from({ length }, () => terms[random.below(terms.length)]) });
    const documents = Array.from({ length: 1000 }, () => documentOf(400));
    await source.send(documents);
    const job = await newJob(source, {
      model: { kind: 'lda', topics: 100, batchSize: 300 },
      training: { passes: 1 },
      kafka: { start },
      checkpoint: { everySeconds: 60 },
    });
    const vocabulary = join(job.folder, 'terms.txt');
    writeFileSync(vocabulary, terms.join('\n'));
    job.configure({ input: { vocabulary } });
    const [coordinator] = job.host('coordinator', 'ingest');
    await coordinator.logged(/checkpoint written/);
    const keys = (await job.store.list('cluster/')).map(({ key }) => key);
    expect(keys.some((key) => key.includes('/batches/'))).toBe(true);
    job.host('worker');
    await job.succeed();
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject(expectedCounters(documents, checkpoint));
    expect(Math.max(...Object.values(checkpoint.state.tensors).map(({ data }) => data.byteLength))).toBe(20_000_000);
  });
}
