import { expect, test } from 'vitest';
import { Random } from '#shared/math/random';
import { labelRow, measureLabels, summariseLabels } from '#shared/models/classify/figures';
import { addStatistics } from '#shared/models/statistics';

function measure(cases) {
  const rows = {
    labels: Int32Array.from(cases, ({ label }) => label),
    weights: Float32Array.from(cases, ({ weight = 1 }) => weight),
  };
  return measureLabels(Float64Array.from(cases.flatMap(({ p }) => p)), cases[0].p.length, rows);
}

test('the figures of a few weighted rows are as worked out by hand', () => {
  const sums = measure([
    { p: [0.9, 0.1], label: 0, weight: 2 },
    { p: [0.3, 0.7], label: 0 },
    { p: [0.3, 0.7], label: 1 },
    { p: [0.5, 0.5], label: -1 },
  ]);
  const near = (value) => expect.closeTo(value, 12);
  expect(summariseLabels(sums, ['a', 'b'], Float64Array.of(20, 80))).toEqual({
    error: 0.25,
    nll: near(-Math.log(0.9 * 0.9 * 0.3 * 0.7) / 4),
    auc: near(2.5 / 3),
    calibrationError: near((2 * 0.1 + 2 * 0.2) / 4),
    reliability: { rows: [2, 2], confidence: [near(0.7), near(0.9)], accuracy: [0.5, 1] },
    baseRate: { error: 0.75, nll: near(-Math.log(0.2 ** 3 * 0.8) / 4), auc: 0.5 },
    unknownLabels: 1,
    confusion: { a: { a: 2, b: 1 }, b: { b: 1 } },
  });
});

test.each([0.02, 1, 6])('AUC added over parts matches a count of all pairs, for logits of size %f', (size) => {
  const random = new Random(1);
  const cases = Array.from({ length: 600 }, () => {
    const odds = [0, 1, 2].map(() => Math.exp(size * random.normal()));
    return { p: odds.map((each) => each / (odds[0] + odds[1] + odds[2])), label: random.choose(odds) };
  });
  const areas = [0, 1, 2].map((c) => {
    const [own, others] = [true, false].map((isOwn) => cases.filter(({ label }) => (label === c) === isOwn));
    const wins = own.reduce((sum, row) => sum + others.filter((other) => row.p[c] > other.p[c]).length, 0);
    return wins / (own.length * others.length);
  });
  const sums = addStatistics([measure(cases.slice(0, 77)), measure(cases.slice(77))]);
  const { auc } = summariseLabels(sums, ['a', 'b', 'c'], Float64Array.of(1, 1, 1));
  expect(Math.abs(auc - (areas[0] + areas[1] + areas[2]) / 3)).toBeLessThan(1e-3);
});

test('one class has no AUC, and a certain mistake has a finite loss', () => {
  const figures = summariseLabels(measure([{ p: [1, 0], label: 1 }]), ['a', 'b'], Float64Array.of(1, 1));
  expect(figures).toMatchObject({ auc: null, error: 1, nll: expect.toSatisfy((nll) => nll > 30) });
});

test('any label is an ordinary key', () => {
  const line = JSON.stringify(labelRow(Float64Array.of(0.5, 0.25, 0.25), 0, ['__proto__', 'hid', 'hId']));
  expect(line).toBe('{"label":"__proto__","probabilities":{"__proto__":0.5,"hid":0.25,"hId":0.25}}');
});
