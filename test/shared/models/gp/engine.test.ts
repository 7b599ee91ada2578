import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { Basis } from '#shared/models/gp/basis';
import { advance, finishGradient } from '#shared/models/gp/global-step';
import { countLatents, likelihoods } from '#shared/models/gp/likelihoods/index';
import { sumRows } from '#shared/models/gp/local-step';
import { marginalsOf } from '#shared/models/gp/marginals';
import { rowOf, startPosterior } from '#shared/models/gp/posterior';
import { predict } from '#shared/models/gp/predict';
import { leaveOneOut } from '#shared/models/gp/sharpness';
import { SHORTLIST_CLASSES } from '#shared/models/gp/shortlist';
import { addStatistics } from '#shared/models/statistics';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import { expectClose, identity, invert, logDeterminant, matrixOf, times, transpose } from '../../../support/matrices';

const threads = { map: () => Promise.reject(new Error('These problems are too small for threads.')) };

/** An engine on fixed rows, in double precision unless told otherwise. */
function problem({ x, labels, z, likelihood, classes = 2, variance = 4, lengths = [1], real = Float64Array, ...rest }) {
  const width = lengths.length;
  const shape = { inducing: z.length / width, width, kernel: 'squared-exponential', jitter: 1e-6, ...rest };
  const theta = real.of(Math.log(variance), ...lengths.map(Math.log), ...z);
  const learned = likelihood.learned?.map(({ start }) => start) ?? [];
  const posterior = startPosterior(shape, theta, countLatents(likelihood, classes), learned);
  const settings = { rivals: classes, corpusRows: labels.length, learning: true };
  const sum = (from = 0, to = labels.length, view = posterior, more = {}) => {
    const examples = {
      inputs: Float64Array.from(x.slice(from * width, to * width)),
      labels: Int32Array.from(labels.slice(from, to)),
      weights: new Float64Array(to - from).fill(1),
      hashes: new Uint32Array(to - from).map((_, i) => from + i),
    };
    return sumRows(view, likelihood, examples, { ...settings, ...more }, new Arena());
  };
  const read = () => ({ sums: sum(), seen: structuredClone(posterior.meta), scale: 1 });
  const apply = (step) => advance(posterior, likelihood, step, threads);
  return {
    posterior,
    sum,
    read,
    apply,
    async run(steps, rho) {
      for (let i = 0; i < steps; i++) await apply({ ...read(), rho });
    },
    bound: () => sum().totals.data[0] - posterior.meta.divergence,
    gradient: () => finishGradient(new Basis(shape, theta), sum()),
    predict(inputs) {
      const marginals = marginalsOf(posterior, Float64Array.from(inputs));
      return { ...marginals, probabilities: predict(likelihood, marginals) };
    },
  };
}

function randomSetting(name, count = 30) {
  const random = new Random(3);
  const normals = (length) => Array.from({ length }, () => random.normal());
  const likelihood = likelihoods[name];
  const classes = likelihood.binary ? 2 : 3;
  const labels = Array.from({ length: count }, () => random.below(classes));
  return { x: normals(2 * count), z: normals(10), labels, classes, likelihood, variance: 1.5, lengths: [0.9, 1.4] };
}

/** The bound on another basis with q(u) unchanged, by plain dense algebra. */
function boundAt(engine, theta) {
  const { meta, tensors } = engine.posterior;
  const { inducing: M, latents } = meta;
  const { whitener } = new Basis(meta, theta).factor();
  const map = times(matrixOf(whitener, M), invert(matrixOf(tensors.whitener.data, M)));
  const [means, covariances] = [[], []];
  let divergence = 0;
  for (let j = 0; j < latents; j++) {
    const m = times(map, matrixOf(rowOf(tensors.means, j), 1)).flat();
    const S = times(map, matrixOf(rowOf(tensors.covariances, j), M), transpose(map));
    divergence += (m.reduce((sum, value, k) => sum + value * value + S[k][k] - 1, 0) - logDeterminant(S)) / 2;
    means.push(...m);
    covariances.push(...S.flat());
  }
  const moved = {
    ...tensors,
    basis: { data: theta },
    whitener: { data: whitener },
    means: { shape: [latents], data: Float64Array.from(means) },
    covariances: { shape: [latents], data: Float64Array.from(covariances) },
  };
  return engine.sum(undefined, undefined, { meta, tensors: moved }).totals.data[0] - divergence;
}

/** Regression on the targets ±1, which shows that a likelihood needs nothing but `expect`. */
function gaussian(noise) {
  return {
    binary: true,
    expect({ count, mu, s, labels }, { e, g, gamma }) {
      for (let i = 0; i < count; i++) {
        const gap = 2 * labels[i] - 1 - mu[i];
        e[i] = -(gap * gap + s[i]) / (2 * noise) - Math.log(2 * Math.PI * noise) / 2;
        [g[i], gamma[i]] = [gap / noise, 1 / noise];
      }
    },
    predict() {},
  };
}

