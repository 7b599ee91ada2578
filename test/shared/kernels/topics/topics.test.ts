import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { availableKernelSets } from '#shared/kernels/load';
import { rowKernels } from '#shared/kernels/rows/index';
import { topicKernels } from '#shared/kernels/topics/index';
import { Random } from '#shared/math/random';
import { sum } from '#shared/math/shares';
import { expectClose } from '../../../support/close';
import { callKernel, plainShard } from '../../../support/kernel-calls.js';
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
  const shard = {
    topics: K,
    unscaled,
    totals,
    scale: 0.5,
    eta: 0.1,
    geometric: random.below(2),
    keys,
    offsets,
    places,
    counts,
  };
  const slices = Uint32Array.from(list(D, () => random.below(T)));
  const positive = () => 0.2 + random.uniform();
  const prior = {
    topics: K,
    personas: P,
    means: floats(T * P * K, () => random.normal()),
    variances: floats(T * P * K, positive),
    precision: floats(K, positive),
    slices,
    delta: floats(D * P, positive),
  };
  const fitted = (make = undefined) => ({ m: floats(D * K, make), v: floats(D * K, make), tau: floats(D * P, make) });
  const counted = () => ({ wordCounts: floats(20 * K), topicCounts: floats(D * K) });
  const priors = floats(random.below(2) ? K : D * K, positive);
  return {
    collapsedStep: { ...shard, power: 0.86, priors, sweeps: 4, ...counted() },
    logLikelihood: { ...shard, shares: floats(D * K, positive) },
    personaStep: { ...shard, ...prior, power: 0.9, iterations: 4, ...counted(), ...fitted() },
    fitPersonas: { ...prior, iterations: 4, least: 0.02, topicCounts: floats(D * K, positive), ...fitted() },
    mixPriors: { ...prior, strength: 2, least: 0.01, alpha: floats(D * K) },
    sumPersonas: {
      ...prior,
      ...fitted(positive),
      slicePlaces: slices,
      sliceSums: floats(T * (P * (K + 1) + 1)),
      spread: floats(K),
    },
    smoothChains: {
      ...prior,
      growth: floats(T, positive),
      sums: floats(T * P * (K + 1), positive),
      origin: floats(P * K, positive),
      means: floats(T * P * K),
      variances: floats(T * P * K),
    },
    addWordCounts: { topics: K, keys, from: floats(20 * K, positive), factor: 0.3, into: unscaled, totals },
    scaleColumns: [floats(3 * K, positive), floats(K, positive)],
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
    const shard = plainShard({
      topics: 3,
      rates: f32(W.flat()),
      offsets: Uint32Array.of(0, 3),
      places: words,
      counts: f32(counts),
    });
    topicKernels().collapsedStep({ ...shard, power: 0.8, priors: f32(alpha), sweeps: 200, wordCounts, topicCounts: n });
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
        const results = [
          callKernel(topicKernels(set)[name], native),
          callKernel(topicKernels('typescript')[name], twin) ?? 0,
        ];
        expectClose([results[0]], [results[1]], { absolute: 5e-4, relative: 5e-4 }, name);
        for (const [i, value] of Object.entries(twin)) {
          if (ArrayBuffer.isView(value))
            expectClose(native[i], value, { absolute: 5e-4, relative: 5e-4 }, `${name} argument ${i}`);
        }
      }
    };
    fc.assert(fc.property(...sizes, agree), { seed: 1, numRuns: 40 });
  });

  test('refuse a short array, a wrong type or an index out of range, before touching memory', () => {
    const kernels = topicKernels(set);
    const calls = randomCalls(4, 5, 3);
    const spoiled = (name, changes) => () => kernels[name]({ ...calls[name], ...changes });
    expect(spoiled('collapsedStep', { topicCounts: new Float32Array(1) })).toThrow(/topicCounts: array is too short/);
    expect(spoiled('collapsedStep', { unscaled: new Float64Array(150) })).toThrow(/unscaled: wrong kind/);
    expect(spoiled('collapsedStep', { sweeps: undefined })).toThrow(/sweeps: expected a number/);
    expect(spoiled('collapsedStep', { keys: calls.collapsedStep.keys.map(() => 30) })).toThrow(/out of range/);
    expect(spoiled('collapsedStep', { offsets: Uint32Array.of(0, 1e6) })).toThrow(/out of range/);
    expect(spoiled('fitPersonas', { slices: calls.fitPersonas.slices.map(() => 4) })).toThrow(/out of range/);
    expect(spoiled('addWordCounts', { topics: -1 })).toThrow(/size/);
    expect(() => kernels.collapsedStep()).toThrow();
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
