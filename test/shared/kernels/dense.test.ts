import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as flags from '#shared/kernels/dense/flags';
import { denseKernels, multiply } from '#shared/kernels/dense/index';
import { availableKernelSets } from '#shared/kernels/load';
import { Random } from '#shared/math/random';
import { inverseFromFactor, invertCholesky } from '#shared/models/numerics/cholesky';
import { callKernel } from '../../support/kernel-calls.js';
import { describeEachKernelSet } from '../../support/kernel-sets';
import { expectClose, identity, logDeterminant, matrixOf, times, transpose } from '../../support/matrices';

const { ADD, A_LOWER, A_UPPER, B_LOWER, B_UPPER, LOWER_ONLY, TRANSPOSE_A, TRANSPOSE_B } = flags;
const random = new Random(1);
const normals = (type, length, scale = 1) => type.from({ length }, () => scale * random.normal());
const positives = (length, scale = 1) => normals(Float64Array, length, scale).map(Math.abs);
const indices = (length, limit) => Uint32Array.from({ length }, () => random.below(limit));
const precision = fc.constantFrom(Float32Array, Float64Array);
const size = (max) => fc.integer({ min: 1, max });

function randomMatrix(rows, columns, keeps = (_i, _j) => true) {
  return Array.from({ length: rows }, (_, i) =>
    Array.from({ length: columns }, (_, j) => (keeps(i, j) ? Math.fround(random.normal()) : 0)),
  );
}

describeEachKernelSet('dense algebra', () => {
  test('a product matches its definition under every flag', () => {
    const shapes = fc.tuple(size(40), fc.oneof(size(40), fc.constant(270)), size(70));
    const options = fc.subarray([TRANSPOSE_A, TRANSPOSE_B, ADD, A_LOWER, A_UPPER, B_LOWER, B_UPPER, LOWER_ONLY]);
    const property = fc.property(shapes, options, precision, fc.boolean(), ([m, k, n], chosen, type, weighted) => {
      const has = (flag) => chosen.includes(flag);
      const within = (lower, upper) => (i, j) => !(has(lower) && j > i) && !(has(upper) && j < i);
      const [a, b] = [randomMatrix(m, k, within(A_LOWER, A_UPPER)), randomMatrix(k, n, within(B_LOWER, B_UPPER))];
      const weights = weighted ? normals(Float64Array, k) : undefined;
      const stored = (matrix, flag) => type.from((has(flag) ? transpose(matrix) : matrix).flat());
      const before = normals(type, m * n + 1);
      const joined = chosen.reduce((all, flag) => all | flag, 0);
      const c = multiply([m, k, n], stored(a, TRANSPOSE_A), stored(b, TRANSPOSE_B), before.slice(), joined, weights);
      const scaled = a.map((row) => row.map((x, at) => x * (weights?.[at] ?? 1)));
      const wanted = times(scaled, b)
        .flat()
        .map((x, at) => (has(ADD) ? x + before[at] : x));
      const defined = (_, at) => !has(LOWER_ONLY) || at % n <= at / n;
      expectClose(c.slice(0, -1).filter(defined), wanted.filter(defined), type === Float32Array ? 1e-4 : 1e-12);
      expect(c.at(-1)).toBe(before.at(-1));
    });
    fc.assert(property, { seed: 1, numRuns: 120 });
  });

  test.each([1, 2, 16, 17, 53])('a positive definite matrix of size %i is inverted', (n) => {
    const root = randomMatrix(n, n + 3);
    const matrix = times(root, transpose(root));
    const factor = normals(Float64Array, n * n);
    const found = invertCholesky(n, Float64Array.from(matrix.flat()), factor);
    expect(found).toEqual({ logDeterminant: expect.closeTo(logDeterminant(matrix), 9), ridge: 0 });
    const inverse = inverseFromFactor(n, factor, new Float64Array(n * n));
    expectClose(times(matrix, matrixOf(inverse, n)).flat(), identity(n).flat(), 1e-10);
  });

  test('an indefinite matrix gets a ridge, and one that is not finite is refused', () => {
    const { ridge } = invertCholesky(2, Float64Array.of(1, 1.00005, 1.00005, 1), new Float64Array(4));
    expect(ridge).toBeCloseTo(1e-4, 12);
    for (const bad of [Number.NaN, Infinity]) {
      expect(() => invertCholesky(2, Float64Array.of(1, bad, bad, 1), new Float64Array(4))).toThrow(/not finite/);
    }
  });
});

