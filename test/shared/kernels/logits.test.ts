import { expect, test } from 'vitest';
import { METHODS } from '#shared/kernels/logits/document';
import { logitKernels } from '#shared/kernels/logits/index';
import { Random } from '#shared/math/random';
import { softmax, sum } from '#shared/math/shares';
import { describeEachKernelSet } from '../../support/kernel-sets';
import { expectClose, identity, invert, matrixOf, times, transpose } from '../../support/matrices';

const list = (length, make) => Array.from({ length }, (_, i) => make(i));
const dot = (a, b) => sum(a.map((x, i) => x * b[i]));
const logSumExp = (x) => Math.log(sum(x.map(Math.exp)));

/** Σ = BBᵀ + ridge · I for a random B of the given rank. */
function problem({ topics = 5, documents = 1, tokens = 30, rank = topics, ridge = 0.3, seed = 1 }) {
  const random = new Random(seed, topics);
  const factor = list(topics, () => list(rank, () => random.normal() / Math.sqrt(rank)));
  const covariance = times(factor, transpose(factor)).map((row, i) => row.map((x, j) => x + (i === j ? ridge : 0)));
  const counts = list(documents, () => [
    ...softmax(Float64Array.from(list(topics, () => 2 * random.normal())), tokens),
  ]);
  return {
    mean: Float32Array.from(list(topics, () => random.normal())),
    precision: Float32Array.from(invert(covariance).flat()),
    counts: Float32Array.from(counts.flat()),
  };
}

function fitted({ mean, precision, counts }, method, iterations, kernels = logitKernels()) {
  const [m, v] = [0, 1].map(() => new Float32Array(counts.length));
  const logits = { mean, precision, method: METHODS.indexOf(method), counts, m, v };
  kernels.fitLogits({ ...logits, fresh: 1, iterations });
  return { logits, m: [...m], v: [...v] };
}

function momentsOf(logits, kernels = logitKernels()) {
  const topics = logits.mean.length;
  const [firsts, seconds] = [topics, (topics * (topics + 1)) / 2].map((length) => new Float64Array(length));
  kernels.sumMoments({ ...logits, firsts, seconds });
  return [...firsts, ...seconds];
}

function filled(logits, kernel, settings = {}) {
  const out = new Float32Array(logits.counts.length);
  kernel({ ...logits, ...settings, weights: out, errors: out });
  return [...out];
}

/** Each method's objective for one document, as the papers state it. */
function objectives({ mean, precision, counts }) {
  const [s, lambda, tokens] = [[...counts], matrixOf(precision, mean.length), sum(counts)];
  const logPrior = (m) => {
    const gap = m.map((x, k) => x - mean[k]);
    return -dot(gap, times([gap], lambda)[0]) / 2;
  };
  const joint = (m) => dot(s, m) - tokens * logSumExp(m) + logPrior(m);
  const entropy = (v) => sum(v.map(Math.log)) / 2;
  return {
    laplace: joint,
    cvi(m, v) {
      const bound = logSumExp(m.map((x, k) => x + v[k] / 2));
      return dot(s, m) - tokens * bound + logPrior(m) - sum(v.map((x, k) => x * lambda[k][k])) / 2 + entropy(v);
    },
    delta: (m, v) => joint(m) + sum(hessian(joint, m).map((row, k) => row[k] * v[k])) / 2 + entropy(v),
  };
}

function gradient(f, x, h = 1e-3) {
  const moved = (k, by) => x.map((value, j) => value + (j === k ? by : 0));
  return x.map((_, k) => (f(moved(k, h)) - f(moved(k, -h))) / (2 * h));
}

function hessian(f, x) {
  return x.map((_, k) => gradient((y) => gradient(f, y, 1e-2)[k], x, 1e-2));
}

