import fc from 'fast-check';
import { expect, test } from 'vitest';
import { driftKernels } from '#shared/kernels/drift/index';
import { topicKernels } from '#shared/kernels/topics/index';
import { Random } from '#shared/math/random';
import { fitCounts } from '#shared/math/state-space-fit';
import { COUNT_LIKELIHOODS } from '#shared/math/state-space-likelihoods';
import { describeEachKernelSet } from '../../support/kernel-sets';

const f32 = (values) => Float32Array.from(values);
const filled = (length, make) => Float32Array.from({ length }, make);

function expectNear(actual, wanted, relative, floor = 0) {
  expect(actual.length).toBe(wanted.length);
  const errors = Array.from(wanted, (value, i) => Math.abs(actual[i] - value) / (Math.abs(value) + floor + 1e-30));
  expect(Math.max(0, ...errors)).toBeLessThan(relative);
}

/** The factors of one chain after some sweeps. */
function sweepOne({ counts, exposures, decays, noises, level = 0, start = 1 }, sweeps) {
  const factors = filled(counts.length, () => start);
  const data = {
    scales: filled(counts.length, () => 1),
    counts: f32(counts),
    exposures: f32(exposures),
    base: f32([1]),
  };
  const prior = { decays: f32(decays), noises: f32(noises), level };
  driftKernels().sweepChains({ topics: 1, slots: counts.length, words: 1, ...data, ...prior, sweeps, factors });
  return factors;
}

const TIMES = [0, 1, 3, 3.5, 7];
const GAPS = [1, 2, 0.5, 3.5];
const OBSERVED = { counts: [3, 0, 0, 12, 1], exposures: [1000, 2000, 0, 500, 1000] };

/** Random arguments for every kernel, with K topics. */
function randomProblem(topics, seed) {
  const random = new Random(seed);
  const positive = (length) => filled(length, () => 0.05 + 2 * random.uniform());
  const [terms, slots, knots] = [11, 5, 4];
  const offsets = Uint32Array.of(0, 9, 9, 10, 16);
  const places = Uint32Array.of(0, 1, 2, 3, 4, 5, 6, 7, 8, 2, 8, 6, 4, 3, 1, 0);
  const keys = Uint32Array.of(10, 3, 4, 0, 7, 1, 9, 2, 5);
  const totals = Float64Array.from(positive(topics), (total) => 10 + total);
  const table = { topics, unscaled: positive(terms * topics), totals, scale: 0.7, eta: 0.03, geometric: 0 };
  const shard = { ...table, keys, offsets, places, counts: positive(16) };
  const drift = { slots, knots, factors: positive(terms * slots * topics), norms: positive(knots * topics) };
  const hats = {
    hatKnots: Uint32Array.of(0, 1, 1, 1, 3, 3, 2, 3),
    hatWeights: Float32Array.of(0.25, 0.75, 1, 0, 0.4, 0, 0.5, 0.5),
  };
  return { terms, slots, knots, documents: 4, shard, drift, hats, positive };
}

function runEveryKernel(kernels, topics, seed) {
  const { terms, slots, knots, documents, shard, drift, hats, positive } = randomProblem(topics, seed);
  const zeros = (length) => new Float32Array(length);
  const [scales, counts, factors] = [positive(knots), positive(terms * slots * topics), drift.factors.slice()];
  const [pooled, totals, sizes] = [zeros(terms * topics), zeros(knots * topics), { topics, slots, words: terms }];
  kernels.poolKnots({ ...sizes, scales, counts, prior: 0.03, pooled });
  const prior = { decays: f32([0, 0.9, 0.2, 0.7]), noises: positive(knots), level: -0.5 };
  kernels.sweepChains({
    ...sizes,
    scales,
    counts,
    exposures: positive(knots * topics),
    base: pooled,
    ...prior,
    sweeps: 3,
    factors,
  });
  kernels.totalKnots({ ...sizes, knots, table: pooled, factors, totals });

  const counted = {
    topicCounts: zeros(documents * topics),
    wordCounts: zeros(9 * topics),
    cellCounts: zeros(6 * topics),
  };
  const cells = Uint32Array.from({ length: 16 }, (_, i) => i % 6);
  const common = { ...shard, ...drift, ...hats };
  kernels.driftStep({ ...common, power: 0.86, priors: positive(documents * topics), sweeps: 4, ...counted, cells });
  const [shares, logs, dated] = [positive(documents * topics), new Float64Array(documents), zeros(documents * 2)];
  kernels.logProbability({ ...common, shares, out: logs });
  kernels.scoreTimes({ ...common, times: 2, shares, out: dated });
  const keys = Uint32Array.of(43, 0, 11, 12, 30, 22);
  kernels.addCells({ topics, slots, terms, columns: 4, keys, from: counted.cellCounts, ...hats, counts });
  return [pooled, factors, totals, ...Object.values(counted), logs, dated, counts];
}

