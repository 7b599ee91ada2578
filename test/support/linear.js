// Seeded problems for the linear models and the ranking, for tests and benchmarks alike.
import { normalCdf } from '#shared/math/normal';
import { Random } from '#shared/math/random';
import { scoreFeatures } from '#shared/models/linear/features';
import { converge, gaussianAt, slabsOf, startPosterior } from '#shared/models/linear/posterior';
import { sigmoid } from '#shared/models/linear/rules';
import { fitSlabs } from '#shared/models/linear/spike-slab';
import { bestPairs } from '#shared/models/ranking/next-pair';
import { pairExamples } from '#shared/models/ranking/pairs';

export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
export const dot = (a, b) => a.reduce((sum, x, j) => sum + x * b[j], 0);
export const meanOf = (values) => values.reduce((sum, x) => sum + x, 0) / values.length;

export function examplesOf(rows, labels, weights = labels.map(() => 1)) {
  const design = { count: rows.length, width: rows[0].length, values: Float64Array.from(rows.flat()) };
  return { design, labels: Int32Array.from(labels), weights: Float64Array.from(weights) };
}

export function fitGaussian(rule, examples, scale = 1, tolerance = 1e-9) {
  const posterior = startPosterior(rule, 'gaussian', new Float64Array(examples.design.width).fill(scale));
  converge(posterior, new Map([[0, examples]]), tolerance);
  return { ...gaussianAt(posterior.tensors), meta: posterior.meta };
}

/** `rows` have no intercept. As the model does, it visits the most telling columns first. */
export function fitSparse(rows, labels, prior, { interceptScale = 10, sweeps = undefined } = {}) {
  const { design, weights } = examplesOf(rows, labels);
  const rate = meanOf(labels);
  const scores = scoreFeatures(
    design,
    Float64Array.from(labels, (y) => y - rate),
    weights,
  );
  const order = [...scores.keys()].sort((a, b) => scores[b] - scores[a]);
  const scales = Float64Array.of(interceptScale, ...order.map(() => 1));
  const q = slabsOf(startPosterior('polya-gamma', prior, scales, 1, false));
  const { bound } = fitSlabs(
    q,
    examplesOf(
      rows.map((x) => [1, ...order.map((j) => x[j])]),
      labels,
    ),
    sweeps,
  );
  const unsorted = (values) => times(order.length, (j) => values[1 + order.indexOf(j)]);
  return { mean: unsorted(q.mean), gamma: unsorted(q.gamma), bound };
}

/** One run of Clara's (2021) simulation: true positive rate, false discovery rate, ℓ₂ error and RMS probability error. */
export function sparseTrial({ n = 100, p = 200, size, draw, slab = 'laplace', share = 0.05 }, seed) {
  const random = new Random(seed, size);
  const truth = times(p, (j) => (j < size ? draw(2 * random.uniform() - 1) : 0));
  const rows = times(n, () => times(p, () => random.normal()));
  const labels = rows.map((x) => Number(random.uniform() < sigmoid(dot(x, truth))));
  const { mean, gamma } = fitSparse(rows, labels, { slab, share }, { interceptScale: 1e-6 });
  const chosen = [...gamma.keys()].filter((j) => gamma[j] > 0.5);
  const found = chosen.filter((j) => j < size).length;
  return [
    found / size,
    (chosen.length - found) / Math.max(1, chosen.length),
    Math.hypot(...mean.map((x, j) => x - truth[j])),
    Math.sqrt(meanOf(rows.map((x) => (sigmoid(dot(x, mean)) - sigmoid(dot(x, truth))) ** 2))),
  ];
}

export function kendall(a, b) {
  return meanOf([...a].flatMap((_, i) => times(i, (j) => Math.sign(a[i] - a[j]) * Math.sign(b[i] - b[j]))));
}

/** One run of Li's (2024) simulation on ten items: Kendall's τ after `count` judgements, chosen by `criterion` or at random. */
export function rankingTrial({ outcomes, count, criterion = undefined, rule = 'probit-quadrature' }, seed) {
  const random = new Random(seed, 77);
  const truth = times(10, () => (outcomes === 'probit' ? 20 * random.uniform() : -Math.log(random.uniform())));
  const chance = (i, j) =>
    outcomes === 'probit' ? normalCdf((truth[i] - truth[j]) / Math.SQRT2) : truth[i] / (truth[i] + truth[j]);
  const pairs = { winners: [], losers: [], weights: [] };
  const posterior = () => fitGaussian(rule, pairExamples(pairs, 10), 1, 1e-3);
  for (let t = 0; t < count; t++) {
    const [i, j] = criterion
      ? bestPairs(posterior(), criterion, 1, random).flatMap(({ first, second }) => [first, second])
      : random.shuffle([...truth.keys()]);
    const wins = random.uniform() < chance(i, j);
    pairs.winners.push(wins ? i : j);
    pairs.losers.push(wins ? j : i);
    pairs.weights.push(1);
  }
  return kendall(posterior().mean, truth);
}

/** A table whose label follows from `up` (+1.5) and `down` (−1), and not from `noise`. Each site shifts the slopes. */
export function logisticTable({ count = 1000, seed = 1, sites = 0, spread = 0.5 } = {}) {
  const shifts = times(Math.max(1, sites), (site) =>
    times(4, (j) => (sites ? spread * new Random(site, j).normal() : 0)),
  );
  const random = new Random(seed);
  return times(count, (i) => {
    const [up, down, noise] = times(3, () => Math.round(1000 * random.normal()) / 1000);
    const site = i % shifts.length;
    const f = dot(
      [1, up, down, noise],
      [-0.5, 1.5, -1, 0].map((beta, j) => beta + shifts[site][j]),
    );
    return {
      up,
      down,
      noise,
      ...(sites && { group: `site ${site}` }),
      label: random.uniform() < sigmoid(f) ? 'yes' : 'no',
    };
  });
}

/** Items whose true score is 1.2·size − 0.6·age, and judgements among the first `judged`. */
export function contests({ count = 1000, items = 20, judged = items, seed = 1 } = {}) {
  const described = times(items, (i) => {
    const [size, age] = times(2, (j) => Math.round(100 * new Random(i, j, 5).normal()) / 100);
    return { item: `item ${i}`, size, age };
  });
  const truth = described.map(({ size, age }) => 1.2 * size - 0.6 * age);
  const random = new Random(seed);
  const judgements = times(count, () => {
    const i = random.below(judged);
    const j = (i + 1 + random.below(judged - 1)) % judged;
    const wins = random.uniform() < normalCdf((truth[i] - truth[j]) / Math.SQRT2);
    return { winner: `item ${wins ? i : j}`, loser: `item ${wins ? j : i}` };
  });
  return { described, truth, judgements };
}
