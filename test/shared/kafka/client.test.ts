import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { createServer } from 'node:net';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { checkJob, loadJob } from '#shared/config/load';
import { Brokers } from '#shared/kafka/brokers';
import { parseAddress, Sockets, seedOf } from '#shared/kafka/client';
import { layRecords, readRecords, sealRecords } from '#shared/kafka/record-batch';
import { mskToken } from '#shared/kafka/tokens';
import { crc32c } from '#shared/kafka/wire';

const require = createRequire(import.meta.url);
const kafkaOf = (kafka) => checkJob({ model: 'lda', kafka: { topic: 't', brokers: ['a:1'], ...kafka } }).kafka;

test('a record batch is what kafkajs decodes, reads back, and is refused when a byte is damaged', async () => {
  const [Decoder, decode, theirCrc] = ['decoder', 'recordBatch/v0/decoder', 'recordBatch/crc32C'].map((path) =>
    require(`kafkajs/src/protocol/${path}`),
  );
  const bytes = fc.uint8Array({ maxLength: 300, size: 'max' }).map((each) => Buffer.from(each));
  const messages = fc.array(
    fc.record({ key: fc.option(bytes), value: bytes, timestamp: fc.integer({ min: 0, max: 2 ** 42 }) }),
    {
      minLength: 1,
      maxLength: 80,
      size: 'max',
    },
  );
  await fc.assert(
    fc.asyncProperty(messages, async (given) => {
      const batches = sealRecords(layRecords(given));
      const reply = { partition: 0, aborted: [], batches };
      const plain = ({ records }) =>
        records.map(({ key, value, timestamp }) => [key?.toString('hex'), value.toString('hex'), Number(timestamp)]);
      expect(crc32c(given[0].value)).toBe(theirCrc(given[0].value));
      expect(plain(await decode(new Decoder(batches)))).toEqual(plain({ records: given }));
      expect(plain(await readRecords(reply, 0))).toEqual(plain({ records: given }));
      batches[batches.length - 2] ^= 1;
      await expect(readRecords(reply, 0)).rejects.toThrow(/damaged/);
    }),
    { seed: 1, numRuns: 20 },
  );
});

test.each([
  [{ brokers: 'a:9092, b:9092' }, { brokers: ['a:9092', 'b:9092'], tls: false }],
  [
    { brokers: ['SASL_SSL://host:9092'], sasl: 'SCRAM-SHA-512' },
    { brokers: ['host:9092'], tls: true, sasl: 'scram-sha-512' },
  ],
  [{ brokers: ['[::1]:9092'] }, { brokers: ['[::1]:9092'] }],
  [{ sasl: 'AWS_MSK_IAM' }, { sasl: 'aws-msk-iam', tls: true }],
])('%j is taken as other clients take it', (given, expected) => {
  expect(kafkaOf(given)).toMatchObject(expected);
});

test.each([
  [{ brokers: 'host' }, /^kafka.brokers: write a broker as host:port/],
  [{ schemaRegistry: { uri: 'http://a' } }, /^kafka.schemaRegistry.uri is no setting. Did you mean schemaRegistry.url/],
  [{ schemaRegistry: { url: 'registry:8081' } }, /^kafka.schemaRegistry.url: write one URL/],
  [{ schemaRegistry: 'http://a' }, /^kafka.schemaRegistry must hold keys/],
])('%j is refused by name', (given, message) => {
  expect(() => kafkaOf(given)).toThrow(message);
});

test('settings inside others have variables too', async () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('VARISTREAM_KAFKA_SCHEMA_REGISTRY_PASSWORD', 'secret');
  vi.stubEnv('VARISTREAM_KAFKA_TOPIC_CONFIG', 'cleanup.policy=compact,delete,retention.ms=5');
  const { kafka } = await loadJob(undefined, {
    model: 'lda',
    kafka: { topic: 't', brokers: 'a:1', schemaRegistry: { url: 'http://a' } },
  });
  expect(kafka).toMatchObject({
    schemaRegistry: { url: 'http://a', password: 'secret' },
    topicConfig: { 'cleanup.policy': 'compact,delete', 'retention.ms': '5' },
  });
});

test("an IPv6 address survives kafkajs' split at the colon", async () => {
  const server = createServer((socket) => socket.end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const [host, port] = seedOf(parseAddress(`[::ffff:127.0.0.1]:${server.address().port}`)).split(':');
  const socket = new Sockets().factory({ host, port: Number(port), onConnect() {} });
  const outcome = await once(socket, 'connect').then(
    () => socket.remoteAddress,
    (error) => error.address,
  );
  socket.destroy();
  server.close();
  expect(outcome).toBe('::ffff:127.0.0.1');
});

test('a broker that still believes an old leader is not believed, and another is asked first', () => {
  const brokers = new Brokers(kafkaOf({ brokers: 'a:1,b:1' }));
  const [a, b] = brokers.addresses();
  const metadata = (epoch) => ({
    topicId: 'id',
    nodes: new Map([[3, { host: 'c', port: 1 }]]),
    partitions: [{ epoch }],
  });
  brokers.hear(a, 't', metadata(2));
  expect(() => brokers.hear(a, 't', metadata(1))).toThrow(/behind the others/);
  expect(brokers.addresses()).toEqual([b, a, { host: 'c', port: 1 }]);
});

test("an MSK token is a Signature Version 4 URL for the broker's region", async () => {
  const { value } = await mskToken(
    ['b-1.news.abc.c2.kafka.eu-west-1.amazonaws.com:9098'],
    new Date('2024-03-08T12:00:00Z'),
  );
  const url = new URL(Buffer.from(value, 'base64url').toString());
  const { 'X-Amz-Signature': signature, 'User-Agent': _, ...signed } = Object.fromEntries(url.searchParams);
  const scope = '20240308/eu-west-1/kafka-cluster/aws4_request';
  expect([url.origin, signed]).toMatchObject([
    'https://kafka.eu-west-1.amazonaws.com',
    { Action: 'kafka-cluster:Connect', 'X-Amz-Credential': `test/${scope}` },
  ]);
  const digest = (text) => createHash('sha256').update(text).digest('hex');
  const query = Object.keys(signed)
    .sort()
    .map((name) => `${name}=${encodeURIComponent(signed[name])}`);
  const request = ['GET', '/', query.join('&'), `host:${url.host}\n`, 'host', digest('')].join('\n');
  const steps = [...scope.split('/'), ['AWS4-HMAC-SHA256', '20240308T120000Z', scope, digest(request)].join('\n')];
  expect(signature).toBe(
    steps.reduce((key, step) => createHmac('sha256', key).update(step).digest(), 'AWS4test-only').toString('hex'),
  );
});
