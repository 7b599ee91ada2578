import { expect, test } from 'vitest';
import { normalCdf } from '#shared/math/normal';
import { Random } from '#shared/math/random';
import { Arena } from '#shared/memory/arena';
import { addSites, byColumn, marginsOf, toDense } from '#shared/models/linear/design';
import { variancesOf } from '#shared/models/linear/gaussian';
import { solveGroups } from '#shared/models/linear/hierarchy';
import {
  converge,
  gaussianAt,
  hierarchyOf,
  startPosterior,
  stepFully,
  sumBatches,
} from '#shared/models/linear/posterior';
import { predictLink, rules, sigmoid, sumsLength } from '#shared/models/linear/rules';
import { learnSites, settleSites, startLearning, sumSites } from '#shared/models/linear/schedule';
import { pickExamples } from '#shared/models/linear/state';
import { expectClose } from '../../../support/close';
import { dot, examplesOf, fitGaussian, meanOf, times } from '../../../support/linear.js';
import * as slow from '../../../support/matrices';
import { F, gridPosterior } from './oracles.js';

const deviations = (q) => variancesOf(q).map(Math.sqrt);
const ones = (p, value = 1) => new Float64Array(p).fill(value);

function simulate(count, beta, random, input = () => random.normal()) {
  const rows = times(count, () => beta.map((_, j) => (j === 0 ? 1 : input())));
  return { rows, labels: rows.map((x) => Number(random.uniform() < sigmoid(dot(x, beta)))) };
}

test.each([
  ['polya-gamma', [0.421904, 0.737294, 0.660278, 0.57486]],
  ['laplace', [0.408013, 0.684877, 0.672504, 0.599964]],
  ['delta', [0.438108, 0.84633, 0.68703, 0.629302]],
  ['logit-quadrature', [0.439777, 0.80402, 0.697836, 0.632467]],
  ['mean-field', [0.374519, 0.58327, 0.378566, 0.298617]],
])('%s gives the fixture its known means and deviations', (rule, wanted) => {
  const q = fitGaussian(rule, examplesOf(F.rows, F.labels));
  expectClose([...q.mean, ...deviations(q)], wanted, { absolute: 2e-6 });
});

test.each([
  ['logit-quadrature', sigmoid],
  ['probit-quadrature', normalCdf],
])('%s agrees with a grid over the posterior, and bounds its evidence', (rule, link) => {
  const grid = gridPosterior(F, link);
  const q = fitGaussian(rule, examplesOf(F.rows, F.labels));
  expectClose([...q.mean, ...deviations(q)], [...grid.means, ...grid.deviations], { absolute: 0.02 });
  expect(q.meta.bound).toBeLessThan(grid.logEvidence);
  expect(q.meta.bound).toBeGreaterThan(grid.logEvidence - 0.02);
});

test('the grid and the Pólya-Gamma bound have their known values', () => {
  expect(gridPosterior(F, sigmoid).logEvidence).toBeCloseTo(-4.086821, 5);
  expect(fitGaussian('polya-gamma', examplesOf(F.rows, F.labels)).meta.bound).toBeCloseTo(-4.230406, 5);
});

test.each(['polya-gamma', 'mean-field'])('no step of %s lowers the bound', (rule) => {
  const { rows, labels } = simulate(60, [0.5, 2, -1, 0], new Random(3));
  const [posterior, batches] = [startPosterior(rule, 'gaussian', ones(4, 3)), new Map([[0, examplesOf(rows, labels)]])];
  const bounds = times(25, () => {
    stepFully(posterior, sumBatches(posterior.tensors, rule, batches));
    return posterior.meta.bound;
  }).slice(1);
  expect(bounds).toEqual(bounds.toSorted((a, b) => a - b));
  expect(bounds.at(-1)).toBeGreaterThan(bounds[0] + 0.1);
});

test.each(Object.keys(rules))('%s: a weight of 2 is the row twice, and separable rows stay finite', (rule) => {
  const twice = fitGaussian(rule, examplesOf([...F.rows, F.rows[1]], [...F.labels, F.labels[1]]));
  const weighed = fitGaussian(rule, examplesOf(F.rows, F.labels, [1, 2, 1, 1, 1, 1]));
  expectClose(weighed.mean, twice.mean, { absolute: 1e-7 });
  const rows = times(200, (i) => [1, (i - 99.5) / 50]);
  const q = fitGaussian(
    rule,
    examplesOf(
      rows,
      rows.map(([, t]) => Number(t > 0)),
    ),
    10,
    1e-3,
  );
  expect(q.meta.change).toBeLessThan(0.01);
  expect(q.mean[1]).toBeGreaterThan(5);
  expect(q.mean[1]).toBeLessThan(40);
});

test('sparse and dense products equal plain algebra', () => {
  const random = new Random(4);
  const rows = times(600, () => times(5, () => (random.below(2) ? random.normal() : 0)));
  const dense = examplesOf(rows, []).design;
  const sparse = byColumn(byColumn(dense));
  expect(toDense(sparse)).toEqual(dense);
  const [w, b] = times(2, () => Float64Array.from(rows, () => random.uniform()));
  const gram = slow.times(
    slow.transpose(rows),
    rows.map((x, i) => x.map((value) => value * w[i])),
  );
  const wanted = [...gram.flatMap((row, j) => row.slice(0, j + 1)), ...slow.times([[...b]], rows)[0], 0, 0];
  const q = { mean: b.slice(0, 5), covariance: Float64Array.from(gram.flat()) };
  for (const design of [dense, sparse]) {
    const sums = new Float64Array(sumsLength(5));
    addSites(design, w, b, sums);
    expectClose(sums, wanted, { absolute: 1e-10 });
    const { m, v } = marginsOf(design, q);
    expectClose(
      m,
      rows.map((x) => dot(x, q.mean)),
      { absolute: 1e-12 },
    );
    expectClose(
      v,
      rows.map((x) => dot(x, slow.times([x], gram)[0])),
      { relative: 1e-12 },
    );
  }
});

