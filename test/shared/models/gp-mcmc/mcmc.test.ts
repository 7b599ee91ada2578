import { expect, test } from 'vitest';
import { normalCdf } from '#shared/math/normal';
import { Random } from '#shared/math/random';
import { likelihoods } from '#shared/models/gp/likelihoods/index';
import { startPosterior, viewOf } from '#shared/models/gp/posterior';
import { sampleChain } from '#shared/models/gp-mcmc/chain';
import { effectiveSamples } from '#shared/models/gp-mcmc/hamiltonian';
import { findModel, findStreamingModel } from '#shared/models/registry';
import { scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { labelledTable } from '../../../support/labelled';
import { trainOn } from '../../../support/training';

const path = scratchPaths();
const [X, Y, WEIGHTS] = [
  [-2, -1, 0, 1, 2],
  [0, 0, 1, 1, 1],
  [1, 2, 1, 1, 1],
];
const Z = [-1, 1];

/** The log likelihood of whitened values, with the kernel and the probit's expectation written out. */
function logLikelihood([v0, v1], amplitude, length) {
  const kernel = (a, b) => Math.exp(-((a - b) ** 2) / (2 * length ** 2));
  const r = kernel(...Z);
  return X.reduce((sum, x, i) => {
    const a = [kernel(x, Z[0]), (kernel(x, Z[1]) - r * kernel(x, Z[0])) / Math.sqrt(1 + 2e-6 - r * r)];
    const [mu, sd] = [a[0] * v0 + a[1] * v1, Math.sqrt(Math.max(0, 1 - a[0] ** 2 - a[1] ** 2))];
    let e = 0;
    for (let z = -4; z <= 4; z += 0.5) {
      const chance = normalCdf((2 * Y[i] - 1) * amplitude * (mu + sd * z));
      e += ((0.5 * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI)) * Math.log(Math.max(chance, 1e-300));
    }
    return sum + WEIGHTS[i] * e;
  }, 0);
}

test.each([false, true])('the chain agrees with importance sampling (kernel sampled: %s)', (sampleKernel) => {
  const features = ([v0, v1, amplitude, length]) => [v0, v1, v0 * v0, v0 * v1, amplitude, length, length * length];
  const random = new Random(1);
  const wanted = new Float64Array(7);
  let total = 0;
  for (let n = 0; n < 40_000; n++) {
    const draw = [1, 1, sampleKernel, sampleKernel].map((sd) => sd * random.normal());
    const weight = Math.exp(logLikelihood(draw, 2 * Math.exp(draw[2]), Math.exp(draw[3])));
    total += weight;
    for (const [k, value] of features(draw).entries()) wanted[k] += weight * value;
  }

  const shape = { inducing: 2, width: 1, kernel: 'squared-exponential', jitter: 1e-6 };
  const view = viewOf(startPosterior(shape, Float64Array.of(Math.log(4), 0, ...Z), 1, []));
  // Any Gaussian may shape the steps; a skew one shows a root that is transposed.
  view.tensors.covariances.data.set([0.5, 0.3, 0.3, 0.6]);
  const examples = { inputs: Float64Array.from(X), labels: Int32Array.from(Y), weights: WEIGHTS };
  const samples = 1500;
  const draws = sampleChain(view, likelihoods.probit, examples, { samples, sampleKernel }, new Random(2));
  const found = new Float64Array(7);
  for (let at = 0; at < 2 * samples; at += 2) {
    const draw = [...draws.values.subarray(at, at + 2), ...draws.shifts.subarray(at, at + 2)];
    for (const [k, value] of features(draw).entries()) found[k] += value / samples;
  }
  expectClose(
    found,
    wanted.map((sum) => sum / total),
    { absolute: 0.06, relative: 0.05 }, // about three standard errors
  );
  expect(draws.acceptance).toBeGreaterThan(sampleKernel ? 0.3 : 0.6);
});

test.each([0, 0.8])('the effective size of an autoregression with coefficient %f is as theory says', (phi) => {
  const random = new Random(3);
  const chain = new Float64Array(10_000);
  for (let t = 1; t < chain.length; t++) chain[t] = phi * chain[t - 1] + random.normal();
  expectClose([effectiveSamples(chain)], [(chain.length * (1 - phi)) / (1 + phi)], { relative: 0.2 });
});

const rows = labelledTable(['a', 'b', 'c'], 120);

async function trainBase({ passes, ...options }) {
  const base = path();
  const model = await trainOn(rows, { kind: 'gpc', inducing: 8, ...options }, base, { training: { passes } });
  return { base, model };
}

test('refining a classifier keeps its quality', async () => {
  const { base, model } = await trainBase({ passes: 60 });
  const refined = await trainOn(rows, { kind: 'gp-mcmc', base, samples: 100 }, path());
  const fresh = labelledTable(['a', 'b', 'c'], 300, 2);
  expect(Math.abs((await refined.evaluate(fresh)).nll - (await model.evaluate(fresh)).nll)).toBeLessThan(0.03);
  expect(refined.info.details.acceptance).toBeGreaterThan(0.6);
  expect(refined.info.details.effectiveSamples.logLikelihood).toBeGreaterThan(20);
  const table = refined.table('samples');
  expect(new Set(table.map(({ logLikelihood: each }) => each)).size).toBeGreaterThan(80);
  expect(table[99].amplitude).toBeCloseTo(model.info.details.amplitude, 9);

  const strange = rows.with(0, { ...rows[0], label: 'd' });
  await expect(trainOn(strange, { kind: 'gp-mcmc', base }, path())).rejects.toThrow(/label.*"d"/);
});

test('without a base, a classifier is trained first; the result cannot be refined again', async () => {
  const base = path();
  const model = await trainOn(rows, { kind: 'gp-mcmc', inducing: 8, samples: 20 }, base);
  expect((await model.evaluate(labelledTable(['a', 'b', 'c'], 300, 2))).nll).toBeLessThan(0.35);
  await expect(trainOn(rows, { kind: 'gp-mcmc', base }, path())).rejects.toThrow(
    /gpc model, but that one holds gp-mcmc/,
  );
});

test('what cannot be sampled is refused with the reason', async () => {
  const { base } = await trainBase({ likelihood: 'stochastic-ep', passes: 1 });
  await expect(trainOn(rows, { kind: 'gp-mcmc', base }, path())).rejects.toThrow(/no density to sample/);
  expect(() => findStreamingModel('gp-mcmc', { base })).toThrow(/cannot learn from a stream/);
  const sized = (count, classes) => () =>
    findModel('gp-mcmc').isInMemory({}, { rows: count, lexicon: { labels: new Array(classes) } });
  expect(sized(10_001, 2)).toThrow(/at most 10000 rows/);
  expect(sized(3000, 30)).toThrow(/30 classes.*at most 2000 rows/);
});
