// Jobs that a release was killed in, with their objects and topics put back, go on under today's code.
import { expect, test } from 'vitest';
import { Writer } from '#shared/kafka/writer';
import { RUN_KEY } from '#shared/transport/run';
import { releasedJobs } from '../compatibility/releases.js';
import { briefShapeOf } from '../compatibility/shape.js';
import { newJob, newTopic } from './servers.js';

/** Nats a word or a row. The order of updates varies, and a stream's score is that of its last few rows. */
const TOLERANCE = 0.25;

/** Each value returns to its offset: what was trimmed is filled in, and trimmed again. */
async function restoreTopic({ brokers, admin }, topic, partitions) {
  await admin.ensure([{ topic, partitions: partitions.length, config: {} }]);
  const writer = new Writer(brokers, { idempotent: true });
  for (const [partition, { low, values }] of partitions.entries()) {
    const all = [...new Array(low).fill('AA=='), ...values].map((value) => Buffer.from(value, 'base64'));
    const isSource = topic === brokers.options.topic;
    for (const some of isSource ? [all] : all.map((value) => [value]))
      await writer.send(
        topic,
        some.map((value) => ({ partition, value })),
      );
    if (low > 0) await admin.trim(topic, [{ partition, offset: low }]);
  }
}

export function jobsOfReleases() {
  test.concurrent.for(releasedJobs('cluster'))('$name resumes with exact counts', async ({ read }, context) => {
    const { job: settings, objects, topics, later, records, stopped, expected } = read();
    const { topic } = settings.kafka;
    const source = await newTopic(0, { context, kafka: { topic } });
    await Promise.all(Object.entries(topics).map(([name, partitions]) => restoreTopic(source, name, partitions)));
    const job = await newJob({ topic, context }, { ...settings, checkpoint: { everySeconds: 0.5 } });
    for (const [key, bytes] of Object.entries(objects)) await job.store.put(key, Buffer.from(bytes, 'base64'));

    // The topic was made again, so it has the recorded offsets under new ids.
    const run = JSON.parse(Buffer.from(objects[RUN_KEY], 'base64'));
    const { clusterId, topicId } = await source.admin.describe(topic);
    if (run.topicIdentity)
      await job.store.put(RUN_KEY, Buffer.from(JSON.stringify({ ...run, topicIdentity: { clusterId, topicId } })));

    const [coordinator] = job.host('coordinator', 'ingest', 'worker');
    expect(await coordinator.logged(/resuming/)).toMatchObject({ step: stopped.step, documents: stopped.documents });
    if (settings.training.passes) await job.succeed();
    else {
      const writer = new Writer(source.brokers, { idempotent: true });
      const messages = [...later, { partition: 0, value: '{"cut sho' }];
      await writer.send(
        topic,
        messages.map(({ partition, value }) => ({ partition, value: Buffer.from(value) })),
      );
      await job.accountFor(records.length + 1);
      await job.drain();
      expected.counters.skipped++;
      const [before, now] = (await source.read((await job.names()).deadLetters)).map(({ value }) => JSON.parse(value));
      expect(briefShapeOf(now)).toEqual(expect.arrayContaining(briefShapeOf(before)));
    }
    const { counters, history } = await job.checkpoint();
    // How rows fall into rounds varies from run to run.
    const { step: _, replayedDocuments: __, tokens, ...exact } = expected.counters;
    expect(counters).toMatchObject(settings.training.passes ? { ...exact, tokens } : exact);
    expect(history.at(-1).heldOutScore).toBeGreaterThan(expected.score - TOLERANCE);
  });
}
