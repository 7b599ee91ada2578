import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { InputError } from '#shared/errors';
import { sha256 } from '#shared/storage/digest';
import { openStore } from '#shared/storage/open';
import { describeOnEveryStore } from '../../support/s3-stores.js';

const bytesOf = (text) => Buffer.from(text);
const textAt = async (store, key) => Buffer.from((await store.get(key)).bytes).toString();
const keysOf = async (store, prefix = '') => (await store.list(prefix)).map(({ key }) => key);

await describeOnEveryStore((newStore, kind) => {
  test('an unused location is empty, and checking it leaves nothing behind', async () => {
    const store = newStore();
    expect(await store.get('a/b')).toBeUndefined();
    await store.remove(['a/b']);
    await store.checkWritable();
    expect(await store.list('')).toEqual([]);
  });

  test('objects come back as written, whatever their names and memory', async () => {
    const store = newStore();
    const shared = new Uint8Array(new SharedArrayBuffer(8)).fill(65).subarray(2, 5);
    await store.put('a b/é+&.txt', shared);
    await store.put('empty', new Uint8Array(0));
    expect(await textAt(store, 'a b/é+&.txt')).toBe('AAA');
    expect(await textAt(store, 'empty')).toBe('');
    expect(await keysOf(store)).toEqual(['a b/é+&.txt', 'empty']);
  });

  test('a large object comes back whole', async () => {
    const [store, bytes] = [newStore(), randomBytes(17 * 2 ** 20 + 3)];
    await store.put('large', bytes);
    expect(sha256((await store.get('large')).bytes)).toBe(sha256(bytes));
  });

  test('listing goes by prefix, in key order, with sizes and times', async () => {
    const store = newStore();
    for (const key of ['b/2', 'b/10/x', 'bb', 'a', 'b-']) await store.put(key, bytesOf(key));
    expect(await keysOf(store, 'b')).toEqual(['b-', 'b/10/x', 'b/2', 'bb']);
    expect(await keysOf(store, 'b/1')).toEqual(['b/10/x']);
    const [first] = await store.list('b/');
    expect(first.bytes).toBe(6);
    expect(Math.abs(first.modifiedMs - Date.now())).toBeLessThan(600_000);
    await store.remove(['b/2', 'b/10/x', 'absent']);
    expect(await keysOf(store)).toEqual(['a', 'b-', 'bb']);
  });

  test.runIf(kind === 'gofakes3')('listing and removing go past a thousand keys', async () => {
    const store = newStore();
    const keys = Array.from({ length: 1005 }, (_, i) => `k/${String(i).padStart(4, '0')}`);
    for (const key of keys) await store.put(key, bytesOf('x'));
    expect(await keysOf(store)).toEqual(keys);
    await store.remove(keys);
    expect(await keysOf(store)).toEqual([]);
  });

  test('a conditional write needs the current version, and can be repeated', async () => {
    const store = newStore();
    await store.checkWritable();
    const first = await store.putIf('p', bytesOf('1'), undefined);
    expect((await store.get('p')).version).toBe(first);
    expect(await store.putIf('p', bytesOf('2'), undefined)).toBeUndefined();
    expect(await store.putIf('absent', bytesOf('2'), first)).toBeUndefined();
    const second = await store.putIf('p', bytesOf('3'), first);
    expect(await store.putIf('p', bytesOf('4'), first)).toBeUndefined();
    expect(await store.putIf('p', bytesOf('3'), first)).toBe(second);
    expect(await textAt(store, 'p')).toBe('3');
  });

  // moto checks the condition and writes in two steps, so under load it has several winners.
  test.skipIf(kind === 'moto')('of eight racing writers exactly one wins', async () => {
    const store = newStore();
    for (let round = 0; round < 4; round++) {
      const version = (await store.get('p'))?.version;
      const texts = Array.from({ length: 8 }, (_, writer) => `${round}.${writer}`);
      const results = await Promise.all(texts.map((text) => store.putIf('p', bytesOf(text), version)));
      expect(texts.filter((_, i) => results[i] !== undefined)).toEqual([await textAt(store, 'p')]);
    }
  });

  test.each(['../outside', '/root', 'a//b', 'a\\b', ''])('the key %j is refused', async (key) => {
    await expect(newStore().get(key)).rejects.toThrow(InputError);
  });
});

test.each([
  ['gs://bucket/x', /gs:\/\/ location/],
  ['', /empty/],
  ['s3://', /s3:\/\/bucket\/prefix/],
  ['s3://user:secret@localhost/bucket', /^(?!.*secret).*AWS_ENDPOINT_URL_S3/],
])('the location %j is refused with the cure', async (location, message) => {
  await expect(openStore(location)).rejects.toThrow(message);
});
