import fc from 'fast-check';
import { expect, test } from 'vitest';
import { packEntries, packedLength, packRows, rowStarts, sortByKey, unpackRows } from '#services/local/packed-rows';
import { allocateRows } from '#shared/corpus/rows';
import { crc32c } from '#shared/kafka/wire';
import { checksumKernels } from '#shared/kernels/checksum/index';
import { listKernels } from '#shared/kernels/lists/index';
import { KEY } from '#shared/kernels/packed/packed';
import { textKernels } from '#shared/kernels/text/index';
import { describeEachKernelSet } from '../../support/kernel-sets.js';

const TERMS = 40;
const count = fc.oneof(
  { arbitrary: fc.integer({ min: 1, max: 3 }), weight: 30 },
  fc.constantFrom(0.5, 1.5, 255, 255.5, 256, 257, 2 ** 23 + 1, 2 ** 32),
);
const row = fc.record({
  key: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
  bag: fc.uniqueArray(fc.tuple(fc.nat(TERMS - 1), count), { selector: ([term]) => term, maxLength: 30, size: 'max' }),
});
const translation = fc.array(fc.integer({ min: -1, max: 20 }), { minLength: TERMS, maxLength: TERMS });

function translated(bag, numbers) {
  const sums = new Map();
  for (const [term, amount] of bag) {
    if (numbers[term] >= 0) sums.set(numbers[term], Math.fround((sums.get(numbers[term]) ?? 0) + amount));
  }
  return [...sums];
}

function flatten(given) {
  const all = given.flatMap(({ bag }) => bag);
  const starts = new Uint32Array(given.length + 1);
  for (const [i, { bag }] of given.entries()) starts[i + 1] = starts[i] + bag.length;
  return {
    all,
    starts,
    terms: Uint32Array.from(all, ([term]) => term),
    counts: Float32Array.from(all, ([, amount]) => amount),
  };
}

describeEachKernelSet('kernels of the way to training', () => {
  test('rows come back translated, in the order of their keys', () => {
    const cases = fc.sample(fc.tuple(fc.array(row, { maxLength: 12 }), translation), { seed: 1, numRuns: 150 });
    for (const [given, numbers] of cases) {
      const { all, starts, terms, counts } = flatten(given);
      const rows = allocateRows(given.length, 0, 0, 1);
      rows.features.set([...given.keys()]);
      const entries = packEntries(starts, terms, counts, new Uint32Array(2 * all.length));
      const part = { rows, entries, translation: new Int32Array(numbers), sums: new Float32Array(TERMS) };
      const words = new Uint32Array(packedLength(part));
      const tokens = packRows(part, words);
      const packed = rowStarts(words, 0, given.length);
      for (const [i, { key }] of given.entries()) words[packed[i] + KEY] = key;
      const sorted = sortByKey(words, packed, new Uint32Array(words.length));
      const found = unpackRows(sorted, rowStarts(sorted), 1);

      const order = [...given.keys()].sort((a, b) => given[a].key - given[b].key);
      const bags = order.map((i) => translated(given[i].bag, numbers));
      expect([...found.features]).toEqual(order);
      expect(order.map((_, i) => found.termOffsets[i + 1] - found.termOffsets[i])).toEqual(
        bags.map((bag) => bag.length),
      );
      expect(Array.from(found.terms, (term, i) => [term, found.counts[i]])).toEqual(bags.flat());
      const known = ({ bag }) => bag.reduce((sum, [term, amount]) => sum + (numbers[term] < 0 ? 0 : amount), 0);
      expect([...tokens]).toEqual(given.map(known));
    }
  });

  test("a batch's lists are resolved and counted as the spool's are", () => {
    const cases = fc.sample(fc.tuple(fc.array(row, { maxLength: 6 }), translation), { seed: 2, numRuns: 100 });
    const kernels = listKernels();
    for (const [given, numbers] of cases) {
      const { all, starts, terms, counts } = flatten(given);
      const out = {
        ends: starts.slice(),
        found: terms.slice(),
        counts: counts.slice(),
        latest: new Uint32Array(TERMS),
      };
      const length = kernels.translate({
        offsets: starts,
        indices: terms,
        amounts: counts,
        known: new Int32Array(numbers),
        ...out,
      });
      const entries = Array.from({ length }, (_, i) => [out.found[i], out.counts[i]]);
      expect(given.map((_, i) => entries.slice(out.ends[i], out.ends[i + 1]))).toEqual(
        given.map(({ bag }) => translated(bag, numbers)),
      );
      const [rows, totals] = [new Float64Array(TERMS), new Float64Array(TERMS)];
      kernels.countEntries(terms, counts, rows, totals);
      const amountsOf = (term) => all.flatMap(([each, amount]) => (each === term ? amount : []));
      expect([...rows]).toEqual(numbers.map((_, term) => amountsOf(term).length));
      expect([...totals]).toEqual(numbers.map((_, term) => amountsOf(term).reduce((a, b) => a + b, 0)));
      expect(kernels.largest(terms)).toBe(Math.max(-1, ...terms));
      const fits = counts.every((amount) => Number.isInteger(amount) && amount < 256);
      expect(kernels.narrow(counts, new Uint8Array(counts.length))).toBe(Number(fits));
    }
  });

  test('line ends are found, up to the room for them', () => {
    const bytes = Buffer.from(Array.from({ length: 300 }, (_, i) => 'x'.repeat(i % 7 ? i % 3 : i)).join('\n'));
    const all = [...bytes.keys()].filter((at) => bytes[at] === 10).map((at) => at + 1);
    for (const room of [0, 5, 100, 299, 400]) {
      const ends = new Uint32Array(room);
      expect([...ends.subarray(0, textKernels().findLines(bytes, ends))]).toEqual(all.slice(0, room));
    }
  });

  test('CRC-32C has its published check value, at any length and alignment', () => {
    expect(crc32c(Buffer.from('123456789'))).toBe(0xe3069283);
    const bytes = Uint8Array.from({ length: 50 }, (_, i) => 37 * i);
    for (let start = 0; start <= bytes.length; start++)
      expect(crc32c(bytes.subarray(start))).toBe(checksumKernels('typescript').crc32c(bytes.subarray(start)));
  });
});
