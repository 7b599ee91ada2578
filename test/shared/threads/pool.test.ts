import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { copyBytes, SnapshotMemory } from '#shared/memory/snapshot-memory';
import { mapInOrder } from '#shared/threads/in-order';
import { Pool } from '#shared/threads/pool';

test('errors keep their kind across threads, and a thread that dies fails its task instead of hanging', async () => {
  const pool = new Pool(1);
  const tasks = pool.remote(new URL('./failing-tasks.js', import.meta.url));
  await expect(tasks.refuse()).rejects.toMatchObject({ name: 'InputError', message: 'row 7 is bad' });
  await expect(tasks.die()).rejects.toMatchObject({
    name: 'RunError',
    message: expect.stringMatching(/thread stopped/),
  });
  expect(await tasks.double(4)).toBe(8);
  await pool.close();
});

test('results come in order, with bounded work in flight', async () => {
  let [running, most] = [0, 0];
  const results = [];
  const slow = async (delay) => {
    most = Math.max(most, ++running);
    await setTimeout(delay);
    running--;
    return delay;
  };
  for await (const result of mapInOrder([30, 1, 20, 2, 10, 3], 3, slow)) results.push(result);
  expect(results).toEqual([30, 1, 20, 2, 10, 3]);
  expect(most).toBe(3);
});

test('a result is yielded while the source still waits for input', async () => {
  async function* stalled() {
    yield 1;
    await new Promise(() => undefined);
  }
  expect((await mapInOrder(stalled(), 4, async (x) => x + 1).next()).value).toBe(2);
});

test('a held snapshot never changes, its memory is reused once released, and an unchanged revision is not copied', async () => {
  const memory = new SnapshotMemory();
  const hold = (value, revision) =>
    memory.holdMade(
      async () => ({ meta: {}, tensors: { x: { shape: [1], data: Float32Array.of(value), revision } } }),
      async (copies) => copies.forEach(copyBytes),
    );
  const dataOf = (held) => held.snapshot.tensors.x.data;
  const [first, second] = [await hold(1), await hold(2)];
  expect([dataOf(first)[0], dataOf(second)[0]]).toEqual([1, 2]);
  first.release();
  const third = await hold(3, 7);
  expect(dataOf(third).buffer).toBe(dataOf(first).buffer);
  expect([second, await hold(4, 7), await hold(5, 8)].map((held) => dataOf(held)[0])).toEqual([2, 3, 5]);
});

test('an urgent task goes ahead of those that wait', async () => {
  const [pool, module, order] = [new Pool(1), new URL('./failing-tasks.js', import.meta.url), []];
  const run = async (x, isUrgent) => order.push(await pool.remote(module, isUrgent).double(x));
  await Promise.all([1, 2, 3, 4, 5].map((x) => run(x, false)).concat(run(0, true)));
  // The thread already holds two.
  expect(order.indexOf(0)).toBeLessThanOrEqual(2);
  expect(order.filter(Boolean)).toEqual([2, 4, 6, 8, 10]);
  await pool.close();
});

test('urgent tasks do not wait behind a long one while another thread is free', async () => {
  const [pool, module] = [new Pool(2), new URL('./failing-tasks.js', import.meta.url)];
  const gate = new Int32Array(new SharedArrayBuffer(4));
  const long = pool.remote(module).block(gate);
  expect(await Promise.all([1, 2, 3].map(pool.remote(module, true).double))).toEqual([2, 4, 6]);
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  await long;
  await pool.close();
});
