import { expect, test } from 'vitest';
import { normalCdf, normalDensity } from '#shared/math/normal';
import { mix, Random } from '#shared/math/random';
import { countLatents, likelihoods } from '#shared/models/gp/likelihoods/index';
import { predict } from '#shared/models/gp/predict';
import { fitSharpness } from '#shared/models/gp/sharpness';
import { Workspace } from '#shared/models/gp/workspace';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import { expectClose, times } from '../../../support/matrices';

const sigmoid = (f) => 1 / (1 + Math.exp(-f));
const softmax = (f) => f.map((own) => 1 / f.reduce((sum, other) => sum + Math.exp(other - own), 0));
const both = (p) => [1 - p, p];
const winner = (f, flipped = 0) => f.map((own) => (own === Math.max(...f) ? 1 - flipped : flipped / (f.length - 1)));
const noisy = (f, random) => f.map((own) => own + random.normal());
const HELMERT = [
  [1, -1, 0, 0],
  [1, 1, -2, 0],
  [1, 1, 1, -3],
].map((row) => row.map((x) => x / Math.hypot(...row)));

/** Each likelihood's class probabilities given the latents, with noise drawn from `random` where it has any. */
const CASES = {
  logit: ([f]) => both(sigmoid(f)),
  probit: ([f], random) => both(Number(f + random.normal() > 0)),
  'polya-gamma': ([f]) => both(sigmoid(f)),
  'one-vs-each': softmax,
  softmax,
  'softmax-bound': softmax,
  'robust-max': (f) => winner(f, 0.01),
  'additive-noise': (f, random) => winner(noisy(f, random), 0.01),
  'stochastic-ep': (f, random) => winner(noisy(f, random)),
  'label-noise': (f) => winner(f, 0.075),
  'multinomial-probit': (f, random) => winner(noisy(f, random)),
  'log-ratio': (f) => softmax(times([f], HELMERT)[0]),
  'binary-additive-noise': ([f], random) => winner([0, f + random.normal()], 0.01),
};
/** Sampled terms are derivatives only on average, so they are taken over many copies of the row. */
const SAMPLED = { softmax: { copies: 1500, tolerance: 4e-3 } };

const RESIDUAL = 0.25;

function marginals(likelihood, mu, s, latents = mu.length) {
  const learned = likelihood.learned?.map(({ start }) => start) ?? [];
  const workspace = new Workspace();
  return {
    count: mu.length / latents,
    latents,
    mu: Float64Array.from(mu),
    s: Float64Array.from(s),
    learned,
    workspace,
  };
}

function termsOf(likelihood, mu, s, label, { shares, copies = 1, method = 'expect' } = {}) {
  const [e, g, gamma, targets] = [1, mu.length, mu.length, 1].map((length) => new Float64Array(copies * length));
  const repeated = (list) => new Array(copies).fill(list).flat();
  const rows = {
    ...marginals(likelihood, repeated(mu), repeated(s), mu.length),
    labels: new Int32Array(copies).fill(label),
    seeds: new Uint32Array(copies).map((_, i) => mix(i, 1)),
    residuals: new Float64Array(copies).fill(RESIDUAL),
    shares,
  };
  likelihood[method](rows, { e, g, gamma, targets });
  const mean = (values) => {
    const means = new Float64Array(values.length / copies);
    for (let at = 0; at < values.length; at++) means[at % means.length] += values[at] / copies;
    return means;
  };
  return { e: mean(e)[0], g: mean(g), gamma: mean(gamma) };
}

function pointFor(likelihood) {
  const latents = countLatents(likelihood, 4);
  // Log-ratio's latents share one covariance.
  const s = likelihood === likelihoods['log-ratio'] ? [0.8, 0.8, 0.8] : [0.8, 1.3, 0.6, 1.1];
  return { mu: [0.7, -1.2, 0.1, 1.5].slice(0, latents), s: s.slice(0, latents) };
}

test('every likelihood has a case', () => {
  expect(Object.keys(CASES).sort()).toEqual(Object.keys(likelihoods).sort());
});

