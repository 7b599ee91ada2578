// Topics as people have them: framed, wrapped, compacted, or plain text.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import avro from 'avsc';
import protobuf from 'protobufjs';
import { expect, onTestFinished, test } from 'vitest';
import { infoOf } from '#services/scorer/views';
import { metric } from '../support/cluster.js';
import { framed, startRegistry } from '../support/stand-ins.js';
import { waitFor } from '../support/tools.js';
import { documentsOf, expectedCounters, newJob, newTopic } from './servers.js';

const DAY_MS = 86_400_000;
/** Days since 1970, in March 2024. */
const rows = documentsOf(300, 1).map(({ tokens }, i) => ({
  body: tokens.join(' '),
  user: `u${i % 6}`,
  date: 19_790 + (i % 9),
}));
const plain = rows.map((row) => ({ ...row, date: new Date(row.date * DAY_MS).toISOString() }));
const model = { kind: 'dapper', topics: 4, personas: 2 };

const AVRO = {
  type: 'record',
  name: 'Post',
  fields: [
    { name: 'body', type: 'string' },
    { name: 'user', type: ['null', 'string'] },
    { name: 'date', type: { type: 'int', logicalType: 'date' } },
  ],
};
const LATER_AVRO = { ...AVRO, fields: [{ name: 'likes', type: 'long', default: 0 }, ...AVRO.fields] };
const PROTO = `syntax = "proto3"; import "google/protobuf/timestamp.proto";
  message Other { int32 x = 1; } message Post { string body = 1; string user = 2; google.protobuf.Timestamp date = 3; }`;
const CONNECT_ROW = { type: 'struct', fields: [{ field: 'date', type: 'int32', name: 'io.debezium.time.Date' }] };
const CONNECT = { type: 'struct', fields: ['before', 'after'].map((field) => ({ ...CONNECT_ROW, field })) };
const change = (op, before, after) => ({ before, after, op, source: { connector: 'postgresql' } });

function avroValues(registry) {
  const [first, later] = [AVRO, LATER_AVRO].map((schema) => [
    registry.register('AVRO', schema),
    avro.Type.forSchema(schema),
  ]);
  return rows.map((row, i) => {
    const [id, type] = i < rows.length / 2 ? first : later;
    return framed(id, type.toBuffer(row));
  });
}

/** Beside its rows, a table's log has an update that changes nothing we read, and a delete with its tombstone. */
function changeLog(wrap) {
  const noise = [change('u', rows[0], { ...rows[0], likes: 1 }), change('d', rows[1], null)];
  return [...[...rows.map((row, i) => change(i % 2 ? 'c' : 'r', null, row)), ...noise, ...noise].map(wrap), null];
}

const VALUES = {
  'bare JSON': () => plain.map((row) => JSON.stringify(row)),
  'framed JSON, with no registry': () => plain.map((row) => framed(7, JSON.stringify(row))),
  'Avro whose schema changes': avroValues,
  Protobuf(registry) {
    const root = protobuf.Root.fromJSON(protobuf.common.get('google/protobuf/timestamp.proto'));
    const [id, post] = [registry.register('PROTOBUF', PROTO), protobuf.parse(PROTO, root).root.lookupType('Post')];
    return rows.map((row) =>
      framed(id, [2, 2], post.encode({ ...row, date: { seconds: row.date * 86_400 } }).finish()),
    );
  },
  'Debezium with schemas': () => changeLog((payload) => JSON.stringify({ schema: CONNECT, payload })),
  'Debezium without': () => changeLog((payload) => JSON.stringify(payload)),
};

async function registryFor(context) {
  const account = { username: 'reader', password: 'registry-secret' };
  const registry = await startRegistry(account);
  context.onTestFinished(registry.stop);
  return Object.assign(registry, { settings: { schemaRegistry: { url: registry.url, ...account } } });
}

