import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { loadModel, train } from '#services/library/index';
import { readCheckpoint } from '#shared/checkpoint/read';
import { CheckpointWriter } from '#shared/checkpoint/write';
import { models } from '#shared/models/registry';
import { DirectoryStore } from '#shared/storage/directory';
import { keptCheckpoints } from '../../compatibility/checkpoints.js';
import { runCli, scratchPaths } from '../../support/cli.js';
import { plantedCorpus } from '../../support/planted.js';
import { startServer } from '../../support/serve.js';
import { runLoad } from '../../support/serve-load.js';

const QUICKLY = { passes: 1, threads: 1 };
const scratch = scratchPaths();
const { records } = plantedCorpus({ documents: 400 });
const [first, second] = [scratch(), scratch()];
const servers = [];

async function start(location, flags = [], env = {}) {
  servers.push(await startServer(location, ['--threads', 1, '--poll-seconds', 0.05, ...flags], env));
  return servers.at(-1);
}

async function publish(location, from, change = (checkpoint) => checkpoint) {
  const writer = await CheckpointWriter.open(new DirectoryStore(location), { keep: 9 });
  return (await writer.write(change(await readCheckpoint(new DirectoryStore(from))))).version;
}

const untilServing = (server, version) =>
  server.until(`it served ${version}`, async () => (await server.score([])).version === version);

beforeAll(async () => {
  for (const [seed, out] of [first, second].entries()) {
    await train({ model: { kind: 'lda', topics: 5 }, documents: records, out, training: { ...QUICKLY, seed } });
  }
});
afterAll(() => Promise.all(servers.map((server) => server.stop())));

test('one server waits for its first checkpoint, and then serves every kind of model as it comes', async () => {
  const location = scratch();
  const server = await start(location, ['--wait']);
  expect([(await server.get('/healthz')).status, (await server.get('/readyz')).status]).toEqual([200, 503]);
  expect(await server.post('{"documents": []}')).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
  const kept = keptCheckpoints();
  for (const { kind } of models) {
    const { location: from, documents } = kept.find((each) => each.kind === kind);
    const version = await publish(location, from);
    await untilServing(server, version);
    const library = await loadModel(location);
    const asJson = (value) => JSON.parse(JSON.stringify(value));
    expect(await server.score(documents)).toEqual({ version, results: asJson(await library.score(documents)) });
    expect(JSON.parse((await server.get('/v1/model')).text)).toEqual(asJson(library.info));
  }
  expect((await server.get('/readyz')).status).toBe(200);
});

