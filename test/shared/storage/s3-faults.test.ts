import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { InputError, RunError } from '#shared/errors';
import { sha256 } from '#shared/storage/digest';
import { S3Store } from '#shared/storage/s3';
import { FAULTS, startFaultProxy } from '../../support/fault-proxy.js';
import { startS3 } from '../../support/s3.js';
import { findTool, freePort } from '../../support/tools.js';

describe.skipIf(!(await findTool('gofakes3')))('S3 behind a faulty network', () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  let proxy: Awaited<ReturnType<typeof startFaultProxy>>;
  beforeAll(async () => {
    s3 = await startS3();
    proxy = await startFaultProxy(s3.endpoint);
  });
  beforeEach(() => void Object.assign(proxy, { decide: () => undefined, injected: {} }));
  afterAll(() => Promise.all([proxy?.stop(), s3?.stop()]));

  const newStore = (settings = {}, location = s3.location()) =>
    new S3Store(location, { endpoint: proxy.endpoint, backoffMs: 1, ...settings });
  const spoilNext = (fault) => {
    const faults = [fault];
    proxy.decide = () => faults.pop();
  };

  test.each([...FAULTS, { status: 409, code: 'ConditionalRequestConflict' }])(
    'every call outlasts %j',
    async (fault) => {
      const [store, bytes] = [newStore({ timeoutMs: 300 }), randomBytes(5000)];
      const spoiled = (call) => {
        spoilNext(fault);
        return call();
      };
      await spoiled(() => store.put('a', bytes));
      expect(sha256((await spoiled(() => store.get('a'))).bytes)).toBe(sha256(bytes));
      const version = await spoiled(() => store.putIf('p', bytes, undefined));
      expect(version).toBe((await store.get('p')).version);
      expect(await spoiled(() => store.list(''))).toHaveLength(2);
      await spoiled(() => store.remove(['a', 'p']));
      expect(await store.list('')).toEqual([]);
      expect(Object.values(proxy.injected)).toEqual([5]);
    },
  );

  test('a conditional write that lost both the race and its reply knows that it lost', async () => {
    const store = newStore();
    await store.putIf('p', Buffer.from('theirs'), undefined);
    spoilNext('lost-reply');
    expect(await store.putIf('p', Buffer.from('mine'), undefined)).toBeUndefined();
  });

  test('a multipart upload outlasts the loss of the first reply to each of its requests', async () => {
    const [store, bytes, seen] = [newStore(), randomBytes(17 * 2 ** 20), new Set()];
    proxy.decide = ({ url }) => (/upload/.test(url) && !seen.has(url) && seen.add(url) ? 'lost-reply' : undefined);
    await store.put('large', bytes);
    expect(proxy.injected['lost-reply']).toBe(5);
    expect(sha256((await store.get('large')).bytes)).toBe(sha256(bytes));
  });

  test('a multipart upload that fails is aborted', async () => {
    const methods = [];
    proxy.decide = ({ method }) => (methods.push(method) && method === 'PUT' ? { status: 403, code: 'No' } : undefined);
    await expect(newStore().put('large', Buffer.alloc(17 * 2 ** 20))).rejects.toThrow(/access denied/);
    expect(methods.at(-1)).toBe('DELETE');
  });

  test.each(['if-match', 'if-none-match'])('a store that ignores %s is refused', async (header) => {
    proxy.decide = ({ headers }) => void delete headers[header];
    const store = newStore();
    await expect(store.checkWritable()).rejects.toThrow(/ignores conditional writes/);
    expect(await store.list('')).toEqual([]);
  });

  test.each([
    [403, 'InvalidAccessKeyId', InputError, /refused the credentials/, 1],
    [403, 'SignatureDoesNotMatch', InputError, /AWS_SECRET_ACCESS_KEY/, 1],
    [403, 'AccessDenied', InputError, /s3:PutObject/, 1],
    [301, 'PermanentRedirect', InputError, /AWS_REGION/, 1],
    [501, 'NotImplemented', RunError, /does not implement conditional writes/, 1],
    [500, 'InternalError', RunError, /failed 10 times \(HTTP 500/, 10],
  ])('%i %s ends in one clear line', async (status, code, type, message, requests) => {
    proxy.decide = () => ({ status, code });
    const error = await newStore()
      .checkWritable()
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(type);
    expect(error.message).toMatch(message);
    expect(error.message).not.toMatch(/\n|test-only/);
    expect(proxy.injected[code]).toBe(requests);
  });

  test('a wrong bucket is named, and not taken for a missing object', async () => {
    await expect(newStore({}, 's3://mistyped/x').get('latest')).rejects.toThrow(/bucket "mistyped" does not exist/);
  });

  test('a wrong endpoint is named, without its password', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const store = newStore({ endpoint: `http://me:secret@${address}` });
    await expect(store.get('latest')).rejects.toThrow(`cannot reach http://${address} (ECONNREFUSED)`);
    expect(() => newStore({ endpoint: address })).toThrow(/must be a URL/);
  });

  test('a web server that is not S3 is said to be none', async () => {
    const server = createServer((_, response) => response.end('<html><p>Welcome</html>')).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const store = newStore({ endpoint: `http://127.0.0.1:${server.address().port}` });
    await expect(store.get('latest')).rejects.toThrow(/did not answer as S3 does/);
    await expect(store.checkWritable()).rejects.toThrow(/did not answer as S3 does/);
    server.close();
  });

  test('closing ends a stalled call', async () => {
    const store = newStore({ timeoutMs: 3_600_000 });
    proxy.decide = () => {
      store.close();
      return 'stall';
    };
    await expect(store.get('a')).rejects.toThrow(RunError);
  });
});
