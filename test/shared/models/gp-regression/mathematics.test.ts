import { describe, expect, test } from 'vitest';
import { loadCheckpoint } from '#shared/checkpoint/load';
import { allocateRows } from '#shared/corpus/rows';
import { normalDensity } from '#shared/math/normal';
import { sum } from '#shared/math/shares';
import { Arena } from '#shared/memory/arena';
import { advance } from '#shared/models/gp/global-step';
import { marginalsOf } from '#shared/models/gp/marginals';
import { startPosterior } from '#shared/models/gp/posterior';
import { families } from '#shared/models/gp-regression/families';
import { cdf, logPoisson, logProbability, quantile } from '#shared/models/gp-regression/poisson-lognormal';
import { sumTargets } from '#shared/models/gp-regression/state';
import { noisyRows } from '../../../support/amounts';
import { scratchPaths } from '../../../support/cli';
import { expectClose } from '../../../support/close';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import { invert, logDeterminant, times, transpose } from '../../../support/matrices';
import { trainOn } from '../../../support/training';

const path = scratchPaths();

/** E f(x) for x ~ N(mean, variance), on a fine grid. */
function expectation(f, mean, variance) {
  let total = 0;
  for (let z = -10; z < 10; z += 0.01) total += 0.01 * normalDensity(z) * f(mean + Math.sqrt(variance) * z);
  return total;
}

/** Rasmussen & Williams (2006), eq. 2.25, 2.26 and 2.30. */
function exactGp(kernel, xs, ys, noise, at) {
  const K = xs.map((a, i) => xs.map((b, j) => kernel(a, b) + (i === j ? noise : 0)));
  const [inverse, column, cross] = [invert(K), transpose([ys]), at.map((a) => xs.map((b) => kernel(a, b)))];
  return {
    means: times(cross, inverse, column).flat(),
    variances: at.map((a, i) => kernel(a, a) - times([cross[i]], inverse, transpose([cross[i]]))[0][0]),
    evidence: -(times([ys], inverse, column)[0][0] + logDeterminant(K) + ys.length * Math.log(2 * Math.PI)) / 2,
  };
}

/** A model of one feature, which it leaves unscaled, with an inducing point on each row. */
async function fitOnData({ likelihood, kernel, variance, length, learned, steps, rho }, xs, ys) {
  const theta = Float64Array.of(Math.log(variance), Math.log(length), ...xs);
  const state = startPosterior({ inducing: xs.length, width: 1, kernel, jitter: 1e-10 }, theta, 1, [learned]);
  const scale = { centre: 0, spread: 1, logRate: 0, largest: 10 };
  Object.assign(state.meta, { likelihood, scale, encoder: { source: 'table', width: 1 }, corpusRows: xs.length });
  const scaling = { centres: [0], spreads: [1], valueSlots: [0], missingSlots: [-1], categoryOffsets: [0, 0] };
  for (const [name, data] of Object.entries(scaling)) state.tensors[`features_${name}`] = { data };
  const rows = allocateRows(xs.length, 0, 0, 3);
  rows.features.set(xs.flatMap((x, i) => [ys[i], 1, x]));
  rows.weights.fill(1);
  const sums = () => sumTargets(state, rows, new Arena());
  for (let step = 0; step < steps; step++)
    await advance(state, {}, { sums: sums(), seen: { ...state.meta }, scale: 1, rho });
  return { bound: sums().totals.data[0] - state.meta.divergence, at: (x) => marginalsOf(state, Float64Array.from(x)) };
}