describeEachKernelSet('drift kernels', (set) => {
  test('a Brownian chain takes the known first step, to the optimum of the dense bound', () => {
    const noises = [4, ...GAPS.map((gap) => 0.5 * gap)];
    const chain = { ...OBSERVED, decays: [1, 1, 1, 1, 1], noises, level: -7, start: 0.001 };
    expectNear(sweepOne(chain, 1), [2.55925e-3, 2.46236e-3, 7.4949e-3, 8.69661e-3, 3.80817e-3], 1e-5);
    expectNear(sweepOne(chain, 10), [2.08813e-3, 1.4003e-3, 11.35151e-3, 17.38997e-3, 2.24372e-3], 1e-5);
  });

  test('a mean-reverting chain settles where the Matérn-1/2 process does', () => {
    const prior = { smoothness: 0.5, variance: 2, length: 3, noise: 0 };
    const decays = [0, ...GAPS.map((gap) => Math.exp(-gap / prior.length))];
    const noises = decays.map((decay) => prior.variance * (1 - decay ** 2));
    const problem = { ...OBSERVED, times: TIMES, likelihood: COUNT_LIKELIHOODS.poisson, offset: -6 };
    const { means, variances } = fitCounts(problem, prior).latent;
    const rates = means.map((mean, j) => Math.exp(mean - 6 + variances[j] / 2));
    expectNear(sweepOne({ ...OBSERVED, decays, noises, level: -6, start: 0.001 }, 30), rates, 1e-4);
  });

  test('a rare word keeps its mass, since zero counts are evidence too', () => {
    const counts = filled(129, (_, j) => (j % 10 < 3 ? 1 : 0));
    const chain = { counts, exposures: counts.map(() => 0.3), decays: counts.map(() => 1) };
    const factors = sweepOne({ ...chain, noises: counts.map((_, j) => (j === 0 ? 4 : 1 / 128)) }, 20);
    expect(factors.reduce((mass, factor) => mass + 0.3 * factor, 0) / 39).toBeCloseTo(1, 1);
  });

  test('bursts and empty chains are within 1% by sweep 50, under the loosest priors', () => {
    const chains = fc.record({
      counts: fc.array(fc.constantFrom(0, 0, 0, 0, 1, 1e4), { minLength: 2, maxLength: 16 }),
      exposure: fc.constantFrom(1e-4, 0.03, 1, 100),
      variance: fc.constantFrom(0.01, 2, 25),
      decay: fc.constantFrom(0, 0.7, 0.99),
    });
    const property = fc.property(chains, ({ counts, exposure, variance, decay }) => {
      const decays = counts.map((_, j) => (j > 0 ? decay : 0));
      const noises = decays.map((a) => variance * (1 - a * a));
      const chain = { counts, exposures: counts.map(() => exposure), decays, noises, level: -variance / 2 };
      expectNear(sweepOne(chain, 50), sweepOne(chain, 501), 0.01);
    });
    fc.assert(property, { seed: 2, numRuns: 100 });
  });

  test('with factors of 1, the step is that of LDA', () => {
    const { shard, drift, hats, documents, positive } = randomProblem(7, 1);
    const still = { ...drift, ...hats, factors: drift.factors.fill(1), norms: drift.norms.fill(1) };
    const priors = positive(documents * 7);
    const [words, topics, ldaWords, ldaTopics] = [63, 28, 63, 28].map((length) => new Float32Array(length));
    const cells = new Float32Array(63);
    const step = { ...shard, power: 0.86, priors, sweeps: 4 };
    const counted = { topicCounts: topics, wordCounts: words, cellCounts: cells, cells: shard.places };
    driftKernels().driftStep({ ...step, ...still, ...counted });
    topicKernels().collapsedStep({ ...step, wordCounts: ldaWords, topicCounts: ldaTopics });
    expectNear([...words, ...cells, ...topics], [...ldaWords, ...ldaWords, ...ldaTopics], 1e-5);
  });

  if (set === 'typescript') return;

  test.each([1, 3, 16, 21, 50, 130])('every kernel agrees with its twin at %i topics', (topics) => {
    const twins = runEveryKernel(driftKernels('typescript'), topics, topics);
    for (const [i, result] of runEveryKernel(driftKernels(), topics, topics).entries()) {
      expectNear(result, twins[i], 2e-4, 0.05);
    }
  });

  test('indices out of range are refused before memory is touched', () => {
    const { shard, drift, hats, positive } = randomProblem(3, 1);
    const sound = { ...shard, ...drift, ...hats, shares: positive(12), out: new Float64Array(4) };
    const score = (changes) => () => driftKernels().logProbability({ ...sound, ...changes });
    expect(score({ hatKnots: hats.hatKnots.with(3, 4) })).toThrow(/out of range/);
    expect(score({ factors: positive(150) })).toThrow(/out of range/);
    const cells = { keys: Uint32Array.of(44), from: positive(3), ...hats, counts: positive(165) };
    const add = () => driftKernels().addCells({ topics: 3, slots: 5, terms: 11, columns: 4, ...cells });
    expect(add).toThrow(/out of range/);
  });
});