describe('a server with a token and small limits', () => {
  const headers = { authorization: 'Bearer sesame' };
  let server: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    server = await start(first, ['--max-body-bytes', 50_000, '--max-queue', 2], { VARISTREAM_SERVE_TOKEN: 'sesame\n' });
  });

  test('it listens on loopback, and only /v1/ needs the token', async () => {
    expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
    for (const authorization of ['', 'Bearer', 'Bearer sesam', 'Basic sesame']) {
      expect((await server.post('{"documents": []}', { authorization })).status).toBe(401);
      expect((await server.get('/v1/model', { authorization })).status).toBe(401);
    }
    const { paths } = JSON.parse((await server.get('/openapi.json')).text);
    for (const path of Object.keys(paths).filter((each) => paths[each].get)) {
      expect((await server.get(path, paths[path].get.security ? {} : headers)).status).toBe(200);
    }
    expect(server.output()).not.toContain('sesame');
  });

  test.each([
    ['', 'body'],
    ['{"documents": [', 'body'],
    ['[]', 'body'],
    [Buffer.from([123, 255]), 'body'],
    [`{"documents": [{"a": ${'['.repeat(9000)}${']'.repeat(9000)}}]}`, 'body'],
    ['{"docs": []}', 'documents'],
    ['{"documents": "text"}', 'documents'],
    ['{"documents": [], "__proto__": 1}', '__proto__'],
    ['{"documents": ["a", null]}', 'documents[1]'],
    ['{"documents": [{"txet": "a"}]}', 'documents'],
  ])('bad body %# gets a 400 that names the field', async (body, field) => {
    const { status, text } = await server.post(body, headers);
    expect([status, JSON.parse(text)]).toEqual([400, { error: expect.stringMatching(/^(?!.*--)\S/), field }]);
  });

  test('an odd document gets its own result, and spoils no other', async () => {
    const { text } = await server.post(
      '{"documents": ["", {"id": 1234567890123456789, "text": "unknown"}, {"text": {"a": 1}}, {"id": "a\\nb", "text": "x"}]}',
      headers,
    );
    const topics = expect.any(Array);
    expect(JSON.parse(text).results).toMatchObject([
      { id: '1', topics },
      { id: '1234567890123456789', topics },
      { id: '3', error: expect.any(String) },
      { id: 'a\nb', topics },
    ]);
  });

  test('too much gets 413, whether or not it is declared', async () => {
    expect((await server.post(' '.repeat(3e6), headers)).status).toBe(413);
    expect((await server.post(' '.repeat(3e6), { ...headers, 'transfer-encoding': 'chunked' })).status).toBe(413);
    expect((await server.score(Array(10_001).fill(''), headers)).error).toMatch(/over 10000/);
  });

  test('a wrong route, method or encoding is told so', async () => {
    expect((await server.get('/constructor')).status).toBe(404);
    expect(await server.get('/v1/score')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
    expect((await server.post('x', { ...headers, 'content-encoding': 'gzip' })).status).toBe(415);
  });

  test('a full queue gets 429, a client that leaves frees its place, and SIGTERM lets the rest finish', async () => {
    const untilQueued = (count) =>
      server.until(
        'the queue changed',
        async () => (await server.metric('varistream_scorer_queued_requests')) === count,
      );
    const [leaving, staying] = [0, 1].map(() => server.open('POST', '/v1/score', headers));
    for (const { sent } of [leaving, staying]) sent.write('{"documents": ');
    await untilQueued(2);
    expect(await server.post('{}', headers)).toMatchObject({ status: 429, headers: { 'retry-after': '1' } });
    leaving.sent.destroy();
    await expect(leaving.reply).rejects.toThrow();
    await untilQueued(1);

    server.child.kill('SIGTERM');
    await server.until('it stopped listening', () => server.get('/healthz').then(() => false, Boolean));
    staying.sent.end('["text"]}');
    expect(await staying.reply).toMatchObject({ status: 200, headers: { connection: 'close' } });
    expect(await server.exited).toBe(0);
  });
});

test('a bad checkpoint is passed over until it is mended, and a pinned server never moves', async () => {
  const [location, staging] = [scratch(), scratch()];
  const good = await publish(location, first);
  const [server, pinned] = await Promise.all([start(location), start(location, ['--pin', good])]);
  const untilRefused = async (text) => {
    await server.until('it refused', () => server.output().includes(text));
    expect(await server.score(['text'])).toMatchObject({ version: good, results: [{ topics: expect.any(Array) }] });
    expect([await server.metric('varistream_scorer_stale'), (await server.get('/readyz')).status]).toEqual([1, 200]);
  };
  await publish(location, second, (checkpoint) => ({ ...checkpoint, job: { model: { kind: 'future' } } }));
  await untilRefused('There is no model');

  const next = await publish(staging, second);
  const terms = join('checkpoints', next, 'terms.arrow');
  const whole = readFileSync(join(staging, terms));
  writeFileSync(join(staging, terms), whole.subarray(0, 100));
  cpSync(staging, location, { recursive: true });
  await untilRefused('terms.arrow is cut short');
  writeFileSync(join(location, terms), whole);
  await untilServing(server, next);
  expect(await server.metric('varistream_scorer_stale')).toBe(0);
  expect((await pinned.score([])).version).toBe(good);
});

test('under load and swaps no request fails, and every reply equals `varistream score`', async () => {
  const folder = scratch();
  mkdirSync(folder);
  const load = { seconds: 2, swapSeconds: 0.2, clients: 4, batch: 150, flags: ['--threads', 2] };
  const result = await runLoad({ locations: [first, second], records, folder, ...load });
  expect(result).toMatchObject({ faults: [], exit: 0 });
  expect(result.versions).toBeGreaterThanOrEqual(4);
});

test('it refuses to start with no checkpoint, an empty token or a port in use', async () => {
  const taken = createServer().listen(0, '127.0.0.1');
  await once(taken, 'listening');
  for (const [args, env, message] of [
    [[scratch()], {}, /There is no checkpoint/],
    [[first], { VARISTREAM_SERVE_TOKEN: '' }, /VARISTREAM_SERVE_TOKEN/],
    [[first], {}, /EADDRINUSE/],
  ]) {
    const { code, stderr } = await runCli(['serve', ...args, '--threads', 1, '--port', taken.address().port], { env });
    expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  }
  taken.close();
});