const FIVE_ROWS = { x: [-2, -1, 0, 1, 2], labels: [0, 0, 1, 0, 1], z: [-1, 1] };
/** From an independent float64 implementation: the bound, then μ, s and P(+1) at 1.5, then the gradient in θ. */
const CONVERGED = {
  'polya-gamma': [-4.83097, 0.24784, 2.17919, 0.54403, -1.08824, 0.95413, -0.46838, 0.01658],
  logit: [-4.65171, 0.26317, 2.3243, 0.54604, -0.88193, 0.8235, -0.50373, 0.00649],
  probit: [-6.36605, 0.41648, 1.49373, 0.60401, -2.24963, 3.08801, -0.94128, -0.02432],
};

describeEachKernelSet('the GP engine', () => {
  for (const real of [Float64Array, Float32Array]) {
    test.each(Object.keys(CONVERGED))(`%s converges to the known posterior in a ${real.name}`, async (name) => {
      const engine = problem({ ...FIVE_ROWS, likelihood: likelihoods[name], real });
      await engine.run(60, 0.5);
      const { mu, s, probabilities } = engine.predict([1.5]);
      expectClose([engine.bound(), mu[0], s[0], probabilities[1], ...engine.gradient()], CONVERGED[name], 2e-5);
    });
  }

  const gradientCases = [
    // The sampled softmax's γ is a derivative only on average.
    ...Object.keys(likelihoods)
      .filter((name) => name !== 'softmax')
      .map((name) => [name, 'squared-exponential']),
    ['one-vs-each', 'matern32'],
    ['one-vs-each', 'matern52'],
  ];
  test.each(gradientCases)('the gradient with %s and %s matches finite differences', async (name, kernel) => {
    const engine = problem({ ...randomSetting(name), kernel });
    await engine.run(2, 0.2);
    const theta = engine.posterior.tensors.basis.data;
    expect(boundAt(engine, theta)).toBeCloseTo(engine.bound(), 9);
    const nudged = (at, by) => boundAt(engine, theta.with(at, theta[at] + by));
    const differences = theta.map((_, at) => (nudged(at, 1e-5) - nudged(at, -1e-5)) / 2e-5);
    expectClose(engine.gradient(), differences, 1e-5);
  });

  test('with Gaussian sites and Z = X, one full step gives the exact log evidence', async () => {
    const { x, labels } = FIVE_ROWS;
    const engine = problem({ x, labels, z: x, likelihood: gaussian(0.3), jitter: 1e-10 });
    await engine.run(1, 1);
    const K = x.map((a) => x.map((b) => 4 * Math.exp(-((a - b) ** 2) / 2) + (a === b ? 0.3 : 0)));
    const y = [labels.map((label) => 2 * label - 1)];
    const [[fit]] = times(y, invert(K), transpose(y));
    expectClose([engine.bound()], [-(fit + logDeterminant(K) + 5 * Math.log(2 * Math.PI)) / 2], 1e-8);
  });

  test("a likelihood's own sites shape q, while its terms still give the gradient", async () => {
    const regression = gaussian(0.3);
    const mixed = problem({ ...FIVE_ROWS, likelihood: { ...likelihoods.logit, sites: regression.expect } });
    const [plain, logit] = [regression, likelihoods.logit].map((likelihood) => problem({ ...FIVE_ROWS, likelihood }));
    expect(mixed.gradient()).toEqual(logit.gradient());
    await mixed.run(1, 1);
    await plain.run(1, 1);
    expect(mixed.posterior.tensors.means.data).toEqual(plain.posterior.tensors.means.data);
  });

  test('leaving a row out of a log-ratio fit gives what training without it gives', async () => {
    const setting = randomSetting('log-ratio');
    const { x, labels, likelihood } = setting;
    const [all, rest] = [problem(setting), problem({ ...setting, x: x.slice(2), labels: labels.slice(1) })];
    await all.run(1, 1);
    await rest.run(1, 1);
    const left = leaveOneOut(likelihood, all.predict(x.slice(0, 2)), { labels, weights: [1] });
    const { mu, s } = rest.predict(x.slice(0, 2));
    expectClose([...left.mu, ...left.s], [...mu, ...s], 1e-9);
  });

  test('full Pólya-Gamma steps never lower the bound', async () => {
    const engine = problem({ ...randomSetting('polya-gamma'), variance: 50 });
    const bounds = [engine.bound()];
    for (let i = 0; i < 20; i++) {
      await engine.run(1, 1);
      bounds.push(engine.bound());
      expect(bounds[i + 1]).toBeGreaterThan(bounds[i] - 1e-10);
    }
    expect(bounds[20]).toBeGreaterThan(bounds[0] + 1);
  });

  test('the transport is I when nothing moves, and a multiple of I when only the amplitude does', () => {
    const { meta, tensors } = problem(randomSetting('logit')).posterior;
    const theta = tensors.basis.data;
    for (const factor of [1, 3]) {
      const moved = new Basis(meta, theta.with(0, theta[0] + 2 * Math.log(factor)));
      const T = moved.transportFrom(new Basis(meta, theta), new Float64Array(25));
      expectClose(T, identity(5, factor).flat(), 1e-9);
    }
  });

  test('sums from an older basis count as if they were made on the new one', async () => {
    // Gaussian sites do not depend on q, and the points only change places, so both must give the same posterior.
    const setting = { ...randomSetting('logit'), likelihood: gaussian(0.5), jitter: 1e-12 };
    const [fresh, stale] = [problem(setting), problem(setting)];
    const move = (theta) => {
      theta[0] += 0.4;
      theta.set([...theta.slice(5), ...theta.slice(3, 5)], 3);
      return true;
    };
    await stale.run(1, 0.3);
    const early = stale.read();
    for (const engine of [fresh, stale, stale]) await engine.apply({ ...engine.read(), rho: 0.5, move });
    await fresh.apply({ ...fresh.read(), rho: 0.5, move });
    await fresh.run(1, 1);
    await stale.apply({ ...early, rho: 1 });
    expectClose(stale.posterior.tensors.means.data, fresh.posterior.tensors.means.data, 1e-6);
    expectClose(stale.posterior.tensors.covariances.data, fresh.posterior.tensors.covariances.data, 1e-6);
  });

  test('the signed step reaches a point where the bound is flat in m', async () => {
    const likelihood = { ...likelihoods['robust-max'], learned: [{ start: 0.05, least: 0.05, most: 0.05 }] };
    const engine = problem({ ...randomSetting('robust-max'), likelihood });
    await engine.run(200, 0.2);
    expectClose(engine.sum().slopes.data, engine.posterior.tensors.means.data, 1e-3);
  });

  test.each(Object.keys(likelihoods))(
    '%s: any split of a batch gives the same sums, in either precision',
    async (name) => {
      const [exact, single] = [Float64Array, Float32Array].map((real) =>
        problem({ ...randomSetting(name, 300), real }),
      );
      await exact.run(1, 0.2);
      await single.run(1, 0.2);
      const parts = addStatistics([exact.sum(0, 1), exact.sum(1, 38), exact.sum(38, 300)]);
      const rounded = single.sum();
      for (const [key, { data }] of Object.entries(exact.sum())) {
        expectClose(parts[key].data, data, 1e-11);
        expectClose(rounded[key].data, data, 5e-4);
      }
    },
  );

  test('flipping the labels negates μ and keeps s, and far from Z the prior returns', async () => {
    const setting = randomSetting('logit');
    const [plain, flipped] = [problem(setting), problem({ ...setting, labels: setting.labels.map((y) => 1 - y) })];
    await plain.run(5, 0.5);
    await flipped.run(5, 0.5);
    const [ours, theirs] = [plain.predict([0.3, -0.2, 50, 50]), flipped.predict([0.3, -0.2, 50, 50])];
    expect(Math.abs(ours.mu[0])).toBeGreaterThan(0.01);
    expectClose([...ours.mu, ...ours.s], [-theirs.mu[0], 0, theirs.s[0], 1.5], 1e-12);
  });
});

