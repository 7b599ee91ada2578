import { expect, test } from 'vitest';
import { allocateRows } from '#shared/corpus/rows';
import { digamma, logGamma } from '#shared/math/gamma';
import { Random } from '#shared/math/random';
import { sum } from '#shared/math/shares';
import { Arena } from '#shared/memory/arena';
import { searchFactor, solveRates } from '#shared/models/unigram/collapsed';
import { logProbabilityOf, sumDocuments } from '#shared/models/unigram/documents';
import { expectLogRates, gradientAt, meanRates, refine } from '#shared/models/unigram/mean-field';
import { expectClose } from '../../../support/close';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import { invert } from '../../../support/matrices';

const COUNTS = [
  [4, 0, 0],
  [0, 3, 1],
  [2, 1, 0],
  [5, 0, 1],
];
const PRIOR = { mean: 0, variance: 1 };

function rowsOf(table) {
  const entries = table.map((row) => [...row.entries()].filter(([, count]) => count > 0));
  const rows = allocateRows(table.length, 0, entries.flat().length, 0);
  for (const [i, [term, count]] of entries.flat().entries()) [rows.terms[i], rows.counts[i]] = [term, count];
  for (const [d, own] of entries.entries()) rows.termOffsets[d + 1] = rows.termOffsets[d] + own.length;
  rows.weights.fill(1);
  return rows;
}

const dirichlet = (a) => ({ a: Float64Array.from(a), A: sum(a) });

function evidenceAt(a, table = COUNTS) {
  const { words, totals } = sumDocuments(dirichlet(a), rowsOf(table), new Arena());
  const S = new Float64Array(a.length);
  for (const [i, w] of words.keys.entries()) S[w] = words.data[i * words.width];
  return { S, R: totals.data[0], documents: totals.data[1] };
}

/** Word by word, as from an urn. */
function urnLogProbability(a, counts) {
  let [logProbability, drawn] = [0, 0];
  for (const [w, count] of counts.entries())
    for (let n = 0; n < count; n++) logProbability += Math.log((a[w] + n) / (sum(a) + drawn++));
  return logProbability;
}

const moved = (x, at, by) => x.map((value, i) => (i === at ? value + by : value));
const slopes = (f, x, h = 1e-5) => Array.from(x, (_, i) => (f(moved(x, i, h)) - f(moved(x, i, -h))) / (2 * h));
const bend = (f, x, i, h = 1e-3) => (f(moved(x, i, h)) - 2 * f(x) + f(moved(x, i, -h))) / h ** 2;

function objectiveOf({ T, D, prior }) {
  return (theta) => {
    const a = theta.map(Math.exp);
    const own = a.map(
      (rate, w) => rate * T[w] - D * logGamma(rate) - (theta[w] - prior.mean) ** 2 / (2 * prior.variance),
    );
    return sum(own) + D * logGamma(sum(a));
  };
}

function refined(method) {
  const q = { mu: new Float64Array(3), v: new Float64Array(3) };
  for (let sweep = 0; sweep < 150; sweep++) refine(q, evidenceAt(meanRates(q)), PRIOR, method);
  return q;
}

describeEachKernelSet('the worked example', () => {
  test('has its sums and its probability at a = 1', () => {
    const { S, R } = evidenceAt([1, 1, 1]);
    expectClose([...S, R], [5.866667, 2.833333, 2, 3.90119], { absolute: 1e-6 });
    expect(logProbabilityOf(dirichlet([1, 1, 1]), rowsOf(COUNTS), 0)).toBeCloseTo(Math.log(1 / 15), 12);
  });

  test('the collapsed fit finds the mode', () => {
    const theta = new Float64Array(3);
    for (let sweep = 0; sweep < 100; sweep++) solveRates(theta, evidenceAt(theta.map(Math.exp)), PRIOR);
    expectClose(theta, [0.4661, -0.2731, -0.4637], { absolute: 1e-4 });
    const posterior = (x) =>
      sum(COUNTS.map((row) => urnLogProbability(x.map(Math.exp), row))) - sum(x.map((t) => t * t)) / 2;
    expectClose(slopes(posterior, theta), [0, 0, 0], { absolute: 1e-7 });
  });

  test.each([
    ['laplace', [0.6311, -0.1223, -0.3291, 0.2477, 0.2022, 0.1915]],
    ['delta', [0.3266, -0.4166, -0.596, 0.2069, 0.1768, 0.1743]],
  ])('%s has its means and variances', (method, expected) => {
    const { mu, v } = refined(method);
    expectClose([...mu, ...v], expected, { absolute: 1e-4 });
  });

  test("Laplace's variances are those of the dense inverse Hessian", () => {
    const q = refined('laplace');
    const objective = { T: expectLogRates(meanRates(q), evidenceAt(meanRates(q))), D: 4, prior: PRIOR };
    const covariance = invert([0, 1, 2].map((i) => slopes((x) => -gradientAt(x, objective)[i], q.mu)));
    expectClose(
      q.v,
      covariance.map((row, i) => row[i]),
      { absolute: 1e-7 },
    );
  });

  test.each([1, 2, 3])('the identities hold on random counts (seed %d)', (seed) => {
    const random = new Random(seed);
    const table = Array.from({ length: 6 }, () =>
      [1, 0, 0, 0, 0].map((least) => least + random.below(2) * random.below(25)),
    );
    const [mu, v] = [
      Float64Array.from(table[0], () => random.normal()),
      Float64Array.from(table[0], () => random.uniform()),
    ];
    const a = mu.map(Math.exp);
    expectClose(
      table.map((_, d) => logProbabilityOf(dirichlet(a), rowsOf(table), d)),
      table.map((row) => urnLogProbability(a, row)),
      { relative: 1e-11 },
    );

    const T = expectLogRates(a, evidenceAt(a, table));
    const dense = a.map((rate, w) => sum(table.map((row) => digamma(rate + row[w]) - digamma(sum(a) + sum(row)))));
    expectClose(T, dense, { relative: 1e-10 });

    const objective = { T, D: table.length, prior: { mean: 0.3, variance: 2 } };
    const f = objectiveOf(objective);
    expectClose(gradientAt(mu, objective), slopes(f, mu), { absolute: 1e-6 });
    const delta = (x) => f(x) + sum(v.map((variance, w) => variance * bend(f, x, w))) / 2;
    expectClose(gradientAt(mu, objective, v), slopes(delta, mu, 1e-3), { absolute: 2e-4 }); // a third difference

    const likelihood = ([logFactor]) =>
      sum(
        table.map((row) =>
          urnLogProbability(
            a.map((x) => x * Math.exp(logFactor)),
            row,
          ),
        ),
      );
    const best = searchFactor(dirichlet(a), rowsOf(table));
    expect(likelihood([best])).toBeGreaterThan(Math.max(likelihood([best - 0.01]), likelihood([best + 0.01])));
  });
});