export function formats() {
  test.concurrent.for(Object.keys(VALUES))('%s gives the same checksum, authors and dates', async (name, context) => {
    const [source, registry] = [await newTopic(1, { context }), await registryFor(context)];
    const values = VALUES[name](registry);
    await source.produce(values.map((value) => ({ value })));
    const job = await newJob(source, {
      model,
      training: { passes: 1 },
      kafka: /no registry/.test(name) ? {} : registry.settings,
    });
    await job.complete();
    const checkpoint = await job.checkpoint();
    const skipped = values.length - rows.length;
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(plain, checkpoint), skipped });
    const { authors, details, warnings } = infoOf(checkpoint);
    expect([authors, details.from, details.until]).toEqual([6, plain[0].date, '2024-03-17T00:00:00.000Z']);
    expect(await source.read((await job.names()).deadLetters)).toEqual([]);
    const said = job.processes[0].logs.flatMap(({ warning }) => warning ?? []).slice(-1);
    const wanted = skipped > 0 ? [expect.stringMatching(/^5 records .* 5 were tombstones, deletes or updates/)] : [];
    expect([warnings ?? [], said]).toEqual([wanted, wanted]);
    expect(job.processes.map(({ output }) => output()).join() + JSON.stringify(checkpoint.job)).not.toContain(
      'registry-secret',
    );
  });

  test('plain text takes its time, author and id from the record, in a compacted topic with tombstones', async () => {
    const config = { 'cleanup.policy': 'compact', 'segment.ms': '1', 'min.cleanable.dirty.ratio': '0' };
    const source = await newTopic(1, { config });
    const messageOf = ({ body, user, date }, i) => ({
      key: `k${i}`,
      value: body,
      timestamp: String(date * DAY_MS),
      headers: { by: user },
    });
    await source.produce(rows.slice(0, 50).map((row, i) => messageOf({ ...row, body: 'outdated' }, i)));
    await source.produce([...rows.map(messageOf), { key: 'gone', value: null }]);
    await source.produce([{ key: 'last', value: null }]);
    await waitFor('the cleaner', async () => (await source.read()).length === rows.length + 2);
    const input = {
      format: 'lines',
      timeColumn: 'kafka:timestamp',
      authorColumn: 'kafka:header.by',
      idColumn: 'kafka:key',
    };
    const job = await newJob(source, {
      model,
      input,
      training: { passes: 1 },
      scores: { topic: `${source.topic}.scores`, waitForDone: true },
    });
    await job.complete();
    const checkpoint = await job.checkpoint();
    const texts = plain.map(({ body, date }, i) => ({
      text: body,
      'kafka:timestamp': date,
      'kafka:header.by': '',
      'kafka:key': `k${i}`,
    }));
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(texts, checkpoint), skipped: 2 });
    expect(infoOf(checkpoint)).toMatchObject({ authors: 6, details: { from: plain[0].date, slices: 9 } });
    job.host('stream-scores');
    await expect.poll(() => source.admin.partitionsOf(job.job.scores.topic)).toBe(1);
    const scores = async () => (await source.read(job.job.scores.topic)).map(({ value }) => JSON.parse(value));
    await expect.poll(scores).toHaveLength(rows.length + 2);
    expect((await scores()).map(({ id, skipped }) => skipped ?? id)).toEqual([
      ...rows.map((_, i) => `k${i}`),
      'tombstone',
      'tombstone',
    ]);
  });

  test('publish puts each part where the job reads it', async () => {
    const source = await newTopic(0);
    const input = { timeColumn: 'kafka:timestamp', authorColumn: 'kafka:header.by', idColumn: 'kafka:key' };
    const job = await newJob(source, { model, input, kafka: { partitions: 1 } });
    const file = join(job.folder, 'posts.jsonl');
    writeFileSync(file, plain.map((row, i) => JSON.stringify({ id: `d${i}`, ...row })).join('\n'));
    await job.succeed([job.command('publish', [file])]);
    const parts = (await source.read()).map(({ key, timestamp, headers }) => [
      String(key),
      timestamp,
      String(headers.get('by')),
    ]);
    expect(parts).toEqual(rows.map(({ user, date }, i) => [`d${i}`, date * DAY_MS, user]));
  });

  test('a registry that is down is waited out, and no record is rejected for it', async () => {
    const [source, registry] = [await newTopic(1), await registryFor({ onTestFinished })];
    const values = avroValues(registry);
    await source.send(values.slice(0, 150));
    const job = await newJob(source, { model, kafka: registry.settings, cluster: { warmUpDocuments: 100 } });
    const [, ingest] = job.host('coordinator', 'ingest', 'worker');
    await job.accountFor(150);
    registry.isDown = true;
    await source.send([...values.slice(150), framed(99, 'x')]);
    await ingest.logged(/registry is failing/);
    expect([(await ingest.get('/readyz')).status, (await ingest.get('/healthz')).status]).toEqual([503, 200]);
    expect(await metric(ingest, 'retries_total', 'registry')).toBeGreaterThan(0);
    registry.isDown = false;
    await job.accountFor(301);
    const checkpoint = await job.checkpoint();
    expect(checkpoint.counters).toMatchObject({ ...expectedCounters(plain, checkpoint), skipped: 1 });
    const [letter] = await source.read((await job.names()).deadLetters);
    expect(JSON.parse(letter.value)).toMatchObject({
      reason: 'unknown-format',
      message: expect.stringMatching(/schema id 99/),
    });
  });

  test('Avro with no registry, or with a wrong password, stops the job before anything is chosen', async () => {
    const [source, registry] = [await newTopic(1), await registryFor({ onTestFinished })];
    await source.send(avroValues(registry));
    const wrong = { schemaRegistry: { ...registry.settings.schemaRegistry, password: 'not-the-password' } };
    const stopped = await Promise.all(
      [{}, wrong].map(async (kafka) => (await newJob(source, { kafka })).host('coordinator')[0]),
    );
    expect(await Promise.all(stopped.map(({ exited }) => exited))).toEqual([2, 2]);
    expect(stopped[0].output()).toMatch(/schema id 2, and is Avro or Protobuf; set kafka.schemaRegistry.url/);
    expect(stopped[1].output()).toMatch(/refused to give a schema \(HTTP 401\)/);
  });
}
