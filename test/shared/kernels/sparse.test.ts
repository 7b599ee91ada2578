import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { availableKernelSets } from '#shared/kernels/load';
import { rowKernels } from '#shared/kernels/rows/index';
import { cellOf, denseRows, LIST_LENGTH, topicOf, valueIn } from '#shared/kernels/sparse/cells';
import { sparseKernels } from '#shared/kernels/sparse/index';
import { topicKernels } from '#shared/kernels/topics/index';
import { Random } from '#shared/math/random';
import { largest, sum } from '#shared/math/shares';
import { expectClose } from '../../support/close';
import { describeEachKernelSet } from '../../support/kernel-sets';

const list = (length, make) => Array.from({ length }, (_, i) => make(i));
const [V, ETA, SCALE, POWER] = [40, 0.01, 0.5, 0.7];

/** A table in which each word has a few topics, but the first has all and the last has none. */
function randomTable(random, topics) {
  const unscaled = new Float32Array(V * topics);
  for (let k = 0; k < topics; k++) unscaled[k] = 1 + 50 * random.uniform();
  for (let w = 1; w < V - 1; w++) {
    for (let i = random.below(25); i >= 0; i--)
      unscaled[w * topics + random.below(topics)] = 200 * random.uniform() ** 6;
  }
  const totals = Float64Array.from(list(topics, (k) => sum(list(V, (w) => ETA + SCALE * unscaled[w * topics + k]))));
  return { topics, unscaled, totals, scale: SCALE, eta: ETA, power: POWER, least: 0.03 };
}

function packed(table, set) {
  const room = {
    cells: new Uint32Array(table.unscaled.length + LIST_LENGTH),
    bounds: new Uint32Array(2 * V),
    lists: new Uint32Array(V * LIST_LENGTH),
  };
  return { ...room, cells: room.cells.slice(0, sparseKernels(set).packRows({ ...table, ...room })) };
}

function randomShard(random, topics, documents = 1 + random.below(6)) {
  const table = randomTable(random, topics);
  const bags = list(documents, () => random.shuffle(list(V, (w) => w)).slice(0, random.below(15)));
  const places = Uint32Array.from(bags.flat());
  return {
    ...table,
    ...packed(table, 'typescript'),
    keys: Uint32Array.from(list(V, (w) => w)),
    offsets: Uint32Array.from(list(documents + 1, (d) => bags.slice(0, d).flat().length)),
    places,
    counts: Float32Array.from(places, () => 0.5 + random.below(8) / 2),
    widths: Uint32Array.from(bags, () => LIST_LENGTH * (1 + random.below(3))),
    priors: Float32Array.from(
      list(random.below(2) ? topics : documents * topics, () => (0.5 + random.uniform()) / topics),
    ),
    sweeps: 4,
    least: 0.01,
  };
}

/** The step's results as dense tables. */
function step(shard, set, countsWords = true) {
  const room = countsWords ? shard.places.length * Math.max(...shard.widths) + 1 : 0;
  const [cellKeys, cellCounts] = [new Uint32Array(room), new Float32Array(room)];
  const topicCounts = new Float32Array(shard.widths.length * shard.topics);
  const count = sparseKernels(set).sparseStep({ ...shard, cellKeys, cellCounts, topicCounts });
  const wordCounts = new Float32Array(V * shard.topics);
  for (let c = 0; c < count; c++) wordCounts[cellKeys[c]] = cellCounts[c];
  return { wordCounts, topicCounts, keys: [...cellKeys.subarray(0, count)] };
}

test('a cell keeps its topic, and its value to three digits', () => {
  const holds = (value, topic) => {
    expect(topicOf(cellOf(value, topic))).toBe(topic);
    expect(Math.abs(valueIn(cellOf(value, topic)) / value - 1)).toBeLessThan(2 ** -10 * 1.001);
  };
  fc.assert(fc.property(fc.double({ min: 1e-20, max: 1e20, noNaN: true }), fc.nat(10_015), holds), { seed: 1 });
});

