import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SnapshotMemory } from '#shared/memory/snapshot-memory';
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

test('a held snapshot never changes, its memory is reused once released, and an unchanged revision is not copied', () => {
  const memory = new SnapshotMemory();
  const hold = (value, revision) =>
    memory.hold({ meta: {}, tensors: { x: { shape: [1], data: Float32Array.of(value), revision } } });
  const dataOf = (held) => held.snapshot.tensors.x.data;
  const [first, second] = [hold(1), hold(2)];
  expect([dataOf(first)[0], dataOf(second)[0]]).toEqual([1, 2]);
  first.release();
  const third = hold(3, 7);
  expect(dataOf(third).buffer).toBe(dataOf(first).buffer);
  expect([dataOf(second)[0], dataOf(hold(4, 7))[0], dataOf(hold(5, 8))[0]]).toEqual([2, 3, 5]);
});
