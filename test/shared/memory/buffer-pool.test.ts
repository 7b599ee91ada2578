import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BufferPool } from '#shared/memory/buffer-pool';

test('memory is never lent twice at once', () => {
  const actions = fc.array(fc.tuple(fc.nat(3), fc.option(fc.nat(300_000), { freq: 3 })), { size: 'medium' });
  const property = fc.property(actions, (actions) => {
    const buffers = new BufferPool();
    const loans = Array.from({ length: 4 }, () => ({ ...buffers.scope(), held: [] }));
    for (const [i, bytes] of actions) {
      if (bytes === null) {
        loans[i].release();
        loans[i].held = [];
        continue;
      }
      const { buffer, length, byteOffset } = loans[i].allocate(bytes);
      expect([length, byteOffset]).toEqual([bytes, 0]);
      expect(loans.some(({ held }) => held.includes(buffer))).toBe(false);
      loans[i].held.push(buffer);
    }
  });
  fc.assert(property, { seed: 1 });
});

test('needs that grow slowly reuse a few buffers', () => {
  const [buffers, seen] = [new BufferPool(), new Set()];
  for (let step = 0; step < 100; step++) {
    const { allocate, release } = buffers.scope();
    for (const bytes of [1e5, 1e6]) seen.add(allocate(Math.round(bytes * 1.01 ** step)).buffer);
    release();
  }
  expect(seen.size).toBeLessThanOrEqual(10);
});
