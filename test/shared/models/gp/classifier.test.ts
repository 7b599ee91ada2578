import { describe, expect, test } from 'vitest';
import { allocateRows, sliceRows } from '#shared/corpus/rows';
import { mix, Random } from '#shared/math/random';
import { gpc } from '#shared/models/gp/classifier';
import { likelihoods, OFFERED_LIKELIHOODS } from '#shared/models/gp/likelihoods/index';
import { MAX_STALENESS } from '#shared/models/model';
import { findNonFinite } from '#shared/models/statistics';
import { Loop, tableLexicon, tableRows } from './loop.js';

const CENTRES = [
  [0, 0],
  [2.5, 0],
  [0, 2.5],
  [25, 25],
];

/** Unit Gaussians about CENTRES with the given shares, and one column of noise. */
function blobs(count, shares, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => {
    const label = random.choose(shares);
    return [[...CENTRES[label].map((centre) => centre + random.normal()), random.normal()], label];
  });
}

/** The NLL of the true posterior. */
function bestNll(examples, shares) {
  const odds = ([x, y], c) => shares[c] * Math.exp(-((x - CENTRES[c][0]) ** 2 + (y - CENTRES[c][1]) ** 2) / 2);
  const loss = ([x, label]) => Math.log(shares.reduce((sum, _, c) => sum + odds(x, c), 0) / odds(x, label));
  return examples.reduce((sum, example) => sum + loss(example), 0) / examples.length;
}

function train(examples, settings = {}) {
  const classes = 1 + Math.max(...examples.map(([, label]) => label));
  return Loop.train(tableRows(examples), tableLexicon(examples[0][0].length, classes), { inducing: 16, ...settings });
}

/** How far the NLL on fresh rows is above the best possible. */
function regret(loop, shares, change = (x) => x) {
  const fresh = blobs(3000, shares, 99);
  return loop.evaluate(tableRows(fresh.map(([x, label]) => [change(x), label]))).nll - bestNll(fresh, shares);
}

const [TWO, THREE] = [
  [1, 1],
  [1, 1, 1],
];

describe('training', () => {
  /** These give ungraded probabilities, or those of a regression, so only their decisions are near the best. */
  const LOOSE = {
    'label-noise': 0.05,
    'robust-max': 0.4,
    'additive-noise': 0.2,
    'log-ratio': 0.06,
    'multinomial-probit': 0.04,
  };
  const cases = OFFERED_LIKELIHOODS.flatMap((name) => (likelihoods[name].binary ? [2] : [2, 3]).map((n) => [name, n]));
  test.each(cases)('%s comes near the best possible classifier of %i classes', async (likelihood, classes) => {
    const shares = new Array(classes).fill(1);
    const loop = await train(blobs(1500, shares), { likelihood, passes: 12 });
    expect(loop.evaluate(tableRows(blobs(3000, shares, 99))).error).toBeLessThan(classes === 2 ? 0.12 : 0.17);
    expect(regret(loop, shares)).toBeLessThan(LOOSE[likelihood] ?? 0.02);
  });

  test('log-ratio smooths noisy labels more than clean ones', async () => {
    const smoothing = async (gap) => {
      const examples = blobs(200, TWO).map(([[x, y], label]) => [[x + gap * label, y], label]);
      return gpc.describe((await train(examples, { likelihood: 'log-ratio' })).trained()).smoothing;
    };
    expect(await smoothing(-1.5)).toBeLessThan(0.99);
    expect(await smoothing(5)).toBeGreaterThan(0.999);
  });

  test('three hundred classes are learned from shortlists', async () => {
    const random = new Random(2);
    const examples = (count) =>
      Array.from({ length: count }, (_, i) => {
        const label = i % 300;
        const digits = [label % 5, Math.floor(label / 5) % 6, Math.floor(label / 30) % 2, Math.floor(label / 60)];
        return [digits.map((digit) => digit + 0.15 * random.normal()), label];
      });
    const loop = await train(examples(3000), { passes: 6, inducing: 24 });
    const { error, nll, baseRate } = loop.evaluate(tableRows(examples(600)));
    expect(error).toBeLessThan(0.15);
    expect(nll).toBeLessThan(baseRate.nll / 2);
  });

  test.each(['matern32', 'matern52'])('%s with ARD ranks the noise column last', async (kernel) => {
    const loop = await train(blobs(2000, THREE), { kernel, ard: true, passes: 12 });
    expect(regret(loop, THREE)).toBeLessThan(0.015);
    const { lengthScales } = gpc.describe(loop.trained());
    expect(lengthScales.x2).toBeGreaterThan(2 * Math.max(lengthScales.x0, lengthScales.x1));
  });

  test('the stalest sums that a cluster sends cost little', async () => {
    const loop = await train(blobs(4000, THREE), { passes: 30, staleness: MAX_STALENESS, drain: false });
    expect(regret(loop, THREE)).toBeLessThan(0.02);
  });

  test('a weight counts as that many copies of a row', async () => {
    const examples = blobs(300, TWO);
    const copied = await train([...examples, ...examples.filter(([, label]) => label === 1)]);
    const byRow = await train(examples.map(([x, label]) => [x, label, 1 + label]));
    const byClass = await train(examples, { classWeights: 'c1=2' });
    const atMiddle = (loop) => loop.score(tableRows([[[1.25, 0, 0], 0]]))[0].probabilities.c1;
    expect(atMiddle(byClass)).toBe(atMiddle(byRow));
    expect(Math.abs(atMiddle(byRow) - atMiddle(copied))).toBeLessThan(0.01);
    expect(atMiddle(byRow)).toBeGreaterThan(atMiddle(await train(examples)) + 0.1);
  });

  test('balanced weights put the boundary midway between a rare and a common class', async () => {
    const loop = await train(blobs(4000, [19, 1]), { classWeights: 'balanced', passes: 10 });
    expect(regret(loop, TWO)).toBeLessThan(0.06);
  });
});

