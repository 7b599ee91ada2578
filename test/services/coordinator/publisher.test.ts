import { expect, onTestFinished, test, vi } from 'vitest';
import { Publisher } from '#services/coordinator/publisher';
import { Snapshots } from '#services/worker/snapshots';
import { bytesOf } from '#shared/kernels/rows/index';
import { Random } from '#shared/math/random';
import { openStore } from '#shared/storage/open';
import { encodeFrame } from '#shared/transport/frame';
import { scratchPaths } from '../../support/cli.js';

const scratch = scratchPaths();
const lexicon = { terms: ['a'], authors: [], labels: [], fields: [] };
const tensor = (length, value, revision = undefined) => ({
  shape: [length],
  data: new Float32Array(length).fill(value),
  revision,
});
const firstValues = ({ tensors }) => Object.values(tensors).map(({ data }) => data[0]);

async function connected() {
  const store = await openStore(scratch());
  await store.checkWritable();
  const fetched = { bytes: 0, inc: (bytes) => (fetched.bytes += bytes) };
  return { store, fetched, snapshots: new Snapshots(store, fetched) };
}

test('a tensor whose revision is unchanged is neither written nor fetched again', async () => {
  const { store, fetched, snapshots } = await connected();
  const publisher = new Publisher(store, 'parts/');
  const send = async (step, revision) => {
    const tensors = { small: tensor(4, step), large: tensor(200_000, step), knot: tensor(1000, revision, revision) };
    const { notice, inline } = await publisher.publish({ meta: { step }, tensors }, lexicon, step);
    fetched.bytes = 0;
    const snapshot = await snapshots.load(1, notice, inline);
    return [firstValues(snapshot), fetched.bytes, (await store.list('parts/')).length];
  };
  expect(await send(1, 7)).toEqual([[1, 1, 7], 804_016, 3]);
  expect(await send(2, 7)).toEqual([[2, 2, 7], 800_016, 4]);
  expect(await send(3, 8)).toEqual([[3, 3, 8], 804_016, 6]);
  vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
  onTestFinished(() => vi.restoreAllMocks());
  expect(publisher.takeExpired(3)).toEqual([]);
  expect(publisher.takeExpired(100).sort()).toEqual(
    ['1-2', '1-bundle', '2-bundle'].map((key) => `parts/snapshots/${key}`),
  );
});

test('a revision that recurs after a rollback is fetched anew, and a pruned part is no error', async () => {
  const { store, snapshots } = await connected();
  const publish = (epoch) =>
    new Publisher(store, `${epoch}/`).publish({ meta: {}, tensors: { knot: tensor(9, epoch, 5) } }, lexicon, 0);
  for (const epoch of [1, 2])
    expect(firstValues(await snapshots.load(epoch, (await publish(epoch)).notice, []))).toEqual([epoch]);
  const { notice } = await publish(3);
  await store.remove([notice.parts[0].key]);
  expect(await snapshots.load(3, notice, [])).toBeUndefined();
});

test('workers that skip snapshots or join late rebuild each exactly from its patches, for far fewer bytes', async () => {
  const { store, fetched, snapshots } = await connected();
  const [publisher, random] = [new Publisher(store, 'parts/'), new Random(1)];
  const follower = () => new Snapshots(store, { inc: () => undefined });
  const slow = follower();
  let table = tensor(150_001, 0);
  let bundles = 0;
  for (let step = 0; step < 50; step++) {
    if (step === 40) table = tensor(160_000, 1);
    for (let row = 0; row < (step === 5 ? 30_000 : 60); row++) {
      const start = random.below(table.data.length);
      table.data.fill(random.uniform(), start, start + 50);
    }
    const tensors = { small: { shape: [3], data: new Float64Array(3).fill(step) }, table };
    const { notice } = await publisher.publish({ meta: {}, tensors }, lexicon, step);
    if (notice.patchKeys.length === 0) bundles++;
    for (const worker of [snapshots, ...(step % 7 === 0 ? [slow] : []), ...(step % 11 === 0 ? [follower()] : [])]) {
      const loaded = (await worker.load(1, notice, [])).tensors;
      for (const name of ['small', 'table'])
        expect(Buffer.compare(bytesOf(loaded[name].data), bytesOf(tensors[name].data))).toBe(0);
    }
  }
  // The first, the one after a large change, the one that ends a long chain, and the one of another shape.
  expect(bundles).toBe(4);
  expect(fetched.bytes).toBeLessThan(6 * table.data.byteLength);
});

test('a coarse tensor travels in half the bytes, and a patch that does not fit is refused', async () => {
  const { store, fetched, snapshots } = await connected();
  const publisher = new Publisher(store, 'parts/');
  const tensors = { table: { ...tensor(300_000, 1001), isCoarse: true } };
  const publish = async () => (await publisher.publish({ meta: {}, tensors }, lexicon, 0)).notice;
  expect(firstValues(await snapshots.load(1, await publish(), []))).toEqual([1000]);
  expect(fetched.bytes).toBe(600_000);
  const notice = await publish();
  await store.put(notice.patchKeys[0], encodeFrame(null, [new Uint8Array(3), new Uint8Array(0)]));
  await expect(snapshots.load(1, notice, [])).rejects.toThrow(/snapshot in the store is damaged/);
});
