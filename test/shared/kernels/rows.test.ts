import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bytesOf, rowKernels } from '#shared/kernels/rows/index';
import { compactKeys } from '#shared/models/statistics';
import { describeEachKernelSet } from '../../support/kernel-sets';

describeEachKernelSet('the row kernels', () => {
  test('keys are numbered in order of appearance', () => {
    const agrees = (values) => {
      const { keys, places } = compactKeys(Uint32Array.from(values));
      expect([...keys]).toEqual([...new Set(values)]);
      expect([...places].map((place) => keys[place])).toEqual(values);
    };
    fc.assert(fc.property(fc.array(fc.oneof(fc.nat(5), fc.nat(100_000)), { maxLength: 60 }), agrees), { seed: 1 });
  });

  test('a table that is exactly full is not overrun', () => {
    const keys = new Uint32Array(3).fill(9);
    const all = Uint32Array.of(1, 0, 1, 0);
    expect(rowKernels().numberKeys(all, new Uint32Array(2), keys.subarray(0, 2), new Uint32Array(4))).toBe(2);
    expect([...keys]).toEqual([1, 0, 9]);
  });

  test('bytes are copied and cleared within their view', () => {
    const memory = new Uint16Array(new SharedArrayBuffer(10)).fill(7);
    rowKernels().copyBytes(bytesOf(Uint16Array.of(300)), bytesOf(memory.subarray(1, 2)));
    rowKernels().clearBytes(bytesOf(memory.subarray(2, 4)));
    expect([...memory]).toEqual([7, 300, 0, 0, 7]);
  });
});