describeEachKernelSet('the sparse kernels', (set) => {
  test("pack the counts over the threshold, and list each word's largest shares of the tempered rates", () => {
    const table = randomTable(new Random(1), 70);
    const { cells, bounds, lists } = packed(table, set);
    const rows = denseRows({ topics: 70, cells, bounds, keys: Uint32Array.from(list(V, (w) => w)) });
    const kept = table.unscaled.map((count) => (SCALE * count > table.least ? SCALE * count : 0));
    expectClose(rows, kept, { relative: 1e-3 });
    for (let w = 0; w < V; w++) {
      const rates = list(70, (k) => ((ETA + kept[w * 70 + k]) / table.totals[k]) ** POWER);
      const wanted = largest(rates, 70).filter((k) => kept[w * 70 + k] > 0);
      const listed = [...lists.subarray(w * LIST_LENGTH, (w + 1) * LIST_LENGTH)].filter((cell) => topicOf(cell) < 70);
      expect(listed.map(topicOf)).toEqual(wanted.slice(0, LIST_LENGTH).sort((a, b) => a - b));
      expectClose(
        listed.map(valueIn),
        listed.map((cell) => rates[topicOf(cell)] / sum(rates)),
        { relative: 3e-3 },
      );
    }
  });

  test('with every topic active and nothing dropped, are the dense step and likelihood', () => {
    const shard = { ...randomShard(new Random(2), 45, 5), least: 0 };
    shard.widths.fill(48);
    const dense = { ...shard, unscaled: denseRows(shard), scale: 1, geometric: 0 };
    const [wordCounts, topicCounts] = [new Float32Array(V * 45), new Float32Array(5 * 45)];
    topicKernels().collapsedStep({ ...dense, wordCounts, topicCounts });
    const sparse = step(shard, set);
    expectClose(sparse.topicCounts, topicCounts, { absolute: 1e-4, relative: 1e-3 });
    expectClose(sparse.wordCounts, wordCounts, { absolute: 1e-4, relative: 2e-3 });
    const shares = topicCounts.map((count) => count + 0.01);
    expect(sparseKernels().sparseLogLikelihood({ ...shard, shares })).toBeCloseTo(
      topicKernels().logLikelihood({ ...dense, shares }),
      2,
    );
  });

  test("count every token once, also of a word that no topic has, within a document's active topics", () => {
    const counts = (seed, topics) => {
      const shard = randomShard(new Random(seed), topics);
      const { wordCounts, topicCounts, keys } = step(shard, set);
      const tokens = new Float64Array(V);
      for (const [i, w] of shard.places.entries()) tokens[w] += shard.counts[i];
      expectClose(
        list(V, (w) => sum(wordCounts.subarray(w * topics, (w + 1) * topics))),
        tokens,
        { relative: 1e-3 },
      );
      const words = keys.map((key) => Math.floor(key / topics));
      expect([new Set(keys).size, words]).toEqual([keys.length, words.toSorted((a, b) => a - b)]);
      for (const [d, width] of shard.widths.entries())
        expect(topicCounts.subarray(d * topics, (d + 1) * topics).filter(Boolean).length).toBeLessThanOrEqual(width);
    };
    fc.assert(fc.property(fc.nat(), fc.integer({ min: 1, max: 300 }), counts), { seed: 1, numRuns: 30 });
  });

  test("find a document's topics among hundreds that share its words", () => {
    const [topics, random] = [400, new Random(3)];
    const owned = list(topics, () => random.shuffle(list(V, (w) => w)).slice(0, 5));
    const unscaled = new Float32Array(V * topics);
    for (const [k, words] of owned.entries())
      for (const w of words) unscaled[w * topics + k] = 100 + 20 * random.uniform();
    const table = { ...randomTable(random, topics), unscaled, totals: new Float64Array(topics).fill(275) };
    // A word lists 16 of the 50 or so topics that have it, so the documents' topics are made its likeliest.
    const planted = [7, 123, 399];
    for (const k of planted) for (const w of owned[k]) unscaled[w * topics + k] = 125;
    const places = Uint32Array.from(planted.flatMap((k) => owned[k]));
    const documents = { offsets: Uint32Array.of(0, 5, 10, 15), places, counts: new Float32Array(15).fill(2) };
    const priors = new Float32Array(topics).fill(1 / topics);
    const shard = { ...randomShard(random, topics, 3), ...table, ...packed(table, set), ...documents, priors };
    const { topicCounts } = step({ ...shard, widths: shard.widths.fill(16) }, set, false);
    expect(list(3, (d) => largest(topicCounts.subarray(d * topics, (d + 1) * topics), 1)[0])).toEqual(planted);
  });

  test('take the values that are not zero, however small', () => {
    const from = Float32Array.of(0, 2, -0, 1e-42, 0, -3);
    const [places, values] = [new Uint32Array(6), new Float32Array(6)];
    expect(rowKernels().takeNonZeros(from, new Uint32Array(0), new Float32Array(0))).toBe(3);
    expect(rowKernels().takeNonZeros(from, places, values)).toBe(3);
    expect([...places.subarray(0, 3), ...values.subarray(0, 3)]).toEqual([1, 3, 5, 2, from[3], -3]);
  });
});

