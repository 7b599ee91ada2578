import fc from 'fast-check';
import { expect, test } from 'vitest';
import { marksFor } from '#shared/kernels/rows/changes';
import { bytesOf, rowKernels } from '#shared/kernels/rows/index';
import { compactKeys } from '#shared/models/statistics';
import { describeEachKernelSet } from '../../support/kernel-sets';

describeEachKernelSet('the row kernels', () => {
  test('keys are numbered in ascending order', () => {
    const agrees = (values) => {
      const { keys, places } = compactKeys(Uint32Array.from(values));
      expect([...keys]).toEqual([...new Set(values)].sort((a, b) => a - b));
      expect([...places].map((place) => keys[place])).toEqual(values);
    };
    fc.assert(fc.property(fc.array(fc.oneof(fc.nat(5), fc.nat(100_000)), { maxLength: 60 }), agrees), { seed: 1 });
  });

  test('a difference turns the old bytes into the new, and holds only the blocks that changed', () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })), { maxLength: 12 });
    const property = fc.property(fc.uint8Array({ minLength: 1, maxLength: 700, size: 'max' }), edits, (old, edits) => {
      const now = old.slice();
      for (const [at, flip] of edits) now[at % now.length] ^= flip;
      const blocks = new Set([...now.keys()].filter((at) => now[at] !== old[at]).map((at) => at >> 5));
      const [kept, marks, room] = [old.slice(), new Uint8Array(marksFor(old.length)).fill(255), old.slice()];
      const changed = room.subarray(0, rowKernels().takeChanges(now, kept, marks, room));
      expect(changed).toEqual(now.filter((_, at) => blocks.has(at >> 5)));
      expect(kept).toEqual(now);
      if (changed.length > 0) expect(rowKernels().putChanges(old.slice(), marks, changed.subarray(1))).toBe(-1);
      expect(rowKernels().putChanges(old, marks, changed)).toBe(changed.length);
      expect(old).toEqual(now);
    });
    fc.assert(property, { seed: 1 });
    expect(rowKernels().putChanges(new Uint8Array(40), Uint8Array.of(4), new Uint8Array(64))).toBe(-1);
  });

  test('coarse numbers are the nearest with eight bits, and nothing that is not finite becomes so', () => {
    const rounded = (values) => {
      const [coarse, wide] = [new Uint16Array(values.length), new Float32Array(values.length)];
      rowKernels().coarsen(Float32Array.from(values), coarse);
      rowKernels().widen(coarse, wide);
      return [...wide];
    };
    const property = fc.property(fc.array(fc.float({ min: 2 ** -100, max: 2 ** 100, noNaN: true })), (values) => {
      for (const [i, value] of rounded(values).entries()) {
        const unit = 2 ** (Math.floor(Math.log2(values[i])) - 7);
        expect(value % unit).toBe(0);
        expect(Math.abs(value - values[i])).toBeLessThanOrEqual(unit / 2);
      }
    });
    fc.assert(property, { seed: 1 });
    expect(rounded([0, 257, 259, -259, Infinity, Number.NaN])).toEqual([0, 256, 260, -260, Number.NaN, Number.NaN]);
  });

  test('bytes are copied and cleared within their view', () => {
    const memory = new Uint16Array(new SharedArrayBuffer(10)).fill(7);
    rowKernels().copyBytes(bytesOf(Uint16Array.of(300)), bytesOf(memory.subarray(0, 2)), 2);
    expect(() => rowKernels().copyBytes(new Uint8Array(2), bytesOf(memory), 9)).toThrow(RangeError);
    rowKernels().clearBytes(bytesOf(memory.subarray(2, 4)));
    expect([...memory]).toEqual([7, 300, 0, 0, 7]);
  });
});