describeEachKernelSet('the logits of a document', () => {
  test.each(METHODS)('%s ends where the finite differences of its objective vanish', (method) => {
    for (const tokens of [0, 3, 30, 300]) {
      const given = problem({ tokens, seed: tokens });
      const objective = objectives(given)[method];
      const { m, v } = fitted(given, method, 200);
      const byMean = gradient((x) => objective(x, v), m);
      const byLogVariance = gradient((x) => objective(m, x.map(Math.exp)), v.map(Math.log));
      for (const slope of [...byMean, ...byLogVariance]) expect(Math.abs(slope)).toBeLessThan(2e-3);
    }
  });

  test.each(METHODS)('%s is within 0.01 nats of its optimum after the default ten updates', (method) => {
    for (const tokens of [3, 100, 3000]) {
      const given = problem({ tokens, topics: 8 });
      const [early, late] = [10, 300].map((iterations) => fitted(given, method, iterations));
      const objective = objectives(given)[method];
      expect(objective(late.m, late.v) - objective(early.m, early.v)).toBeLessThan(0.01);
    }
  });

  test("Laplace's moments and error bars are those of the inverse Hessian", () => {
    const given = problem({});
    const { logits, m } = fitted(given, 'laplace', 20);
    const covariance = invert(hessian((x) => -objectives(given).laplace(x), m));
    const seconds = m.flatMap((x, i) => list(i + 1, (j) => x * m[j] + covariance[i][j]));
    expectClose(momentsOf(logits), [...m, ...seconds], 1e-3);
    const slopes = m.map((_, k) => gradient((x) => x[k] - logSumExp(x), m));
    const errors = times(slopes, covariance, transpose(slopes)).map((row, k) => Math.sqrt(row[k]));
    expectClose(filled(logits, logitKernels().logShareErrors), errors, 1e-3);
  });

  test("a topic's weight is its lognormal mean, by Gaussian conditioning on the others", () => {
    const given = problem({});
    const { logits, m } = fitted(given, 'cvi', 10);
    const covariance = invert(matrixOf(given.precision, 5));
    const logMeans = m.map((_, k) => {
      const others = (values) => values.filter((_, j) => j !== k);
      const [slopes] = times([others(covariance[k])], invert(others(covariance).map(others)));
      const variance = covariance[k][k] - dot(slopes, others(covariance[k]));
      return given.mean[k] + dot(slopes, others(m.map((x, j) => x - given.mean[j]))) + variance / 2;
    });
    const wanted = softmax(Float64Array.from(logMeans), 3).map((weight) => weight + 0.1);
    expectClose(filled(logits, logitKernels().weighTopics, { fromOthers: 1, total: 3, least: 0.1 }), [...wanted], 1e-4);
  });

  test.each(METHODS)('%s stays near the data under a nearly singular Σ, for any length of document', (method) => {
    for (const tokens of [0, 1, 1e3, 1e9]) {
      const given = problem({ topics: 12, documents: 4, rank: 2, ridge: 1e-3, tokens });
      given.counts.fill(0, 1, 12);
      const { logits, m } = fitted(given, method, 50);
      expect(Math.max(...m.map(Math.abs))).toBeLessThan(50);
      expect(momentsOf(logits).every(Number.isFinite)).toBe(true);
    }
  });
});

describeEachKernelSet('the logit kernels', (set) => {
  const isTwin = set === 'typescript';

  test.skipIf(isTwin).each([1, 2, 7, 33])('agree with their twins at %i topics', (topics) => {
    const given = problem({ topics, documents: 19 });
    for (const method of METHODS) {
      const [found, wanted] = [logitKernels(), logitKernels('typescript')].map((kernels) => {
        const { logits, m, v } = fitted(given, method, 2, kernels);
        kernels.fitLogits({ ...logits, fresh: 0, iterations: 1 });
        const weights = [0, 1].flatMap((fromOthers) =>
          filled(logits, kernels.weighTopics, { fromOthers, total: 2, least: 0.01 }),
        );
        return [...m, ...v, ...momentsOf(logits, kernels), ...weights, ...filled(logits, kernels.logShareErrors)];
      });
      expectClose(found, wanted, 2e-4);
    }
  });

  test('give a document the same bits in any company', () => {
    const given = problem({ documents: 21 });
    for (const method of METHODS) {
      const alone = fitted({ ...given, counts: given.counts.subarray(90, 95) }, method, 5);
      expect(fitted(given, method, 5).m.slice(90, 95)).toEqual(alone.m);
    }
  });

  test.skipIf(isTwin)('refuse short arrays and unknown methods', () => {
    const { logits } = fitted(problem({}), 'cvi', 0);
    const changed = (name, value) => () =>
      logitKernels().fitLogits({ ...logits, [name]: value, fresh: 1, iterations: 1 });
    expect(changed('precision', Float32Array.from(identity(4).flat()))).toThrow(/too short/);
    expect(changed('method', 3)).toThrow(/no such method/);
    expect(changed('m', new Float32Array(4))).toThrow(/too short/);
  });
});