/** Arguments for each kernel, given two sizes and two precisions. */
const CALLS = {
  activate: (n, m, A) => [n, m, n % 3, normals(A, m), normals(A, n * m)],
  backActivate: (n, m, A) => [n, m, n % 3, normals(A, n * m), normals(A, n * m), normals(A, m)],
  adam: (n, m) => ({
    gradient: normals(Float64Array, n),
    moments: positives(2 * n),
    beta1: 0.9,
    beta2: 0.99,
    epsilon: 1e-8,
    steps: m,
  }),
  takeColumns: (n, m, A) => [n, m, indices(3, m), normals(A, n * m), normals(A, n * 3)],
  addColumns: (n, m, A) => [n, m, indices(3, m), normals(A, n * 3), normals(A, n * m)],
  couple: (n, m, A) => ({
    rows: n,
    width: 2 * m,
    moves: Uint32Array.from({ length: m }, (_, k) => 2 * k + 1),
    outputs: normals(A, 2 * n * m),
    points: normals(A, 2 * n * m),
    factors: normals(A, n * m),
    logScales: positives(n),
    isInverse: n % 2,
  }),
  backCouple: (n, m, A) => ({
    rows: n,
    width: 2 * m,
    moves: Uint32Array.from({ length: m }, (_, k) => 2 * k + 1),
    outputs: normals(A, 2 * n * m),
    factors: normals(A, n * m),
    weights: positives(n),
    gradient: normals(A, 2 * n * m),
  }),
  mirrorLower: (n) => [n, normals(Float64Array, n * n)],
  unpackSymmetric: (n, _, A) => [n, normals(A, (n * (n + 1)) / 2), 1.5, normals(Float64Array, n * n)],
  packLower: (n, _, A, B) => [n, normals(A, n * n), 0.5, normals(B, (n * (n + 1)) / 2)],
  multiplySparse: (n, m, A) => ({
    rows: n,
    width: m,
    offsets: new Uint32Array(n + 1).map((_, i) => 3 * (i >> 1)),
    columns: indices(2 * n, 7),
    values: normals(Float32Array, 2 * n),
    byColumn: normals(Float32Array, 7 * m),
    byRow: normals(Float32Array, n * m),
    transposed: Number(A === Float32Array),
  }),
  combine: (n, m, A, B) => [n, 2, normals(A, n), m % 3, normals(B, n + 1)],
  dotRows: (n, m, A, B) => [n, m, normals(A, n * m), normals(B, n * m), positives(n)],
  multiplyEntries: (n, _, A) => [n, normals(A, n), positives(n + 1)],
  takeRows: (n, m, A) => [m, indices(n, 5), normals(A, 5 * m), normals(A, n * m)],
  addScaledRows: (n, m, A, B) => [m, indices(n, 5), normals(A, n * m), positives(n), normals(B, 5 * m)],
  covariances: (n, m) => ({
    rows: n,
    columns: m,
    family: n % 3,
    variance: 2.5,
    rowNorms: positives(n, 9),
    columnNorms: positives(m),
    values: positives(n * m),
    slopes: positives(n * m),
  }),
  normalTerms: (n, m) => [n, normals(Float64Array, n, m), positives(n), positives(n)],
  probitMixture: (n, m) => ({
    count: n,
    shares: positives(3),
    noises: positives(3),
    means: normals(Float64Array, n, m),
    variances: positives(n, m),
    values: positives(n),
    slopes: positives(n),
    curvatures: positives(n),
  }),
  dotPicked: (n, m) => [n, 3, m, indices(3 * n, 5), positives(n * m), positives(5 * m), positives(3 * n)],
  addPicked: (n, m, A, B) => ({
    rows: n,
    each: 3,
    width: m,
    picks: indices(3 * n, 5),
    scales: positives(3 * n),
    byRow: normals(A, n * m),
    table: normals(B, 5 * m),
    transposed: n % 2,
  }),
  sampleSoftmax: (n, m) => ({
    rows: n,
    classes: m,
    sets: 5,
    noise: normals(Float32Array, 5 * flags.SET_DRAWS),
    seeds: indices(n, 2 ** 32),
    means: normals(Float64Array, n * m, 5),
    variances: positives(n * m),
    logTotals: positives(n),
    probabilities: positives(n * m),
    curvatures: positives(n * m),
  }),
  expectedSoftmax: (n, m) => [
    ...[n, m, 32, normals(Float32Array, 32 * m)],
    ...[normals(Float64Array, n * m, 5), positives(n * m), positives(n * m)],
  ],
};

describe.each(availableKernelSets().slice(0, -1))('the %s kernels', (set) => {
  test('all have a case', () => {
    expect([...Object.keys(CALLS), 'multiply', 'invertFactor'].sort()).toEqual(Object.keys(denseKernels(set)).sort());
  });

  test.each(Object.keys(CALLS))('%s agrees with its twin', (name) => {
    const property = fc.property(size(35), size(35), precision, precision, (...setting) => {
      const ours = CALLS[name](...setting);
      const theirs = structuredClone(ours);
      callKernel(denseKernels(set)[name], ours);
      callKernel(denseKernels('typescript')[name], theirs);
      const tolerance = Object.values(ours).some((each) => each instanceof Float32Array) ? 1e-5 : 1e-9;
      for (const [at, array] of Object.entries(ours)) if (array.length) expectClose(array, theirs[at], tolerance);
    });
    fc.assert(property, { seed: 2, numRuns: 30 });
  });

  test('refuse short arrays, mixed precisions and indices out of range', () => {
    const kernels = denseKernels(set);
    const [four, none] = [new Float64Array(4), new Float64Array(0)];
    expect(() => kernels.multiply(2, 3, 2, four, four, four, 0, none)).toThrow(/too short/);
    expect(() => kernels.multiply(2, 2, 2, four, new Float32Array(4), four, 0, none)).toThrow(/precision/);
    expect(() => kernels.takeRows(2, Uint32Array.of(2), four, four)).toThrow(/out of range/);
    expect(() => kernels.addScaledRows(2, Uint32Array.of(2), four, four, four)).toThrow(/out of range/);
  });
});