describe.each(availableKernelSets().filter((set) => set !== 'typescript'))('the sparse %s kernels', (set) => {
  test('agree with their twins', () => {
    const agree = (seed, topics, countsWords) => {
      const random = new Random(seed);
      const shard = randomShard(random, topics);
      const [native, twin] = [set, 'typescript'].map((each) => step(shard, each, countsWords));
      expectClose(native.topicCounts, twin.topicCounts, { absolute: 5e-4, relative: 1e-3 });
      expectClose(native.wordCounts, twin.wordCounts, { absolute: 5e-4, relative: 3e-3 });

      const keys = Uint32Array.from(list(30, () => random.below(V * topics)));
      const calls = {
        sparseLogLikelihood: { ...shard, shares: Float32Array.from(twin.topicCounts, () => random.uniform()) },
        pruneRows: { ...shard, least: 3 },
        addCells: {
          ...shard,
          keys,
          from: Float32Array.from(keys, () => random.uniform()),
          factor: 0.3,
          into: shard.unscaled,
        },
      };
      for (const [name, call] of Object.entries(calls)) {
        const [a, b] = [set, 'typescript'].map((each) => {
          const own = structuredClone(call);
          return [sparseKernels(each)[name](own) ?? 0, ...own.totals, ...own.unscaled];
        });
        expectClose(a, b, { absolute: 1e-4, relative: 1e-5 }, name);
      }
    };
    fc.assert(fc.property(fc.nat(), fc.integer({ min: 1, max: 300 }), fc.boolean(), agree), { seed: 1, numRuns: 30 });
  });

  test('refuse what would reach past an array', () => {
    const shard = randomShard(new Random(4), 50, 4);
    const spoiled = (changes) => () => step({ ...shard, ...changes }, set);
    expect(spoiled({ cells: shard.cells.subarray(0, 10) })).toThrow(/bounds out of range/);
    expect(spoiled({ lists: shard.lists.subarray(1) })).toThrow(/lists: array is too short/);
    expect(spoiled({ widths: shard.widths.map(() => 20) })).toThrow(/not a width/);
    expect(spoiled({ keys: shard.keys.map(() => V) })).toThrow(/out of range/);
    const add = { ...shard, keys: Uint32Array.of(V * 50), from: Float32Array.of(1), factor: 1, into: shard.unscaled };
    expect(() => sparseKernels(set).addCells(add)).toThrow(/out of range/);
  });
});