describe('awkward tables', () => {
  const stretch = ([x, y, noise]) => [x * 1e6, y + 1e9, noise * 1e-200, 7];
  test('scaled, shifted and constant columns change nothing', async () => {
    const examples = blobs(400, THREE);
    const stretched = await train(examples.map(([x, label]) => [stretch(x), label]));
    expect(regret(stretched, THREE, stretch)).toBeCloseTo(regret(await train(examples), THREE), 3);
  });

  test('one wild value does not flatten its column', async () => {
    const loop = await train([[[1e300, 0, 0], 1], ...blobs(500, TWO)]);
    expect(regret(loop, TWO)).toBeLessThan(0.04);
  });

  test.each([0, 1e-7])('rows %f apart, with more inducing points than rows, give their label shares', async (gap) => {
    const examples = Array.from({ length: 80 }, (_, i) => [[(i % 2) + gap * i], Number(i % 8 < 2 !== (i % 2 === 1))]);
    const scores = (await train(examples, { inducing: 500 })).score(tableRows(examples.slice(0, 2)));
    expect(scores.map(({ probabilities }) => probabilities.c1)).toEqual([
      expect.closeTo(0.25, 1),
      expect.closeTo(0.75, 1),
    ]);
  });

  test('two rows train', async () => {
    const examples = [0, 1].map((label) => [[label], label]);
    const scores = (await train(examples)).score(tableRows(examples));
    expect(scores.map(({ probabilities }) => probabilities.c0 + probabilities.c1)).toEqual([1, 1]);
  });

  test('99:1 labels beat the base rate', async () => {
    const loop = await train(blobs(6000, [99, 1]), { passes: 8 });
    const { auc, nll, baseRate } = loop.evaluate(tableRows(blobs(6000, [99, 1], 2)));
    expect(auc).toBeGreaterThan(0.93);
    expect(nll).toBeLessThan(0.7 * baseRate.nll);
  });

  test.each([1e6, 1e12])('separable rows of weight %f stay finite and right', async (weight) => {
    const examples = blobs(300, THREE).map(([[x, y], label]) => [[x + 9 * label, y], label, weight]);
    const loop = await train(examples);
    expect(findNonFinite(loop.state.tensors)).toBeUndefined();
    expect(loop.evaluate(tableRows(examples)).error).toBeLessThan(0.01);
  });

  test('what cannot be learned is refused with the reason', async () => {
    await expect(train(blobs(50, [1]))).rejects.toThrow(/label column holds "c0" in all 50 training rows/);
    await expect(train(blobs(50, THREE), { likelihood: 'probit' })).rejects.toThrow(/two classes.*"c2".*one-vs-each/);
    await expect(train(blobs(50, TWO).map(([, label]) => [[3], label]))).rejects.toThrow(/"x0".*same value/);
    await expect(train(blobs(50, TWO).map(([x], i) => [x, i]))).rejects.toThrow(/50 different values in 50 rows/);
    await expect(train(blobs(50, TWO), { classWeights: 'c7=2' })).rejects.toThrow(/names "c7"/);
    const many = blobs(5000, TWO).map(([x], i) => [x, i % 500]);
    await expect(train(many, { inducing: 4000 })).rejects.toThrow(/memory here\. Use --inducing \d+/);
  });
});

describe('scoring', () => {
  test.each(['logit', 'one-vs-each', 'robust-max', 'log-ratio'])(
    '%s scores a row alone as in a batch',
    async (likelihood) => {
      const loop = await train(blobs(200, TWO), { likelihood, passes: 5, inducing: 21 });
      const rows = tableRows(blobs(270, TWO, 2));
      const together = loop.score(rows);
      for (const i of [0, 7, 13, 255, 269]) expect(loop.score(sliceRows(rows, i, i + 1))).toEqual([together[i]]);
    },
  );

  test('far from the data the latent is uncertain and the classes are even', async () => {
    const loop = await train(blobs(400, TWO));
    const [near, far] = loop.score(tableRows([-1, 1e9].map((x) => [[x, x, x], 0])));
    expect(near).toMatchObject({ label: 'c0', latent: { mean: expect.toSatisfy((mean) => mean > 2) } });
    expect(far.latent.sd).toBeGreaterThan(3 * near.latent.sd);
    expect(far.probabilities.c0).toBeCloseTo(0.5, 2);
  });
});