describeEachKernelSet('with the inducing points on the data', () => {
  test('one step gives the exact GP and its evidence', async () => {
    const [xs, ys, at] = [
      [-2, -1.2, 0, 0.7, 2, 3.1],
      [0.3, -1, 0.2, 1.4, 0.9, -0.5],
      [-3, 0, 0.3, 9],
    ];
    const settings = { likelihood: 'gaussian', kernel: 'squared-exponential', variance: 2, length: 0.8, learned: 0.1 };
    const fit = await fitOnData({ ...settings, steps: 1, rho: 1 }, xs, ys);
    const exact = exactGp((a, b) => 2 * Math.exp(-(((a - b) / 0.8) ** 2) / 2), xs, ys, 0.1, at);
    const { mu, s } = fit.at(at);
    expectClose([...mu, ...s, fit.bound], [...exact.means, ...exact.variances, exact.evidence], { absolute: 1e-7 });
  });

  test('counts give the posterior and the bound that the state-space model has', async () => {
    const xs = [0, 1, 3, 3.5, 7];
    const settings = { likelihood: 'poisson', kernel: 'matern32', variance: 1, length: 2, learned: 1 };
    const fit = await fitOnData({ ...settings, steps: 60, rho: 0.5 }, xs, [3, 0, 0, 6, 1]);
    const { mu, s } = fit.at(xs);
    const expected = [0.4065, -0.02719, 0.59382, 0.98272, 0.02483, 0.30784, -12.38824];
    expectClose([...mu, s[0], fit.bound], expected, { absolute: 1e-5 });
  });

  test('a trained model scores as the exact GP with its kernel and noise', async () => {
    const [records, unseen, out] = [noisyRows(40, 1), noisyRows(20, 2), path()];
    const model = await trainOn(records, { kind: 'gp-regression' }, out, { training: { heldOutShare: 0 } });
    const { mean, amplitude, noise, lengthScales, inducing } = model.info.details;
    const spreads = (await loadCheckpoint(out)).state.tensors.features_spreads.data;
    const squares = (a, b) =>
      sum(['x', 'idle'].map((name, d) => ((a[name] - b[name]) / spreads[d] / lengthScales[name]) ** 2));
    const kernel = (a, b) => amplitude ** 2 * Math.exp(-squares(a, b) / 2);
    const exact = exactGp(
      kernel,
      records,
      records.map(({ y }) => y - mean),
      noise ** 2,
      unseen,
    );
    const expected = exact.means.flatMap((centre, i) =>
      [0, -1.959964, 1.959964].map((z) => mean + centre + z * Math.sqrt(exact.variances[i] + noise ** 2)),
    );
    const found = (await model.score(unseen)).flatMap((score) => [score.mean, score.lower, score.upper]);
    expect(inducing).toBe(40);
    expectClose(found, expected, { absolute: 0.01 * noise }); // damped steps, and the jitter
  });
});

test.each([
  ['gaussian', (f, { y }) => Math.log(normalDensity(((y - 1) / 2 - f) / Math.sqrt(0.7)) / Math.sqrt(0.7))],
  ['poisson', (f, { exposure }) => 4 * (f + 0.2 + Math.log(exposure)) - exposure * Math.exp(f + 0.2) - Math.log(24)],
])('the %s terms are the expected log likelihood and its derivatives', (name, logLikelihood) => {
  const [target, scale] = [
    { y: 4, exposure: 2.5 },
    { centre: 1, spread: 2, logRate: 0.2, largest: 9 },
  ];
  const e = (mu, s) => expectation((f) => logLikelihood(f, target), mu, s);
  const terms = families[name].expect(target, { mu: 0.3, s: 0.5, learned: 0.7 }, scale);
  const expected = [e(0.3, 0.5), (e(0.3001, 0.5) - e(0.2999, 0.5)) / 2e-4, (e(0.3, 0.4999) - e(0.3, 0.5001)) / 1e-4];
  expectClose([terms.e, terms.g, terms.gamma], expected, { absolute: 1e-6 });
});

describe.each([
  [-3, 0.01],
  [0, 0.9],
  [-1, 3],
  [2, 0.05],
  [3, 0.4],
  [5, 0.001],
  [5, 0.1],
])('a count whose log rate is N(%d, %d)', (mu, s) => {
  test('has the probabilities and quantiles of a fine grid', () => {
    const ends = [quantile(-1.959964, mu, s), quantile(1.959964, mu, s)];
    const chances = Array.from({ length: ends[1] + 1 }, (_, y) =>
      expectation((f) => Math.exp(logPoisson(y, f)), mu, s),
    );
    expectClose(
      chances.map((_, y) => Math.exp(logProbability(y, mu, s))),
      chances,
      { relative: 1e-4 },
    );
    const below = chances.map((_, y) => sum(chances.slice(0, y + 1)));
    expectClose(
      below.map((_, y) => cdf(y, mu, s)),
      below,
      { absolute: 2e-4 },
    );
    expect(ends).toEqual([0.025, 0.975].map((level) => below.findIndex((chance) => chance >= level)));
  });
});

test('huge and tiny rates have finite quantiles and densities', () => {
  for (const mu of [-700, -40, 25, 200]) {
    for (const s of [0, 1e-9, 1, 1000]) {
      const [lower, upper] = [quantile(-1.96, mu, s), quantile(1.96, mu, s)];
      expect(0 <= lower && lower <= upper && upper < Infinity, `${mu} ${s}`).toBe(true);
      for (const y of [0, 3, 1e15]) expect(Number.isFinite(logProbability(y, mu, s)), `${y} ${mu} ${s}`).toBe(true);
    }
  }
});
