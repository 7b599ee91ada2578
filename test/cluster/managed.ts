// What managed and older brokers do: tokens, forbidden settings, fewer versions, and connections that drop.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { InputError } from '#shared/errors';
import { ACCOUNT, OWN_BROKERS } from '../support/kafka-broker.js';
import { API, startRelay } from '../support/kafka-relay.js';
import { startTokenEndpoint } from '../support/stand-ins.js';
import { documentsOf, expectedCounters, newJob, newTopic, servers } from './servers.js';

async function relayWith(habits) {
  const relay = await startRelay(servers.kafka.relayed, habits);
  onTestFinished(relay.stop);
  return { ...relay, kafka: { brokers: [servers.kafka.relayed.address] } };
}

async function oauthWith(seconds, more = {}) {
  const endpoint = await startTokenEndpoint(ACCOUNT, seconds);
  onTestFinished(endpoint.stop);
  const { securedBrokers, caFile } = servers.kafka;
  const oauth = {
    tokenUrl: `${endpoint.url}/token`,
    scope: 'kafka',
    extensions: { logicalCluster: 'one' },
    ...more.oauth,
  };
  return {
    endpoint,
    kafka: { brokers: `SASL_SSL://${securedBrokers[0]}`, caFile, sasl: 'OAUTHBEARER', ...ACCOUNT, ...more, oauth },
  };
}

export function managedServices() {
  describe.skipIf(OWN_BROKERS)('behind a relay', () => {
    test('a job runs where segment.bytes is refused and only old versions are spoken, with its own topic settings', async () => {
      const [source, documents] = [await newTopic(2), documentsOf(400, 1)];
      await source.send(documents);
      const { seen, kafka } = await relayWith({
        forbidden: 'segment.bytes',
        newest: { [API.fetch]: 6, [API.metadata]: 5, [API.produce]: 5 },
      });
      const job = await newJob(source, {
        training: { passes: 1 },
        kafka: { ...kafka, topicConfig: { 'retention.ms': 7_200_000 } },
      });
      await job.complete();
      const checkpoint = await job.checkpoint();
      expect(checkpoint.counters).toMatchObject(expectedCounters(documents, checkpoint));
      expect([...seen].filter((call) => call.startsWith(`${API.fetch}/`))).toEqual([`${API.fetch}/6`]);
      expect(await source.admin.setting((await job.names()).batches, 'retention.ms')).toBe('7200000');
      expect(await job.processes[0].logged(/refused some settings/)).toMatchObject({ settings: ['segment.bytes'] });
    });

    test.each([4, 5, 7, 8, 10])('Fetch version %i is read', async (version) => {
      const source = await newTopic(1, await relayWith({ newest: { [API.fetch]: version } }));
      await source.send([1, 2, 3]);
      expect((await source.read()).map(({ value }) => String(value))).toEqual(['1', '2', '3']);
    });

    test('records whose acknowledgement is lost are stored once', async () => {
      let replies = 0;
      const source = await newTopic(
        2,
        await relayWith({ losesReply: (key) => key === API.produce && replies++ % 3 !== 2 }),
      );
      for (let i = 0; i < 8; i += 2) await source.send([i, i + 1]);
      expect(replies).toBe(12);
      expect((await source.read()).map(({ value }) => Number(value))).toEqual([0, 2, 4, 6]);
    });
  });

  describe.skipIf(OWN_BROKERS)('OAUTHBEARER', () => {
    test('one token serves all connections, and is renewed when it has run out', async () => {
      const { endpoint, kafka } = await oauthWith(4);
      const source = await newTopic(1, { kafka });
      await source.send(['first']);
      const early = endpoint.issued;
      await sleep(4200);
      await source.send(['second']);
      expect((await source.read()).map(({ value }) => JSON.parse(value))).toEqual(['first', 'second']);
      expect(endpoint.issued).toBeGreaterThan(early);
    });

    test.each([
      [{ password: 'not-the-password' }, /gave "test" no token \(invalid_client\)/],
      [{ oauth: { scope: 'another' } }, /refused the login of "test".*insufficient_scope.*kafka.oauth/],
      [{ sasl: 'AWS_MSK_IAM' }, /refused the AWS identity/],
    ])('%o is refused with the cure', async (more, message) => {
      const error = await newTopic(1, await oauthWith(60, more)).catch((thrown) => thrown);
      expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(message)]);
      expect(error.message).not.toMatch(/not-the-password|test-only|eyJ/);
    });
  });
}
