// Three brokers with replication 3 and min.insync.replicas 2, and MinIO.
import { beforeAll, describe, expect, test } from 'vitest';
import { hasKafka, OWN_BROKERS } from '../support/kafka-broker.js';
import { findTool, waitFor } from '../support/tools.js';
import { allInSync, rollBrokers, withFrozenBroker } from './broker-harms.js';
import { faults } from './faults.js';
import { documentsOf, expectedCounters, newJob, newTopic, servers, startServers, withAdmin } from './servers.js';

const hasServers = !OWN_BROKERS && (await hasKafka()) && (await findTool('minio'));

describe.skipIf(!hasServers)('on three brokers and MinIO', () => {
  beforeAll(() => startServers(3));

  test('through a rolling restart and a frozen first broker, publish and a job count each record once', async () => {
    const source = await newTopic(3);
    const job = await newJob(source, { kafka: { brokers: servers.kafka.brokers.slice(0, 1) } });
    const publish = job.command('publish', ['-'], {}, 'pipe');
    const documents = [];
    // Each is more than a chunk, so that it is sent at once.
    const feed = () => {
      const more = documentsOf(1100, documents.length).map(({ tokens }, i) => ({
        id: `d${documents.length + i}`,
        text: tokens.join(' '),
      }));
      documents.push(...more);
      publish.child.stdin.write(
        more.map((each) => `${JSON.stringify({ ...each, padding: ' '.repeat(2000) })}\n`).join(''),
      );
    };
    feed();
    const services = job.host('coordinator', 'ingest', 'worker');
    await job.accountFor(500);
    // Each waits until the job has learned what was published while the broker was away.
    const goOn = async () => {
      const before = documents.length;
      feed();
      await job.accountFor(before);
    };
    const feeding = setInterval(feed, 3000);
    try {
      await rollBrokers(goOn);
      await withFrozenBroker(goOn);
    } finally {
      clearInterval(feeding);
    }
    publish.child.stdin.end();
    await job.succeed([publish]);
    await job.accountFor(documents.length);
    expect(services.map(({ code }) => code)).toEqual([undefined, undefined, undefined]);
    const stored = await Promise.all([0, 1, 2].map((partition) => source.read(source.topic, partition)));
    for (const [partition, records] of stored.entries()) {
      const own = documents.filter((_, i) => i % 3 === partition);
      expect(records.map(({ value }) => JSON.parse(value).id)).toEqual(own.map(({ id }) => id));
    }
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(documents, checkpoint), skipped: 0 });
  });

  test("a job starts while a broker is down and another topic is offline, and its topics have the source's replicas", async () => {
    const [source, documents] = [await newTopic(2), documentsOf(500, 1)];
    await source.send(documents);
    const topics = [{ topic: 'unrelated', replicaAssignment: [{ partition: 0, replicas: [1] }] }];
    await withAdmin((admin) => admin.createTopics({ topics, waitForLeaders: false }));
    const [node] = servers.kafka.nodes;
    await node.kill();
    await waitFor(
      'it to be offline',
      async () => (await source.admin.describe('unrelated'))?.partitions[0].leader === -1,
    );
    const job = await newJob(source, { training: { passes: 1 } });
    await job.complete();
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject(expectedCounters(documents, checkpoint));
    const { batches, updates, control, deadLetters } = await job.names();
    const described = await Promise.all(
      [batches, updates, control, deadLetters].map((name) => source.admin.describe(name)),
    );
    expect(described.map(({ partitions }) => partitions[0].replicas)).toEqual([3, 3, 3, 3]);
    const fresh = await newTopic(1);
    expect((await fresh.admin.describe(fresh.topic)).partitions[0].replicas).toBe(3);
    if (process.env.VARISTREAM_TEST_FAULTS) await node.start().then(() => allInSync());
  });

  describe.runIf(process.env.VARISTREAM_TEST_FAULTS)('faults', faults);
});