describeEachKernelSet('likelihoods', () => {
  test.each(Object.keys(CASES))('%s: g and γ are the derivatives of e', (name) => {
    const likelihood = likelihoods[name];
    const { mu, s } = pointFor(likelihood);
    const { copies, tolerance = 1e-6 } = SAMPLED[name] ?? {};
    for (const label of [0, 1]) {
      const e = (means, variances) => termsOf(likelihood, means, variances, label, { copies }).e;
      const slopes = (list, at) => list.map((x, j) => (at(list.with(j, x + 1e-5)) - at(list.with(j, x - 1e-5))) / 2e-5);
      const { g, gamma } = termsOf(likelihood, mu, s, label, { copies });
      const wanted = [...slopes(mu, (means) => e(means, s)), ...slopes(s, (variances) => -2 * e(mu, variances))];
      expectClose([...g, ...gamma], wanted, tolerance);
    }
  });

  test.each(Object.keys(CASES))('%s: predictions match simulation', (name) => {
    const { mu, s } = pointFor(likelihoods[name]);
    const [random, draws] = [new Random(4), 20_000];
    const wanted = new Float64Array(likelihoods[name].binary ? 2 : 4);
    for (let draw = 0; draw < draws; draw++) {
      const f = mu.map((mean, j) => mean + Math.sqrt(s[j]) * random.normal());
      for (const [c, p] of CASES[name](f, random).entries()) wanted[c] += p / draws;
    }
    expectClose(predict(likelihoods[name], marginals(likelihoods[name], mu, s)), wanted, 0.012);
  });

  test.each(Object.keys(CASES))('%s: extreme marginals stay finite', (name) => {
    const likelihood = likelihoods[name];
    for (const [scale, variance] of [
      [1e4, 0],
      [-1e4, 1e3],
      [0, 0],
    ]) {
      const mu = pointFor(likelihood).mu.map((x) => x * scale);
      const s = mu.map(() => variance);
      const { e, g, gamma } = termsOf(likelihood, mu, s, 0);
      expect([e, ...g, ...gamma].every(Number.isFinite)).toBe(true);
      const sites = likelihood.sites ? termsOf(likelihood, mu, s, 0, { method: 'sites' }) : { gamma };
      if (!likelihood.signed) expect(Math.min(...sites.gamma)).toBeGreaterThanOrEqual(0);
      const probabilities = predict(likelihood, marginals(likelihood, mu, s));
      expect(probabilities.reduce((sum, p) => sum + p)).toBeCloseTo(1, 12);
    }
  });

  test.each([0.01, 4, 900])('logit is accurate at a variance of %f', (s) => {
    const wanted = [0, 0, 0];
    for (let x = -9; x < 9; x += 0.002) {
      const [weight, f] = [(0.002 * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI), 1.7 + Math.sqrt(s) * x];
      wanted[0] += weight * Math.log(sigmoid(f));
      wanted[1] += weight * sigmoid(-f);
      wanted[2] += weight * sigmoid(f) * sigmoid(-f);
    }
    const { e, g, gamma } = termsOf(likelihoods.logit, [1.7], [s], 1);
    expectClose([e, g[0], gamma[0]], wanted, 2e-8);
  });
});

test('an EP site gives the projected latent the moments of the tilted distribution', () => {
  const [mu, s] = [
    [0.4, 1.1],
    [1.5, 0.9],
  ];
  const sites = termsOf(likelihoods['stochastic-ep'], mu, s, 0, { method: 'sites' });
  for (const [j, sign] of [1, -1].entries()) {
    const t = s[j] - RESIDUAL;
    const moments = [0, 0, 0];
    for (let x = -8; x < 8; x += 0.01) {
      const f = mu[j] + Math.sqrt(t) * x;
      const weight = normalDensity(x) * normalCdf((sign * (f - mu[1 - j])) / Math.sqrt(RESIDUAL + s[1 - j] + 2));
      for (const power of [0, 1, 2]) moments[power] += weight * f ** power;
    }
    const [mean, variance] = [moments[1] / moments[0], 1 / (1 / t + sites.gamma[j])];
    expectClose([mu[j] + variance * sites.g[j], variance], [mean, moments[2] / moments[0] - mean ** 2], 1e-8);
  }
});

test('the bounds on the softmax lie below it, and two of them meet it where nothing is uncertain', () => {
  const { mu, s } = pointFor(likelihoods.softmax);
  const e = (name, variances, means = mu) => termsOf(likelihoods[name], means, variances, 0, { copies: 500 }).e;
  for (const bound of ['softmax-bound', 'one-vs-each']) expect(e(bound, s)).toBeLessThan(e('softmax', s) - 0.1);
  const exact = Math.log(softmax(mu)[0]);
  expectClose([e('softmax', [0, 0, 0, 0]), e('softmax-bound', [0, 0, 0, 0])], [exact, exact], 1e-10);
});

test.each(['one-vs-each', 'stochastic-ep'])(
  '%s: sampled rivals are few, and give the full terms on average',
  (name) => {
    const likelihood = likelihoods[name];
    const random = new Random(5);
    const [latents, rivals, draws] = [12, 3, 2000];
    const [mu, s] = [Array.from({ length: latents }, () => 2 * random.normal()), new Array(latents).fill(0.5)];
    const flatten = ({ e, g, gamma }) => [e, ...g, ...gamma];
    const mean = new Float64Array(1 + 2 * latents);
    for (let draw = 0; draw < draws; draw++) {
      const shares = new Float64Array(latents);
      likelihood.select(
        { count: 1, latents, mu, labels: [4], residuals: [1], seeds: [(2 ** 32 * (draw + 0.5)) / draws], rivals },
        shares,
      );
      expect(shares.filter((share) => share > 0).length).toBeLessThanOrEqual(rivals + 1);
      for (const [at, term] of flatten(termsOf(likelihood, mu, s, 4, { shares })).entries()) mean[at] += term / draws;
    }
    expectClose(mean, flatten(termsOf(likelihood, mu, s, 4)), 0.01);
  },
);

test('sharpening finds a planted factor from many rows, and stays near 1 on a few', () => {
  const likelihood = likelihoods['one-vs-each'];
  const factorFrom = (count) => {
    const random = new Random(6);
    const mu = Array.from({ length: count }, () => [0, 1, 2].map(() => 2 * random.normal()));
    const labels = Int32Array.from(mu, (f) => random.choose(softmax(f.map((x) => 1.3 * x))));
    const rows = { count, labels, weights: new Float32Array(count).fill(7) };
    return fitSharpness(likelihood, marginals(likelihood, mu.flat(), new Array(3 * count).fill(0), 3), rows);
  };
  expect(factorFrom(4000)).toBeCloseTo(1.3, 1);
  expect(factorFrom(3)).toBeCloseTo(1, 1);
});
