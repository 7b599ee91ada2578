import { expect, test } from 'vitest';
import { normalCdf, normalDensity } from '#shared/math/normal';
import { Random } from '#shared/math/random';
import { variancesOf } from '#shared/models/linear/gaussian';
import {
  averageDraws,
  drawByGibbs,
  drawByRejection,
  drawExactly,
  drawPositive,
  takeMoments,
} from '#shared/models/ranking/exact';
import { bestPairs, informationGain } from '#shared/models/ranking/next-pair';
import { linkItems, pairDesign, pairExamples } from '#shared/models/ranking/pairs';
import { expectClose } from '../../../support/close';
import { fitGaussian, meanOf, rankingTrial, times } from '../../../support/linear.js';

/** A beats B twice, B beats C, and C beats A. */
const CYCLE = pairExamples({ winners: [0, 1, 2], losers: [1, 2, 0], weights: [2, 1, 1] }, 3);
const A_AGAINST_B = pairDesign({ winners: [0], losers: [1] }, 3);
const ones = (count) => new Float64Array(count).fill(1);
const momentsOf = (q) => [...q.mean, ...variancesOf(q).map(Math.sqrt)];

function gaussianOf(draws, p) {
  const q = { mean: new Float64Array(p), covariance: new Float64Array(p * p) };
  takeMoments(draws, q);
  return q;
}

test('mean field and quadrature give the cycle its known moments', () => {
  const meanField = fitGaussian('mean-field', CYCLE);
  expectClose(
    [...momentsOf(meanField), meanField.meta.bound],
    [0.223237, -0.223237, 0, 0.736788, 0.736788, 0.774597, -3.73227],
    { absolute: 5e-6 },
  );
  expectClose(
    momentsOf(fitGaussian('probit-quadrature', CYCLE)),
    [0.239006, -0.239006, 0, 0.791181, 0.791181, 0.819437],
    { absolute: 2e-6 },
  );
});

test.each([
  ['rejection', drawByRejection],
  ['Gibbs', drawByGibbs],
])('%s sampling gives the cycle its exact moments and probabilities', (_, draw) => {
  // Any point will do to start from, or to take the tangents at.
  const draws = draw(CYCLE, ones(3), Float64Array.of(0.4, 0, -0.1), 60_000, new Random(1));
  expectClose(momentsOf(gaussianOf(draws, 3)), [0.239318, -0.239318, 0, 0.792395, 0.792395, 0.819959], {
    absolute: 0.012,
  });
  const { confidences, chances } = averageDraws(A_AGAINST_B, draws);
  expectClose([confidences[0], chances[0]], [0.6953, 0.61075], { absolute: 0.006 });
});

test('too many judgements for rejection go to Gibbs sampling, with which quadrature agrees', () => {
  const random = new Random(2);
  const games = times(150, () => random.shuffle(times(10, (i) => i)).slice(0, 2)).map(([i, j]) =>
    i - j + 5 * random.normal() > 0 ? [i, j] : [j, i],
  );
  const examples = pairExamples(
    { winners: games.map(([i]) => i), losers: games.map(([, j]) => j), weights: games.map(() => 1) },
    10,
  );
  const { sampler, draws } = drawExactly(examples, ones(10), 8000, random);
  expect([sampler, drawExactly(CYCLE, ones(3), 2000, random).sampler]).toEqual(['gibbs', 'rejection']);
  expectClose(momentsOf(gaussianOf(draws, 10)), momentsOf(fitGaussian('probit-quadrature', examples)), {
    absolute: 0.03,
  });
});

test.each([-30, -2, 0, 1.5])('a normal about %d, cut at 0, has the right mean', (mean) => {
  const random = new Random(3);
  const wanted = mean + normalDensity(mean) / normalCdf(mean);
  expect(meanOf(times(20_000, () => drawPositive(mean, random))) / wanted).toBeCloseTo(1, 1.4);
});

test.each([
  [0, 1],
  [2, 0.01],
  [-3, 50],
])('the information in a judgement with mean %d and variance %d equals its integral', (m, v) => {
  const entropy = (f) => [normalCdf(f), normalCdf(-f)].reduce((sum, p) => sum - (p > 0 ? p * Math.log(p) : 0), 0);
  const expected = times(4001, (i) => (i - 2000) / 250).reduce(
    (sum, z) => sum + (normalDensity(z) * entropy(m + Math.sqrt(v) * z)) / 250,
    0,
  );
  expect(informationGain(m, v)).toBeCloseTo(entropy(m / Math.sqrt(1 + v)) - expected, 7);
});

test('the knowledge gradient by one update is close to that by fitting each outcome again', () => {
  const pairs = { winners: [0, 1, 0, 3], losers: [1, 2, 2, 2], weights: [1, 1, 1, 1] };
  const utility = ({ mean, covariance: c }) =>
    times(4, (i) =>
      times(i, (j) => normalCdf(Math.abs(mean[i] - mean[j]) / Math.sqrt(c[5 * i] + c[5 * j] - 2 * c[4 * i + j]))),
    )
      .flat()
      .reduce((a, b) => a + b);
  const after = (i, j) =>
    utility(
      fitGaussian(
        'probit-quadrature',
        pairExamples(
          { winners: [...pairs.winners, i], losers: [...pairs.losers, j], weights: [...pairs.weights, 1] },
          4,
        ),
      ),
    );
  const q = fitGaussian('probit-quadrature', pairExamples(pairs, 4));
  const best = bestPairs(q, 'knowledge-gradient', 6, new Random(1));
  const refitted = best.map(
    ({ first, second, probability }) =>
      probability * after(first, second) + (1 - probability) * after(second, first) - utility(q),
  );
  expectClose(
    best.map(({ gain }) => gain),
    refitted,
    { absolute: 0.015 },
  );
  expect(refitted[0]).toBe(Math.max(...refitted));
});

test('ties between pairs fall at random, and among many items the least known are chosen', () => {
  const diagonal = (variances) => ({
    mean: new Float64Array(variances.length),
    covariance: Float64Array.from(
      variances.flatMap((variance, i) => variances.map((_, j) => (i === j ? variance : 0))),
    ),
  });
  const choose = (q, criterion, seed) =>
    bestPairs(q, criterion, 1, new Random(seed))
      .flatMap(({ first, second }) => [first, second])
      .sort();
  expect(new Set(times(40, (seed) => String(choose(diagonal([1, 1, 1, 1]), 'knowledge-gradient', seed)))).size).toBe(6);
  expect(choose(diagonal(times(90, (i) => (i === 17 || i === 63 ? 1 : 0.2))), 'information', 1)).toEqual([17, 63]);
});

test('chosen pairs order ten items better than as many random ones', () => {
  const tau = (criterion) =>
    meanOf(times(15, (seed) => rankingTrial({ outcomes: 'probit', count: 20, criterion }, seed)));
  const atRandom = tau(undefined);
  for (const criterion of ['knowledge-gradient', 'information'])
    expect(tau(criterion)).toBeGreaterThan(atRandom + 0.06);
});

test('only judgements that have weight link items', () => {
  expect([...linkItems({ winners: [4, 3, 1, 0], losers: [3, 1, 5, 2], weights: [1, 1, 1, 0] }, 6)]).toEqual([
    0, 1, 2, 1, 1, 1,
  ]);
});
