import { expect, test } from 'vitest';
import { Lease } from '#services/coordinator/lease';
import { openStore } from '#shared/storage/open';
import { scratchPaths } from '../../support/cli.js';

const scratch = scratchPaths();

async function rivals(count) {
  const store = await openStore(scratch());
  await store.checkWritable();
  const clock = { ms: 0 };
  return { clock, leases: Array.from({ length: count }, () => new Lease(store, 10, () => clock.ms)) };
}

test('of several that claim at once, one wins', async () => {
  const { leases } = await rivals(5);
  expect((await Promise.all(leases.map((lease) => lease.claim()))).filter(Boolean)).toEqual([1]);
});

test('a renewed lease is kept; a silent one passes on, and its holder is told', async () => {
  const { clock, leases } = await rivals(2);
  const [first, second] = leases;
  await first.claim();
  for (let turn = 0; turn < 3; turn++) {
    await first.renew();
    clock.ms += 9000;
    expect(await second.claim()).toBeUndefined();
  }
  clock.ms += 10_000;
  expect(await second.claim()).toBe(2);
  await expect(first.renew()).rejects.toThrow(/taken over/);
  await first.release();
  await second.renew();
});

test('a released lease passes on at once', async () => {
  const { leases } = await rivals(2);
  await leases[0].claim();
  await Promise.all([leases[0].renew(), leases[0].release(), leases[0].renew()]);
  expect(await leases[1].claim()).toBe(2);
});
