import { expect, test } from 'vitest';
import { normalDensity } from '#shared/math/normal';
import { Random } from '#shared/math/random';
import { converge, slabsOf, startPosterior } from '#shared/models/linear/posterior';
import { sigmoid } from '#shared/models/linear/rules';
import { bestCoordinate, fitSlabs } from '#shared/models/linear/spike-slab';
import { expectClose } from '../../../support/close';
import { dot, examplesOf, fitSparse, meanOf, sparseTrial, times } from '../../../support/linear.js';
import { likelihoodOf } from './oracles.js';

const DENSITIES = { laplace: (x) => Math.exp(-Math.abs(x)) / 2, gaussian: normalDensity };

function simulate(count, beta, seed) {
  const random = new Random(seed);
  const rows = times(count, () => beta.map(() => random.normal()));
  return { rows, labels: rows.map((x) => Number(random.uniform() < sigmoid(dot(x, beta)))) };
}

test('a coordinate has its known optimum, and stays finite at the extremes', () => {
  const prior = { slab: 'laplace', share: 0.1 };
  expectClose(Object.values(bestCoordinate(prior, 1, 4, 3)), [0.555509, 0.454914, 0.097264], { absolute: 1e-6 });
  for (const start of [
    [-40, 1e-4],
    [30, 50],
  ])
    expectClose(Object.values(bestCoordinate(prior, 1, 4, 3, ...start)), [0.555509, 0.454914, 0.097264], {
      absolute: 2e-6,
    });
  expect(bestCoordinate(prior, 1, 1e12, -3e12)).toMatchObject({ mu: expect.closeTo(-3, 6), gamma: 1 });
  expect(bestCoordinate(prior, 1, 0, 0)).toMatchObject({ mu: 0, gamma: expect.closeTo(0.1, 1) });
});

test.each(Object.keys(DENSITIES))('%s slab: inclusion agrees with a grid over all eight supports', (slab) => {
  const [share, step] = [0.3, 0.4];
  // Each axis holds the spike, and then the slab at its midpoints.
  const slabPoints = times(20, (i) => step * (i - 9.5)).map((x) => ({ x, mass: share * step * DENSITIES[slab](x) }));
  const axis = [{ x: 0, mass: 1 - share }, ...slabPoints];
  const points = axis.flatMap((a) => axis.flatMap((b) => axis.map((c) => [a, b, c])));
  const gaps = times(3, (seed) => {
    const problem = simulate(40, [1.2, -0.5, 0], seed);
    const masses = points.map((point) =>
      point.reduce(
        (all, { mass }) => all * mass,
        likelihoodOf(
          problem,
          sigmoid,
          point.map(({ x }) => x),
        ),
      ),
    );
    const evidence = masses.reduce((sum, mass) => sum + mass);
    const { gamma, bound } = fitSparse(problem.rows, problem.labels, { slab, share }, { interceptScale: 1e-6 });
    expect(bound).toBeLessThan(Math.log(evidence));
    return gamma.map((found, j) =>
      Math.abs(
        found -
          dot(
            points.map((point) => Number(point[j].x !== 0)),
            masses,
          ) /
            evidence,
      ),
    );
  }).flat();
  expect(meanOf(gaps)).toBeLessThan(0.04);
  expect(Math.max(...gaps)).toBeLessThan(0.1);
});

test.each(Object.keys(DENSITIES))(
  '%s slab: no sweep lowers the bound, and sums alone reach the same optimum',
  (slab) => {
    const { rows, labels } = simulate(150, [0.5, 2, -1.5, 0, 0, 0], 1);
    const examples = examplesOf(
      rows.map(([, ...x]) => [1, ...x]),
      labels,
    );
    const [byRows, bySums] = times(2, () =>
      startPosterior('polya-gamma', { slab, share: 0.2 }, new Float64Array(6).fill(1)),
    );
    const bounds = times(15, () => fitSlabs(slabsOf(byRows), examples, 1).bound);
    expect(bounds).toEqual(bounds.toSorted((a, b) => a - b));
    const { bound } = fitSlabs(slabsOf(byRows), examples);
    converge(bySums, new Map([[0, examples]]), 1e-6);
    expectClose(bySums.tensors.extra.data, byRows.tensors.extra.data, { absolute: 2e-3 });
    expect(bySums.meta.bound).toBeCloseTo(bound, 4);
  },
);

test("two strong features among 200 are found at Clara's rates", () => {
  const runs = times(10, (seed) => sparseTrial({ size: 2, draw: () => 5 }, seed));
  const [found, wrong, distance, error] = times(4, (j) => meanOf(runs.map((figures) => figures[j])));
  expectClose([found, wrong], [1, 0.01], { absolute: 0.08 });
  expect(distance).toBeLessThan(1.2 * 2);
  expect(error).toBeLessThan(1.2 * 0.06);
});
