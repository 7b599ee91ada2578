import { expect, test } from 'vitest';
import { normalCdf } from '#shared/math/normal';
import { Random } from '#shared/math/random';
import { byColumn, marginsOf } from '#shared/models/linear/design';
import { dualCoefficients, dualMargins, fitDual } from '#shared/models/linear/dual-probit';
import { variancesOf } from '#shared/models/linear/gaussian';
import { predictLink } from '#shared/models/linear/rules';
import { expectClose } from '../../../support/close';
import { dot, examplesOf, fitGaussian, times } from '../../../support/linear.js';
import { F, gibbsProbit, gridPosterior } from './oracles.js';

const layouts = { dense: (design) => design, sparse: (design) => byColumn(byColumn(design)) };

test.each(Object.keys(layouts))('partial factorisation of the %s fixture has its known moments and bound', (layout) => {
  const examples = examplesOf(F.rows, F.labels);
  const design = layouts[layout](examples.design);
  const { dual, bound } = fitDual('partial', { ...examples, design }, Float64Array.of(1, 1), 1e-10);
  const { mean, covariance } = dualCoefficients(dual, design);
  expectClose([...mean, ...covariance.map(Math.sqrt), bound], [0.399542, 0.670529, 0.477792, 0.410171, -4.508823], {
    absolute: 2e-6,
  });
  expect(gridPosterior(F, normalCdf).logEvidence).toBeCloseTo(-4.340113, 5);
});

test.each(Object.keys(layouts))('%s mean field is the same by rows as by coefficients, with weights', (layout) => {
  const random = new Random(1);
  const rows = times(12, () => times(20, () => (random.below(3) ? 0 : random.normal())));
  const examples = examplesOf(
    rows,
    times(12, (i) => i % 2),
    times(12, (i) => 0.5 + (i % 3)),
  );
  const design = layouts[layout](examples.design);
  const { dual } = fitDual('mean-field', { ...examples, design }, new Float64Array(20).fill(1.5), 1e-10);
  const [q, found] = [fitGaussian('mean-field', examples, 1.5), dualCoefficients(dual, design)];
  expectClose([...found.mean, ...found.covariance], [...q.mean, ...variancesOf(q)], { absolute: 1e-5 });
  const fresh = examplesOf(
    times(300, () => times(20, () => random.normal())),
    [],
  ).design;
  const [byRows, byCoefficients] = [dualMargins(dual, layouts[layout](fresh)), marginsOf(fresh, q)];
  expectClose([...byRows.m, ...byRows.v], [...byCoefficients.m, ...byCoefficients.v], { absolute: 1e-4 });
});

test('with far more features than rows it matches Gibbs sampling in a few sweeps, where mean field says a half', () => {
  const random = new Random(2);
  const beta = times(1800, () => random.normal());
  const [rows, fresh] = [60, 20].map((count) => times(count, () => beta.map(() => 0.5 * random.normal())));
  const labels = rows.map((x) => Number(dot(x, beta) > 0));
  const chancesBy = (method) => {
    const { dual, sweeps } = fitDual(method, examplesOf(rows, labels), new Float64Array(1800).fill(5));
    return {
      sweeps,
      chances: predictLink('probit', dualMargins(dual, examplesOf(fresh, []).design)).filter((_, at) => at % 2),
    };
  };
  const exact = gibbsProbit({ rows, labels }, 5, fresh, 2000, random);
  expectClose(chancesBy('partial').chances, exact, { absolute: 0.01 });
  expect(chancesBy('partial').sweeps).toBeLessThanOrEqual(10);
  expect(Math.max(...exact.map((chance) => Math.abs(chance - 0.5)))).toBeGreaterThan(0.07);
  expectClose(
    chancesBy('mean-field').chances,
    exact.map(() => 0.5),
    { absolute: 0.01 },
  );
});
