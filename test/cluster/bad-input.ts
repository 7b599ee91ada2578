import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { metric } from '../support/cluster.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { freePort } from '../support/tools.js';
import { documentsOf, expectedCounters, newJob, newTopic, servers } from './servers.js';

/** The exit code, and what was said beside the log. */
async function outcomeOf(service) {
  const code = await service.exited;
  return [
    code,
    service
      .output()
      .split('\n')
      .filter((line) => line && !line.startsWith('{')),
  ];
}

const oneLine = (code, pattern) => [code, [expect.stringMatching(pattern)]];

export function badInput() {
  test('poison records go to the dead-letter topic with their reasons, and the partition goes on', async () => {
    const source = await newTopic(1);
    const documents = documentsOf(300, 1).map(({ tokens }, i) => ({ text: tokens.join(' '), time: 2000 + (i % 3) }));
    await source.produce([{ value: null }]);
    await source.send([Buffer.from('{"text": "cut sho'), Buffer.from([0xff, 0xfe, 0]), null, { time: 2001 }]);
    await source.send([
      { text: 'rivera', time: 'the day before' },
      { text: 'rivera '.repeat(1000), time: 2001 },
      ...documents,
    ]);
    const deadLetterTopic = `${source.topic}.dead`;
    const job = await newJob(source, {
      model: { kind: 'cdtm', topics: 4 },
      kafka: { maxRecordBytes: 5000, deadLetterTopic },
    });
    const [, ingest] = job.host('coordinator', 'ingest', 'worker');
    await job.accountFor(307);
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(documents, checkpoint), skipped: 7 });
    const letters = (await source.read(deadLetterTopic)).map(({ value }) => JSON.parse(value));
    const reasons = ['malformed', 'unknown-format', 'malformed', 'missing-text', 'bad-time', 'too-large'];
    expect(letters).toMatchObject(
      reasons.map((reason, i) => ({ topic: source.topic, partition: 0, offset: i + 1, reason })),
    );
    // Each is whole, so that it can be mended and published again.
    const whole = letters.map(({ record, recordBase64 }) =>
      recordBase64 ? Buffer.from(recordBase64, 'base64') : Buffer.from(record),
    );
    expect(whole).toEqual((await source.read()).slice(1, 7).map(({ value }) => value));
    expect(await metric(ingest, 'rejected_records_total')).toBe(6);
    expect(await metric(ingest, 'passed_over_records_total', 'tombstone')).toBe(1);
  });

  test('offsets lost to retention stop ingest, until the job says to go on without them', async () => {
    const source = await newTopic(1);
    const documents = documentsOf(500, 1);
    await source.send(documents);
    const job = await newJob(source, { training: { passes: 1 } });
    await job.host('coordinator')[0].logged(/the run is set up/);
    await source.admin.trim(source.topic, [{ partition: 0, offset: 100 }]);
    expect(await outcomeOf(job.command('ingest'))).toEqual(
      oneLine(1, /Offsets 0 to 99 on partition 0 .* kafka.onLostOffsets/),
    );
    job.configure({ kafka: { onLostOffsets: 'skip' } });
    const [ingest] = job.host('ingest');
    expect(await ingest.logged(/removed before they were read/)).toMatchObject({ level: 'error', from: 0, to: 100 });
    expect(await metric(ingest, 'lost_records_total')).toBe(100);
    job.host('worker');
    await job.succeed();
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject(expectedCounters(documents.slice(100), checkpoint));
  });

  test('a coordinator that cannot save gives up when its time to drain is over, and not before', async () => {
    const source = await newTopic(1);
    await source.send(documentsOf(300, 1));
    const proxy = await startFaultProxy(servers.s3.endpoint);
    onTestFinished(proxy.stop);
    const job = await newJob(source, { cluster: { drainSeconds: 600 } }, proxy.env);
    job.host('ingest', 'worker');
    const stopUnsaved = async () => {
      const [coordinator] = job.start('coordinator');
      proxy.decide = () => undefined;
      await coordinator.logged(/training|resuming/);
      await expect.poll(() => metric(coordinator, 'checkpoint_duration_seconds_count')).toBeGreaterThan(0);
      const before = proxy.injected.error ?? 0;
      proxy.decide = ({ method, url }) => (method === 'PUT' && url.includes('/checkpoints/') ? 'error' : undefined);
      await source.send(documentsOf(100, 2 + before));
      await expect.poll(() => proxy.injected.error ?? 0).toBeGreaterThan(before);
      coordinator.child.kill('SIGTERM');
      await coordinator.logged(/draining/);
      return coordinator;
    };
    const patient = await stopUnsaved();
    proxy.decide = () => undefined;
    expect(await patient.exited).toBe(0);

    job.configure({ cluster: { drainSeconds: 0.01 } });
    await source.send(documentsOf(100, 9));
    const hasty = await stopUnsaved();
    proxy.decide = ({ method, url }) => (method === 'PUT' && url.includes('/checkpoints/') ? sleep(5000) : undefined);
    expect([await hasty.exited, hasty.output()]).toEqual([
      1,
      expect.stringMatching(/could not finish its work in time/),
    ]);
  });

  test('each wrong setting ends the service with one line', async () => {
    const source = await newTopic(1);
    const careless = await startFaultProxy(servers.s3.endpoint, ({ headers }) => {
      for (const name of ['if-match', 'if-none-match']) delete headers[name];
    });
    onTestFinished(careless.stop);
    const cases = [
      [
        'worker',
        { kafka: { brokers: [`127.0.0.1:${await freePort()}`] } },
        1,
        /Cannot reach Kafka at 127.0.0.1:\d+.*kafka.brokers/,
      ],
      ['ingest', { checkpoint: { location: 's3://no-such-bucket/job' } }, 2, /no-such-bucket/],
      ['coordinator', {}, 1, /ignores conditional writes/, careless.env],
      ['coordinator', { kafka: { topic: 'no-such-topic' } }, 2, /no topic no-such-topic/],
      ['coordinator', { training: { passes: 1 } }, 2, /has no records/],
      ['ingest', { kafka: { deadLetterTopic: source.topic } }, 2, /deadLetterTopic.*must differ from kafka.topic/],
      ['stream-scores', {}, 2, /no scores.topic/],
      ['stream-scores', { scores: { topic: source.topic } }, 2, /scores.topic must differ/],
      ['coordinator', { kafka: { createTopics: false } }, 2, /Create these.*\.batches \(partitions=1.*retention.ms=-1/],
    ];
    const outcomes = cases.map(async ([name, changes, , , env]) => {
      const job = await newJob(source, changes, env);
      return outcomeOf(env || name === 'worker' ? job.command(name) : job.host(name)[0]);
    });
    expect(await Promise.all(outcomes)).toEqual(cases.map(([, , code, pattern]) => oneLine(code, pattern)));
  });
}