/** Starts from the first 200 rows, and then reads all in batches of 100. */
function stream(rule, kind, examples, passes, endless = false) {
  const { count, width } = examples.design;
  const corpus = { endless, rows: endless ? 200 : count, sample: { count: 200 } };
  const part = (from, size) =>
    new Map([
      [
        0,
        pickExamples(
          examples,
          times(size, (i) => from + i),
        ),
      ],
    ]);
  const posterior = startPosterior(rule, 'gaussian', ones(width, Math.sqrt(10)));
  converge(posterior, part(0, 200));
  const learning = startLearning(posterior, kind, corpus);
  for (let pass = 0; pass < passes; pass++) {
    for (let from = 0; from < count; from += 100)
      learnSites(
        learning,
        sumSites(learning.tensors, rule, part(from, 100), new Arena()),
        { pass, rows: 100, replayedRows: 0 },
        corpus,
      );
    settleSites(learning, corpus);
  }
  return gaussianAt(learning.tensors);
}

test.each([
  ['polya-gamma', 'stochastic', 100, false, 0.015],
  ['polya-gamma', 'passes', 30, false, 1e-5],
  ['logit-quadrature', 'passes', 6, false, 1e-5],
  ['logit-quadrature', 'stochastic', 1, true, 0.03],
])('%s by %s updates, in %i passes (endless: %s), reaches the fit in memory', (rule, kind, passes, endless, gap) => {
  const random = new Random(5);
  const { rows, labels } = simulate(2000, [1, 1], random, () => 4 * random.uniform() - 2);
  const examples = examplesOf(rows, labels);
  const [whole, streamed] = [fitGaussian(rule, examples, Math.sqrt(10)), stream(rule, kind, examples, passes, endless)];
  expectClose(streamed.mean, whole.mean, { absolute: gap });
  expectClose(deviations(streamed), deviations(whole), { relative: 3 * gap });
});

test('a strong feature that the first sample lacks does not throw the passes off', () => {
  const random = new Random(6);
  const rows = times(3000, (i) => [1, Number(i >= 200 && i % 10 === 0)]);
  const examples = examplesOf(
    rows,
    rows.map(([, rare]) => Number(random.uniform() < (rare ? 0.6 : 0.003))),
  );
  const whole = fitGaussian('laplace', examples, Math.sqrt(10));
  expectClose(stream('laplace', 'passes', examples, 30).mean, whole.mean, { absolute: 1e-3 });
});

function fitHierarchy(groups, rule = 'laplace') {
  const p = groups[0].rows[0].length;
  const posterior = startPosterior(rule, 'hierarchical', ones(p), groups.length + 1);
  converge(posterior, new Map(groups.map(({ rows, labels }, k) => [k + 1, examplesOf(rows, labels)])));
  return posterior;
}

test('under the shared prior each group has its own plain posterior, and μ₀ solves its equation', () => {
  const random = new Random(7);
  const hierarchy = hierarchyOf(fitHierarchy(times(4, (k) => simulate(25, [k - 1, 1], random))));
  solveGroups(hierarchy, ones(2));
  const { population, groups } = hierarchy;
  const spread = slow.matrixOf(population.covariance, 2);
  const precision = slow.invert(spread);
  for (const { sums, q } of groups) {
    const total = [
      [sums[0], sums[1]],
      [sums[1], sums[2]],
    ].map((row, j) => row.map((x, k) => x + precision[j][k]));
    const shift = precision.map((row, j) => dot(row, population.mean) + sums[3 + j]);
    expectClose(
      q.mean,
      slow.invert(total).map((row) => dot(row, shift)),
      { absolute: 1e-10 },
    );
  }
  const average = times(2, (j) => meanOf(groups.map(({ q }) => q.mean[j])));
  expectClose(
    spread.map((row, j) => population.mean[j] + dot(row, population.mean) / 4),
    average,
    { absolute: 1e-10 },
  );
});

test('a hierarchy finds the spread of its groups, and predicts better than pooled or separate fits', () => {
  const random = new Random(8);
  const betas = times(40, () => [0.3, 1, -1, 0.5, 0].map((beta) => beta + 0.5 * random.normal()));
  const [training, held] = [30, 200].map((count) => betas.map((beta) => simulate(count, beta, random)));
  const scoreOf = (posteriorOf) =>
    meanOf(
      held.flatMap(({ rows, labels }, k) => {
        const probabilities = predictLink('logit', marginsOf(examplesOf(rows, labels).design, posteriorOf(k)));
        return labels.map((label, i) => Math.log(probabilities[2 * i + label]));
      }),
    );
  const posterior = fitHierarchy(training);
  const pooled = fitGaussian(
    'laplace',
    examplesOf(
      training.flatMap(({ rows }) => rows),
      training.flatMap(({ labels }) => labels),
    ),
  );
  const own = scoreOf((k) => gaussianAt(posterior.tensors, k + 1));
  expect(own).toBeGreaterThan(scoreOf(() => pooled) + 0.005);
  expect(own).toBeGreaterThan(
    scoreOf((k) => fitGaussian('laplace', examplesOf(training[k].rows, training[k].labels))) + 0.005,
  );
  expect(Math.abs(meanOf(variancesOf(hierarchyOf(posterior).population)) - 0.25)).toBeLessThan(0.08);
});
