// `stream-scores`: a score for every record, equal to that of `score` at its version.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Scorer } from '#services/scorer/scorer';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { CheckpointWriter } from '#shared/checkpoint/write';
import { Random } from '#shared/math/random';
import { metric } from '../support/cluster.js';
import { OWN_BROKERS } from '../support/kafka-broker.js';
import { waitFor } from '../support/tools.js';
import { trainOn } from '../support/training.js';
import { committedOffsets, documentsOf, newJob, newTopic } from './servers.js';

const textsOf = (length, seed) =>
  documentsOf(length, seed).map(({ tokens }, i) => ({ id: `${seed}-${i}`, body: tokens.join(' ') }));

/** A job with no trainer. `swap` makes one of two models its latest checkpoint, and remembers that version's scorer. */
async function scoringJob(source, changes = {}) {
  const topic = `${source.topic}.scores`;
  const job = await newJob(source, { scores: { topic }, cluster: { sessionSeconds: OWN_BROKERS ? 6 : 3 }, ...changes });
  const [scorers, models] = [new Map(), []];
  for (const topics of [3, 4]) {
    await trainOn(textsOf(200, topics), { kind: 'lda', topics }, join(job.folder, `${topics}`));
    models.push(await loadCheckpoint(join(job.folder, `${topics}`)));
  }
  const writer = await CheckpointWriter.open(job.store, { keep: 50 });
  const swap = async () => {
    const checkpoint = models[scorers.size % 2];
    scorers.set((await writer.write(checkpoint)).version, new Scorer(checkpoint));
  };
  const scores = async () => {
    const partitions = Array.from(
      { length: (await source.admin.partitionsOf(topic)) ?? 0 },
      (_, partition) => partition,
    );
    const read = async (partition) =>
      (await source.read(topic, partition)).map(({ key, value }) => ({
        key: key?.toString(),
        partition,
        line: JSON.parse(value),
      }));
    return (await Promise.all(partitions.map(read))).flat();
  };
  return Object.assign(job, { swap, scorers, scores, group: `test.scores.${source.topic}.${topic}` });
}

export function streamScores() {
  test('killed at random and across swaps, replicas leave no record without its score', async () => {
    const source = await newTopic(3);
    const job = await scoringJob(source);
    const [random, sent] = [new Random(1), [[], [], []]];
    const feed = async (seed) => {
      const messages = textsOf(600, seed).map((record, i) => ({
        partition: i % 3,
        key: record.id,
        value: i % 100 ? JSON.stringify(record) : '{"cut',
      }));
      for (const message of messages) sent[message.partition].push(message);
      await source.produce(messages);
    };
    await job.swap();
    job.start('stream-scores', 'stream-scores');
    for (let turn = 0; turn < 4; turn++) {
      const victim = job.running()[0];
      await victim.logged(/scoring from/);
      await feed(10 + turn);
      await sleep(random.below(400));
      await Promise.all([victim.stop('SIGKILL'), job.swap()]);
      job.start('stream-scores');
    }
    await Promise.all(job.running().map((each) => each.logged(/scoring from/)));
    await feed(20);
    await expect.poll(() => committedOffsets(job.group, source.topic)).toEqual(sent.map(({ length }) => length));
    await job.drain();

    const scores = await job.scores();
    expect(new Set(scores.map(({ line }) => JSON.stringify(line.source))).size).toBe(3000);
    expect(new Set(scores.map(({ line }) => line.version)).size).toBeGreaterThan(1);
    for (const [version, scorer] of job.scorers) {
      const own = scores.filter(({ line }) => line.version === version);
      const messages = own.map(({ line: { source } }) => sent[source.partition][source.offset]);
      const { results } = await scorer.scoreRecords(
        messages.map(({ value }) => (value === '{"cut' ? { body: '' } : JSON.parse(value))),
      );
      const expected = messages.map(({ key, value, partition }, i) => ({
        key,
        partition,
        line: {
          ...(value === '{"cut'
            ? { id: expect.any(String), error: expect.stringMatching(/not valid JSON/) }
            : results[i]),
          version,
          source: { topic: source.topic, partition, offset: own[i].line.source.offset },
        },
      }));
      expect(own).toEqual(expected);
    }
  });

  test('a renamed text column is followed, and records with none get an error', async () => {
    const source = await newTopic(1);
    const job = await scoringJob(source);
    await job.swap();
    job.host('stream-scores');
    const [{ body }] = textsOf(1, 1);
    for (const [i, column] of ['body', 'content', 'unheard'].entries()) {
      await source.send([{ [column]: body }]);
      await expect.poll(job.scores).toHaveLength(i + 1);
    }
    const [before, renamed, lost] = (await job.scores()).map(({ line }) => line);
    expect([renamed.topics, lost.error]).toEqual([before.topics, 'the record has no "body"']);
  });

  test('from the latest offset it waits for a model, is ready with one, and drains with nothing to repeat', async () => {
    const source = await newTopic(2);
    await source.send(textsOf(10, 1));
    const job = await scoringJob(source, { kafka: { start: 'latest' } });
    await source.admin.ensure([{ topic: job.job.scores.topic, partitions: 5, config: {} }]);
    const [first] = job.host('stream-scores');
    await first.logged(/scoring from/);
    expect((await first.get('/readyz')).status).toBe(503);
    await source.produce(
      [...textsOf(20, 2), { other: 1 }].map((record, i) => ({
        key: `k${i % 4}`,
        value: JSON.stringify(record),
        partition: i % 2,
      })),
    );
    await job.drain();

    const [second] = job.host('stream-scores');
    await job.swap();
    await waitFor('the scores', async () => (await metric(second, 'scorer_documents_total')) === 21);
    expect([(await second.get('/readyz')).status, await metric(second, 'scores_lag_records')]).toEqual([200, 0]);
    await job.drain();
    expect(await committedOffsets(job.group, source.topic)).toEqual([16, 15]);
    const scores = await job.scores();
    expect(
      scores
        .map(({ line }) => line.id)
        .filter((id) => id.includes('-'))
        .sort(),
    ).toEqual(
      textsOf(20, 2)
        .map(({ id }) => id)
        .sort(),
    );
    expect(new Set(scores.map(({ key, partition }) => `${key} ${partition}`)).size).toBe(4);
  });
}