describe('an endless stream', () => {
  async function follow(loop, batches, rowsOf) {
    for (let batch = 0; batch < batches; batch++) await loop.learn(rowsOf(batch + 10));
  }

  test('may begin with one class, and learns those that appear, even far from every inducing point', async () => {
    const loop = await Loop.start(tableRows(blobs(500, [1])), tableLexicon(3, 1), { endless: true, inducing: 24 });
    expect(loop.score(tableRows(blobs(1, [1])))[0].probabilities).toEqual({ c0: 1 });
    for (const shares of [TWO, THREE, [1, 1, 1, 1]]) {
      loop.grow(tableLexicon(3, shares.length));
      await follow(loop, 2, (seed) => tableRows(blobs(15_000, shares, seed)));
      expect(regret(loop, shares)).toBeLessThan(0.08);
    }
  });

  test.each(['additive-noise', 'log-ratio', 'stochastic-ep', 'label-noise'])(
    '%s takes a third class',
    async (likelihood) => {
      const loop = await Loop.start(tableRows(blobs(2000, TWO)), tableLexicon(3, 2), {
        endless: true,
        inducing: 16,
        likelihood,
      });
      await loop.learn(tableRows(blobs(6000, TWO)));
      loop.grow(tableLexicon(3, 3));
      await follow(loop, 2, (seed) => tableRows(blobs(8000, THREE, seed)));
      expect(loop.evaluate(tableRows(blobs(3000, THREE, 99))).error).toBeLessThan(0.18);
    },
  );

  test('a trickle of single rows does not unsettle it', async () => {
    const loop = await Loop.start(tableRows(blobs(2000, TWO)), tableLexicon(3, 2), { endless: true, inducing: 16 });
    await loop.learn(tableRows(blobs(8000, TWO)));
    await follow(loop, 300, (seed) => tableRows(blobs(1, TWO, seed)));
    expect(regret(loop, TWO)).toBeLessThan(0.03);
  });

  test('a class that the chosen likelihood cannot take is refused, and changes nothing', async () => {
    const loop = await Loop.start(tableRows(blobs(99, TWO)), tableLexicon(3, 2), {
      endless: true,
      likelihood: 'probit',
    });
    const before = structuredClone(loop.state.meta);
    expect(() => loop.grow(tableLexicon(3, 3))).toThrow(/two classes/);
    expect(loop.state.meta).toEqual(before);
  });

  /** Each class writes from twenty terms of its own, and from the twenty that all share. */
  function texts(count, classes, seed) {
    const random = new Random(seed);
    const rows = allocateRows(count, 0, 8 * count, 0);
    for (let i = 0; i < count; i++) {
      [rows.labels[i], rows.hashes[i], rows.termOffsets[i + 1]] = [random.below(classes), mix(seed, i), 8 * (i + 1)];
      for (let n = 0; n < 8; n++)
        rows.terms[8 * i + n] = (n < 4 ? 0 : 20 * (rows.labels[i] + 1)) + 5 * (n % 4) + random.below(5);
    }
    return { ...rows, weights: rows.weights.fill(1), counts: rows.counts.fill(1) };
  }

  const lexicon = (classes) => ({
    ...tableLexicon(0, classes),
    terms: Array.from({ length: 20 * (classes + 1) }, (_, term) => `w${term}`),
  });

  test('may begin from a warm-up of one row', async () => {
    const table = await Loop.start(tableRows(blobs(1, TWO)), tableLexicon(3, 2), { endless: true, inducing: 16 });
    const text = await Loop.start(texts(1, 1, 1), lexicon(1), { endless: true, inducing: 16, dimensions: 16 });
    text.grow(lexicon(2));
    await follow(table, 30, (seed) => tableRows(blobs(300, TWO, seed)));
    await follow(text, 30, (seed) => texts(300, 2, seed));
    expect(regret(table, TWO)).toBeLessThan(0.05);
    expect(text.evaluate(texts(500, 2, 3)).error).toBeLessThan(0.03);
  });

  test('learns a new class of text from words that came with it', async () => {
    const loop = await Loop.start(texts(500, 2, 1), lexicon(2), { endless: true, inducing: 24, dimensions: 16 });
    await loop.learn(texts(3000, 2, 2));
    expect(loop.evaluate(texts(500, 2, 3)).error).toBe(0);
    loop.grow(lexicon(3));
    await follow(loop, 2, (seed) => texts(10_000, 3, seed));
    expect(loop.evaluate(texts(500, 3, 4)).error).toBeLessThan(0.03);
  });
});
