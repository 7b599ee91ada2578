import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { availableKernelSets } from '#shared/kernels/load';
import { rowKernels } from '#shared/kernels/rows/index';
import { topicKernels } from '#shared/kernels/topics/index';
import { Random } from '#shared/math/random';
import { sum } from '#shared/math/shares';
import { expectClose } from '../../../support/close';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import { f32, list } from './topics-support';

/** The arguments of every kernel for a random shard, with empty documents and sizes that fill no whole vector. */
function randomCalls(seed, K, P) {
  const random = new Random(seed);
  const [V, T, D] = [30, 4, 1 + random.below(6)];
  const floats = (length, make = () => 0) => f32(list(length, make));
  const unscaled = floats(V * K, () => 40 * random.uniform() ** 4);
  const totals = Float64Array.from(list(K, (k) => sum(list(V, (w) => 0.1 + 0.5 * unscaled[w * K + k]))));
  const keys = random.shuffle(Uint32Array.from(list(V, (w) => w))).slice(0, 20);
  const documents = list(D, () => random.shuffle(list(20, (w) => w)).slice(0, random.below(14)));
  const offsets = Uint32Array.from(list(D + 1, (d) => documents.slice(0, d).flat().length));
  const places = Uint32Array.from(documents.flat());
  const counts = floats(places.length, () => 0.5 + random.below(8) / 2);
  const shard = [K, unscaled, totals, 0.5, 0.1, random.below(2), keys, offsets, places, counts];
  const slices = Uint32Array.from(list(D, () => random.below(T)));
  const positive = () => 0.2 + random.uniform();
  const prior = [
    P,
    floats(T * P * K, () => random.normal()),
    floats(T * P * K, positive),
    floats(K, positive),
    slices,
    floats(D * P, positive),
  ];
  const fitted = () => [floats(D * K), floats(D * K), floats(D * P)];
  return {
    collapsedStep: [...shard, 0.86, floats(random.below(2) ? K : D * K, positive), 4, floats(20 * K), floats(D * K)],
    logLikelihood: [...shard, floats(D * K, positive)],
    personaStep: [...shard, ...prior, 0.9, 4, floats(20 * K), floats(D * K), ...fitted()],
    fitPersonas: [K, ...prior, 4, floats(D * K, positive), ...fitted()],
    mixPriors: [K, ...prior, 2, 0.01, floats(D * K)],
    sumPersonas: [
      K,
      ...prior,
      floats(D * K, positive),
      floats(D * K, positive),
      floats(D * P, positive),
      slices,
      floats(T * (P * (K + 1) + 1)),
      floats(K),
    ],
    smoothChains: [
      K,
      P,
      floats(T, positive),
      floats(T * P * (K + 1), positive),
      prior[3],
      floats(P * K, positive),
      floats(T * P * K),
      floats(T * P * K),
    ],
    addWordCounts: [K, keys, floats(20 * K, positive), 0.3, unscaled, totals],
    blend: [floats(K, positive), 0.3, floats(K, positive), 2],
  };
}

describeEachKernelSet('the collapsed step', () => {
  test('ends at the fixed point φ ∝ W ⊙ (α + n − φ), and counts every token once', () => {
    const [W, counts, alpha] = [
      [
        [0.6, 0.1, 0.1],
        [0.2, 0.5, 0.1],
        [0.1, 0.1, 0.6],
      ],
      [5, 2, 1],
      [0.3, 0.5, 0.2],
    ];
    const words = Uint32Array.of(0, 1, 2);
    const [wordCounts, n] = [new Float32Array(9), new Float32Array(3)];
    const shard = [
      3,
      f32(W.flat()),
      Float64Array.of(1, 1, 1),
      1,
      0,
      0,
      words,
      Uint32Array.of(0, 3),
      words,
      f32(counts),
    ];
    topicKernels().collapsedStep(...shard, 0.8, f32(alpha), 200, wordCounts, n);
    for (const [w, count] of counts.entries()) {
      const phi = list(3, (k) => wordCounts[3 * w + k] / count);
      const odds = list(3, (k) => W[w][k] ** 0.8 * (alpha[k] + n[k] - phi[k]));
      expectClose(
        phi,
        odds.map((x) => x / sum(odds)),
        { absolute: 1e-5 },
      );
    }
    expect(sum(n)).toBeCloseTo(8, 4);
  });
});

describe.each(availableKernelSets().filter((set) => set !== 'typescript'))('the %s kernels', (set) => {
  test('agree with their twins', () => {
    const sizes = [
      fc.nat(),
      fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 21, max: 140 })),
      fc.integer({ min: 1, max: 19 }),
    ];
    const agree = (seed, K, P) => {
      const calls = randomCalls(seed, K, P);
      expect(Object.keys(calls).sort()).toEqual(Object.keys(topicKernels('typescript')).sort());
      for (const [name, call] of Object.entries(calls)) {
        const [native, twin] = [structuredClone(call), structuredClone(call)];
        const results = [topicKernels(set)[name](...native), topicKernels('typescript')[name](...twin) ?? 0];
        expectClose([results[0]], [results[1]], { absolute: 5e-4, relative: 5e-4 }, name);
        for (const [i, value] of twin.entries()) {
          if (ArrayBuffer.isView(value))
            expectClose(native[i], value, { absolute: 5e-4, relative: 5e-4 }, `${name} argument ${i}`);
        }
      }
    };
    fc.assert(fc.property(...sizes, agree), { seed: 1, numRuns: 40 });
  });

  test('refuse a short array, a wrong type or an index out of range, before touching memory', () => {
    const kernels = topicKernels(set);
    const { collapsedStep, fitPersonas, addWordCounts } = randomCalls(4, 5, 3);
    const spoil = (call, i, value) => call.map((old, j) => (i === j ? value : old));
    expect(() => kernels.collapsedStep(...spoil(collapsedStep, 14, new Float32Array(1)))).toThrow(/too short/);
    expect(() => kernels.collapsedStep(...spoil(collapsedStep, 1, new Float64Array(150)))).toThrow(/wrong kind/);
    expect(() =>
      kernels.collapsedStep(
        ...spoil(
          collapsedStep,
          6,
          collapsedStep[6].map(() => 30),
        ),
      ),
    ).toThrow(/out of range/);
    expect(() => kernels.collapsedStep(...spoil(collapsedStep, 7, Uint32Array.of(0, 1e6)))).toThrow(/out of range/);
    expect(() =>
      kernels.fitPersonas(
        ...spoil(
          fitPersonas,
          5,
          fitPersonas[5].map(() => 4),
        ),
      ),
    ).toThrow(/out of range/);
    expect(() => kernels.addWordCounts(...spoil(addWordCounts, 0, -1))).toThrow(/size/);
    expect(() => rowKernels(set).addRows(2, Uint32Array.of(2), f32([1, 1]), 1, new Float32Array(5))).toThrow(
      /out of range/,
    );
  });

  test('find a value that is not finite wherever it stands', () => {
    for (let at = 0; at < 35; at++) {
      const values = f32(list(35, (i) => (i === at ? [Number.NaN, Infinity, -Infinity][at % 3] : 3e38)));
      expect(rowKernels(set).countNonFinite(values)).toBe(1);
    }
  });
});
