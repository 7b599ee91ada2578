import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { SMOOTHNESSES, smoothSites } from '#shared/math/state-space';
import { fitCounts, learnPrior } from '#shared/math/state-space-fit';
import { COUNT_LIKELIHOODS } from '#shared/math/state-space-likelihoods';

const { poisson, bernoulli } = COUNT_LIKELIHOODS;

function matern({ smoothness, variance, length }, gap) {
  const u = (Math.sqrt(2 * smoothness) * Math.abs(gap)) / length;
  return variance * Math.exp(-u) * (1 + (smoothness > 1 ? u : 0) + (smoothness > 2 ? (u * u) / 3 : 0));
}

/** Conditions the joint Gaussian of (s, f) on one site at a time, with whole covariance matrices. */
function densePosterior(times, { g, h }, prior) {
  const n = times.length;
  const both = [...times, ...times];
  let mean = both.map(() => 0);
  let covariance = both.map((a, i) => both.map((b, j) => matern(prior, a - b) + (i === j && i >= n ? prior.noise : 0)));
  let logEvidence = 0;
  for (let i = 0; i < n; i++) {
    const [column, m] = [covariance[n + i], mean[n + i]];
    const v = column[n + i];
    const precision = 1 / v + h[i];
    logEvidence += ((m / v + g[i]) ** 2 / precision - (m * m) / v - Math.log(v * precision)) / 2;
    mean = mean.map((old, a) => old + (column[a] / v) * ((m / v + g[i]) / precision - m));
    covariance = covariance.map((row, a) =>
      row.map((old, b) => old + ((column[a] * column[b]) / v ** 2) * (1 / precision - v)),
    );
  }
  return { mean, variances: covariance.map((row, i) => row[i]), logEvidence };
}

const close = (values, digits) => values.map((value) => expect.closeTo(value, digits));

test('the smoother equals dense algebra, with equal times, empty sites and noise', () => {
  const real = (min, max) => fc.double({ min, max, noNaN: true });
  const point = fc.record({
    gap: fc.oneof(fc.constant(0), real(0, 4)),
    g: real(-3, 3),
    h: real(0, 20),
    empty: fc.boolean(),
  });
  const priors = fc.record({
    smoothness: fc.constantFrom(...SMOOTHNESSES),
    variance: real(0.1, 4),
    length: real(0.2, 30),
    noise: real(0, 1),
  });
  const property = fc.property(fc.array(point, { minLength: 1, maxLength: 8 }), priors, (points, prior) => {
    const times = points.map((_, i) => points.slice(0, i + 1).reduce((time, { gap }) => time + gap, 0));
    const [g, h] = ['g', 'h'].map((name) => Float64Array.from(points, (each) => (each.empty ? 0 : each[name])));
    const { signal, latent, logEvidence } = smoothSites(times, { g, h }, prior);
    const dense = densePosterior(times, { g, h }, prior);
    expect([...signal.means, ...latent.means]).toEqual(close(dense.mean, 7));
    expect([...signal.variances, ...latent.variances]).toEqual(close(dense.variances, 7));
    expect(logEvidence).toBeCloseTo(dense.logEvidence, 6);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

describe('five points, against values from a dense variational fit', () => {
  const points = { times: [0, 1, 3, 3.5, 7], exposures: [1, 1, 1, 1, 1], offset: 0 };
  const prior = { smoothness: 1.5, variance: 1, length: 2, noise: 0 };
  const counted = { ...points, counts: [3, 0, 0, 6, 1], likelihood: poisson };
  const logFactorials = Math.log(6 * 720);

  test('Poisson', () => {
    const { latent } = fitCounts(counted, prior);
    expect([...latent.means]).toEqual(close([0.4065, -0.02719, 0.59382, 0.98272, 0.02483], 4));
    expect(latent.variances[0]).toBeCloseTo(0.30784, 4);
    const bounds = SMOOTHNESSES.map((smoothness) => fitCounts(counted, { ...prior, smoothness }).bound - logFactorials);
    expect(bounds).toEqual(close([-11.57316, -12.38824, -12.57959], 4));
  });

  test('the bound has the gradient of the log evidence at fixed sites', () => {
    const slope = (at) => (at({ ...prior, length: 2.0001 }) - at({ ...prior, length: 1.9999 })) / 0.0002;
    const { sites } = fitCounts(counted, prior);
    expect(slope((near) => fitCounts(counted, near).bound)).toBeCloseTo(-0.60818, 4);
    expect(slope((near) => smoothSites(points.times, sites, near).logEvidence)).toBeCloseTo(-0.60818, 4);
  });

  test('Bernoulli', () => {
    const { latent, bound } = fitCounts({ ...points, counts: [1, 0, 0, 1, 1], likelihood: bernoulli }, prior);
    expect([...latent.means]).toEqual(close([0.08462, -0.13477, -0.07004, 0.04264, 0.42923], 4));
    expect(latent.variances[0]).toBeCloseTo(0.74083, 4);
    expect(bound).toBeCloseTo(-3.76195, 4);
  });
});

test.each(SMOOTHNESSES)('a burst of a million among zeros settles at smoothness %s', (smoothness) => {
  const counts = [0, 0, 0, 1e6, 0, 0, 0];
  const problem = {
    times: [0, 1, 2, 3, 4, 5, 6],
    counts,
    exposures: counts.map(() => 1),
    likelihood: poisson,
    offset: 0,
  };
  const { latent, sites, targets } = fitCounts(problem, { smoothness, variance: 9, length: 1, noise: 0 });
  expect(poisson.meanRate(latent.means[3], latent.variances[3]) / 1e6).toBeCloseTo(1, 3);
  expect([...sites.h].map((h, n) => h / targets.h[n])).toEqual(
    close(
      counts.map(() => 1),
      1,
    ),
  );
});

test('learning finds the variance, length and noise of a planted process', () => {
  const random = new Random(3);
  const [variance, length, noise] = [0.8, 12, 0.1];
  const times = Array.from({ length: 2000 }, (_, i) => i);
  const decay = Math.exp(-1 / length);
  let s = 0;
  const counts = times.map(() => {
    s = decay * s + Math.sqrt(variance * (1 - decay ** 2)) * random.normal();
    const mean = 400 * Math.exp(s + Math.sqrt(noise) * random.normal());
    return Math.max(0, Math.round(mean + Math.sqrt(mean) * random.normal()));
  });
  const problem = { times, counts, exposures: times.map(() => 400), likelihood: poisson, offset: 0 };
  const ranges = { variance: [0.01, 10], length: [1, 1000], noise: [1e-4, 2] };
  const { prior } = learnPrior(problem, { smoothness: 0.5, variance: 5, length: 200, noise: 0.001 }, ranges);
  for (const [name, truth] of Object.entries({ variance, length, noise })) {
    expect(Math.abs(Math.log(prior[name] / truth)), name).toBeLessThan(0.3);
  }
});