test('shortlists of very many classes give the full sums on average', async () => {
  const classes = 2 * SHORTLIST_CLASSES;
  const setting = randomSetting('one-vs-each', 20);
  const engine = problem({ ...setting, classes, labels: setting.labels.map((y) => 100 * y) });
  await engine.run(2, 0.2);
  const { meta, tensors } = engine.posterior;
  const classCounts = new Float64Array(classes).map((_, c) => (c % 7) ** 2);
  const draws = Array.from({ length: 400 }, (_, step) =>
    engine.sum(0, 20, { meta: { ...meta, step }, tensors }, { classCounts, rivals: 60 }),
  );
  const total = addStatistics(draws);
  for (const [key, { data }] of Object.entries(engine.sum())) {
    const distance = (sums, count) => Math.hypot(...data.map((x, at) => sums[key].data[at] / count - x));
    expect(distance(total, draws.length), key).toBeLessThan(0.04 * Math.hypot(...data));
    if (key === 'slopes') expect(distance(draws[0], 1)).toBeGreaterThan(10 * distance(total, draws.length));
  }
});

test.each(['logit', 'one-vs-each'])(
  "%s: the gradient in the inputs, which a network climbs, is the bound's",
  async (name) => {
    const setting = { ...randomSetting(name), kernel: 'matern32' };
    const engine = problem(setting);
    await engine.run(2, 0.4);
    const inputGradient = new Float64Array(setting.x.length);
    engine.sum(undefined, undefined, undefined, { inputGradient });
    const at = (x) => problem({ ...setting, x }).sum(undefined, undefined, engine.posterior).totals.data[0];
    const differences = setting.x.map(
      (value, n) => (at(setting.x.with(n, value + 1e-5)) - at(setting.x.with(n, value - 1e-5))) / 2e-5,
    );
    expectClose(inputGradient, differences, 1e-5);
  },
);
