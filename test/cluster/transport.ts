import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { InputError } from '#shared/errors';
import { Brokers } from '#shared/kafka/brokers';
import { Group } from '#shared/kafka/group';
import { kafkajs } from '#shared/kafka/kafkajs';
import { Reader } from '#shared/kafka/reader';
import { withRetries } from '#shared/service/retry';
import { ACCOUNT, OWN_BROKERS } from '../support/kafka-broker.js';
import { onPath, waitFor } from '../support/tools.js';
import { clientOf, newTopic, servers } from './servers.js';

const texts = (records) => records.map(({ value }) => value?.toString() ?? null);

function producerOf({ brokers }, options = {}) {
  const producer = clientOf().producer({
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    retry: { retries: 10 },
    ...options,
  });
  brokers.closeWithMe({ close: () => producer.disconnect() });
  return producer.connect().then(() => producer);
}

export function transport() {
  const kcat = onPath('kcat');

  test.skipIf(!kcat).each(['gzip', 'snappy', 'lz4', 'zstd'])(
    'records that kcat compressed with %s are read',
    async (codec) => {
      const source = await newTopic(1);
      const lines = Array.from({ length: 3000 }, (_, i) =>
        JSON.stringify({ text: `döcument ${i} ${'word '.repeat(i % 90)}` }),
      );
      execFileSync(kcat, ['-P', '-b', servers.kafka.brokers[0], '-t', source.topic, '-z', codec], {
        input: lines.join('\n'),
      });
      expect(texts(await source.read())).toEqual(lines);
      // One small fetch brings all only if the broker really holds it compressed.
      const [fetched] = await new Reader(source.brokers, source.topic).fetch([{ partition: 0, offset: 0 }], 0, 150_000);
      expect(fetched.records).toHaveLength(lines.length);
    },
  );

  test('keys, headers and null values do not disturb reading, from any offset', async () => {
    const source = await newTopic(1);
    const messages = [
      { key: 'k', value: 'first', headers: { a: 'b' } },
      { value: null },
      { value: '' },
      { value: 'last', timestamp: '5' },
    ];
    await (await producerOf(source)).send({ topic: source.topic, messages });
    const reader = new Reader(source.brokers, source.topic);
    expect(texts(await source.read())).toEqual(['first', null, '', 'last']);
    expect(await reader.fetchOne({ partition: 0, offset: 3 })).toMatchObject({
      records: [{ offset: 3 }],
      next: 4,
      end: 4,
    });
  });

  test('aborted transactions are left out, even where they overlap', async () => {
    const source = await newTopic(1);
    const { topic } = source;
    const producers = await Promise.all(
      [0, 1, 2].map((i) => producerOf(source, { transactionalId: `${topic}-${i}`, idempotent: true })),
    );
    const open = await Promise.all(producers.map((producer) => producer.transaction()));
    for (const turn of [0, 1])
      for (const [i, each] of open.entries()) await each.send({ topic, messages: [{ value: `${i}.${turn}` }] });
    await open[1].abort();
    await open[2].commit();
    await open[0].abort();
    await waitFor('the markers', async () => (await source.spans())[0].high === 9);
    expect(texts(await source.read())).toEqual(['2.0', '2.1']);
  });

  test('an offset that retention has removed is reported, not skipped', async () => {
    const source = await newTopic(1);
    await source.send([1, 2, 3]);
    await source.admin.trim(source.topic, [{ partition: 0, offset: 2 }]);
    const fetched = await new Reader(source.brokers, source.topic).fetchOne({ partition: 0, offset: 1 });
    expect(fetched).toMatchObject({ outOfRange: true, records: [], next: 1 });
    expect(await source.spans()).toEqual([{ low: 2, high: 3 }]);
  });

  test('a group shares the partitions out, and takes back those of a member that leaves', async () => {
    const source = await newTopic(2);
    const { topic } = source;
    // As in the services: a new broker refuses the first joins, while it loads its groups.
    const policy = { outageMs: 60_000, givesUp: () => false, failed() {}, ended() {} };
    const brokers = new Brokers(source.brokers.options, withRetries(policy));
    await brokers.retry(async () => undefined);
    const settings = { groupId: topic, topic, sessionSeconds: 6 };
    const members = [0, 1, 2].map(() => new Group(brokers, settings, { assigned() {}, failed: expect.unreachable }));
    const shares = () => members.map(({ partitions }) => String(partitions)).sort();
    await waitFor('one partition each, and one standby', () => shares().join('|') === '|0|1');
    await Promise.all(members.splice(1).map((member) => member.close()));
    await waitFor('the last member to have both', () => shares()[0] === '0,1');
    await brokers.close();
  });

  const secured = (more) => ({
    kafka: { brokers: servers.kafka.securedBrokers, tls: true, caFile: servers.kafka.caFile, ...ACCOUNT, ...more },
  });

  test.skipIf(OWN_BROKERS).each(['plain', 'scram-sha-256', 'scram-sha-512'])(
    'TLS with SASL %s writes and reads',
    async (sasl) => {
      const source = await newTopic(1, secured({ sasl }));
      await source.send(['secret']);
      expect(texts(await source.read())).toEqual(['"secret"']);
    },
  );

  test.skipIf(OWN_BROKERS).each([
    [{ sasl: 'plain', password: 'not-the-password' }, /refused the login of "test"/],
    [{ sasl: 'scram-sha-512', password: 'not-the-password' }, /refused the login of "test"/],
    [{ sasl: 'plain', caFile: undefined }, /not trusted.*kafka.caFile/],
    [{ sasl: undefined }, /SASL needs all of/],
  ])('%o is refused with the cure', async (more, message) => {
    const error = await newTopic(1, secured(more)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
    expect(error.message).not.toContain('not-the-password');
  });
}
