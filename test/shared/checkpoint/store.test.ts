import { expect, test, vi } from 'vitest';
import { keptVersions, latestVersion, readCheckpoint, readManifest } from '#shared/checkpoint/read';
import { CheckpointWriter, LostPointerError } from '#shared/checkpoint/write';
import { RunError } from '#shared/errors';
import { describeOnEveryStore } from '../../support/s3-stores.js';
import { sampleCheckpoint } from './sample.js';

const open = (store, options = {}) => CheckpointWriter.open(store, { keep: 2, ...options });
const stepAt = async (store, options = {}) => (await readCheckpoint(store, options)).counters.step;
const foldersOf = async (store) => [...new Set((await store.list('checkpoints/')).map(({ key }) => key.split('/')[1]))];

await describeOnEveryStore((newStore) => {
  test('a checkpoint comes back as written, in shared memory', async () => {
    const store = newStore();
    expect([await readManifest(store), await latestVersion(store)]).toEqual([undefined, undefined]);
    await expect(readCheckpoint(store)).rejects.toThrow(`There is no checkpoint at ${store.location}`);
    const { version } = await (await open(store)).write(sampleCheckpoint());
    const read = await readCheckpoint(store);
    expect(read).toEqual({ ...sampleCheckpoint(), version, createdAt: expect.any(String) });
    expect(read.state.tensors.weights.data.buffer).toBeInstanceOf(SharedArrayBuffer);
    expect(await readManifest(store)).toMatchObject({ version, done: true, sizes: { terms: 5, labels: 2 } });
    expect((await readCheckpoint(store, { forScoring: true })).trainer.tensors).toEqual({});
  });

  test('old checkpoints are pruned, and a kept one can be asked for', async () => {
    const [store, versions] = [newStore(), []];
    for (const step of [1, 2, 3]) versions.push((await (await open(store)).write(sampleCheckpoint(step))).version);
    expect(await foldersOf(store)).toEqual(versions.slice(1));
    expect(await stepAt(store, { version: versions[1] })).toBe(2);
    await expect(stepAt(store, { version: versions[0] })).rejects.toThrow(`It holds: ${versions[2]}, ${versions[1]}`);
  });

  test('a reader whose checkpoint is pruned midway gets the newest', async () => {
    const store = newStore();
    const writer = await open(store);
    await writer.write(sampleCheckpoint(1));
    const get = store.get.bind(store);
    let overtaking: Promise<unknown> | undefined;
    store.get = async (key) => {
      if (key.includes('/state-')) {
        overtaking ??= writer.write(sampleCheckpoint(2)).then(() => writer.write(sampleCheckpoint(3)));
        await overtaking;
      }
      return get(key);
    };
    expect((await readCheckpoint(store)).state).toEqual(sampleCheckpoint(3).state);
  });

  test('of two writers the second to publish loses, and its files are cleared later', async () => {
    const store = newStore();
    const [first, second] = [await open(store), await open(store)];
    await first.write(sampleCheckpoint(1));
    await expect(second.write(sampleCheckpoint(9))).rejects.toThrow(LostPointerError);
    expect(await stepAt(store)).toBe(1);
    await first.write(sampleCheckpoint(2));
    expect(await foldersOf(store)).toEqual((await keptVersions(store)).reverse());
  });

  test('a later epoch shuts out an earlier one, even one that published first', async () => {
    const store = newStore();
    const [first, second] = [await open(store, { epoch: 1 }), await open(store, { epoch: 2 })];
    await first.write(sampleCheckpoint(1));
    await second.write(sampleCheckpoint(2));
    await expect(first.write(sampleCheckpoint(3))).rejects.toThrow(LostPointerError);
    await open(store, { epoch: 3 });
    await expect(second.write(sampleCheckpoint(4))).rejects.toThrow(LostPointerError);
    await expect(open(store, { epoch: 2 })).rejects.toThrow(LostPointerError);
    expect(await stepAt(store)).toBe(2);
  });

  test('overwriting removes our objects only, even from a damaged location', async () => {
    const store = newStore();
    const { version } = await (await open(store)).write(sampleCheckpoint());
    const foreign = [`checkpoints/${version}/notes.txt`, 'checkpoints/mine/manifest.json', 'cluster/run.json'];
    for (const key of [...foreign, 'latest']) await store.put(key, Buffer.from('x'));
    await open(store, { overwrite: true });
    expect((await store.list('')).map(({ key }) => key)).toEqual(foreign);
  });

  test('a write can be repeated after it failed at a file, or after the pointer had moved', async () => {
    const store = newStore();
    const writer = await open(store);
    await writer.write(sampleCheckpoint(1));
    vi.spyOn(store, 'put').mockRejectedValueOnce(new RunError('full'));
    await expect(writer.write(sampleCheckpoint(2))).rejects.toThrow('full');
    expect([await stepAt(store), await foldersOf(store)]).toEqual([1, await keptVersions(store)]);

    const putIf = store.putIf.bind(store);
    vi.spyOn(store, 'putIf').mockImplementationOnce(async (...call) => {
      await putIf(...call);
      throw new RunError('no answer');
    });
    await expect(writer.write(sampleCheckpoint(2))).rejects.toThrow('no answer');
    await writer.write(sampleCheckpoint(3));
    expect(await stepAt(store)).toBe(3);
  });
});
