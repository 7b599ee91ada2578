import { expect, test } from 'vitest';
import { softmaxKernels, TERMS } from '#shared/kernels/softmax/index';
import { Random } from '#shared/math/random';
import { expectClose } from '../../support/close';
import { describeEachKernelSet } from '../../support/kernel-sets';

const [ROWS, FEATURES] = [40, 7];

function problem(classes) {
  const random = new Random(classes);
  const x = Array.from({ length: ROWS }, () =>
    Array.from({ length: FEATURES }, () => (random.below(2) ? Math.fround(random.normal()) : 0)),
  );
  const present = x.map((row) => [...row.keys()].filter((j) => row[j] !== 0));
  const sparse = {
    offsets: Uint32Array.from({ length: ROWS + 1 }, (_, i) => present.slice(0, i).flat().length),
    columns: Uint32Array.from(present.flat()),
    values: Float32Array.from(x.flat().filter(Boolean)),
    labels: Uint32Array.from(x, () => random.below(classes)),
    weights: Float32Array.from(x, () => 2 * random.uniform()),
    priors: Float32Array.from({ length: FEATURES }, () => 0.2 + 2 * random.uniform()),
    classes,
  };
  const logitsAt = (means, stride) =>
    x.map((row) =>
      Array.from({ length: classes }, (_, c) => row.reduce((sum, value, j) => sum + value * means[j * stride + c], 0)),
    );
  const logLikelihood = (means, stride) =>
    logitsAt(means, stride).reduce(
      (sum, z, i) =>
        sum +
        sparse.weights[i] * (z[sparse.labels[i]] - Math.log(z.reduce((total, each) => total + Math.exp(each), 0))),
      0,
    );
  /** The first and second derivative of the log likelihood in each coefficient, by central differences. */
  const derivatives = (means, stride) =>
    Array.from({ length: FEATURES * classes }, (_, n) => {
      const at = Math.floor(n / classes) * stride + (n % classes);
      const [below, middle, above] = [-1e-3, 0, 1e-3].map((h) =>
        logLikelihood(Float64Array.from(means).fill(means[at] + h, at, at + 1), stride),
      );
      return { slope: (above - below) / 2e-3, curvature: (2 * middle - above - below) / 1e-6, at };
    });
  const sumsAt = (means) => {
    const sums = new Float32Array(FEATURES * TERMS * classes);
    softmaxKernels().addTerms({
      ...sparse,
      rows: ROWS,
      logits: Float32Array.from(logitsAt(means, classes).flat()),
      sums,
    });
    return sums;
  };
  return { sparse, derivatives, sumsAt, random };
}

/** At the mode the likelihood's slope balances the prior's. */
function expectMode({ sparse, derivatives }, means, stride) {
  const found = derivatives(means, stride);
  const pulls = found.map(({ at }) => means[at] / sparse.priors[Math.floor(at / stride)]);
  expectClose(
    found.map(({ slope }) => slope),
    pulls,
    { absolute: 5e-3 },
  );
}

describeEachKernelSet('the softmax kernels', () => {
  test.each([2, 19])('dual ascent finds the mode, with %i classes', (classes) => {
    const own = problem(classes);
    const stride = classes + 3;
    const fit = { ...own.sparse, stride, order: Uint32Array.from(own.sparse.labels.keys()) };
    const [residuals, means] = [ROWS, FEATURES].map((rows) => new Float32Array(rows * stride));
    for (let sweep = 0; sweep < 200; sweep++) softmaxKernels().ascendDual({ ...fit, residuals, means });
    expectMode(own, means, stride);
  });

  test.each([2, 19])(
    "the sums are the likelihood's derivatives, and steps on them find the mode, with %i classes",
    (classes) => {
      const own = problem(classes);
      const means = Float32Array.from({ length: FEATURES * classes }, () => own.random.normal());
      const term = (sums, n) => [...sums].filter((_, at) => Math.floor(at / classes) % TERMS === n);
      const expected = own.derivatives(means, classes);
      expectClose(
        term(own.sumsAt(means), 0),
        expected.map(({ slope }) => slope),
        { absolute: 1e-4 },
      );
      expectClose(
        term(own.sumsAt(means), 1),
        expected.map(({ curvature }) => curvature),
        { absolute: 1e-4 },
      );
      const [keys, curvatures] = [Uint32Array.from(own.sparse.priors.keys()), new Float32Array(means.length)];
      const step = { ...own.sparse, rate: 0.7, share: 1, keep: 0, caution: 0.02, keys, means, curvatures };
      for (let n = 0; n < 150; n++) softmaxKernels().stepMeans({ ...step, sums: own.sumsAt(means) });
      expectMode(own, means, classes);
      expectClose(curvatures, term(own.sumsAt(means), 1), { absolute: 1e-3 });
    },
  );

  test('the pull bounds the move of a row that is confidently wrong', () => {
    const row = {
      rows: 1,
      classes: 2,
      labels: Uint32Array.of(0),
      weights: Float32Array.of(1),
      offsets: Uint32Array.of(0, 2),
    };
    const [columns, values, sums] = [Uint32Array.of(0, 1), Float32Array.of(0.6, -0.8), new Float32Array(4 * TERMS)];
    softmaxKernels().addTerms({ ...row, columns, values, logits: Float32Array.of(-40, 40), sums });
    const [means, curvatures, priors] = [new Float32Array(4), new Float32Array(4), Float32Array.of(1e6, 1e6)];
    softmaxKernels().stepMeans({
      classes: 2,
      rate: 1,
      share: 1,
      keep: 0,
      caution: 0.25,
      priors,
      keys: columns,
      sums,
      means,
      curvatures,
    });
    expect(0.6 * means[0] - 0.8 * means[2]).toBeCloseTo(4, 3);
  });
});
