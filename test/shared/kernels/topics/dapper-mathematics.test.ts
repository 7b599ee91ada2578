import { expect, test } from 'vitest';
import { topicKernels } from '#shared/kernels/topics/index';
import { digamma } from '#shared/math/gamma';
import { Random } from '#shared/math/random';
import { softmax, sum } from '#shared/math/shares';
import { expectClose } from '../../../support/close';
import { describeEachKernelSet } from '../../../support/kernel-sets';
import {
  denseChain,
  documentBound,
  expectedQuadratic,
  f32,
  fitDocument,
  list,
  randomDocument,
  smoothChain,
} from './topics-support';

function gradient(document, fit, name) {
  const step = 1e-5;
  const moved = (k, by) => documentBound(document, { ...fit, [name]: fit[name].map((x, i) => (i === k ? x + by : x)) });
  return fit[name].map((_, k) => (moved(k, step) - moved(k, -step)) / (2 * step));
}

/** By Stirling's series, after shifting the argument up. */
function logGamma(x) {
  if (x < 10) return logGamma(x + 1) - Math.log(x);
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + 1 / (12 * x) - 1 / (360 * x ** 3);
}

function dirichletDivergence(posterior, prior) {
  const total = sum(posterior);
  const terms = posterior.map((x) => logGamma(prior) - logGamma(x) + (x - prior) * (digamma(x) - digamma(total)));
  return logGamma(total) - logGamma(prior * posterior.length) + sum(terms);
}

describeEachKernelSet('DAPPER', () => {
  test('one document converges to the known optimum', () => {
    const document = {
      counts: [5, 2, 0, 1],
      W: [
        [0.6, 0.1, 0.1],
        [0.2, 0.5, 0.1],
        [0.1, 0.3, 0.2],
        [0.1, 0.1, 0.6],
      ],
      a: [
        [1, 0, -1],
        [-1, 0, 1],
      ],
      u: list(2, () => [0.1, 0.1, 0.1]),
      spread: [0.5, 0.5, 0.5],
      delta: [1, 2],
    };
    const fit = fitDocument(document, 200);
    expectClose(fit.m, [1.30569, -0.21659, -1.0891], { absolute: 1e-5 });
    expectClose(fit.v, [0.12553, 0.29279, 0.3819], { absolute: 1e-5 });
    expect(fit.tau[0]).toBeCloseTo(0.99981, 5);
    expect(documentBound(document, fit)).toBeCloseTo(-11.51751, 4);
  });

  test('one chain gives the known means and variances', () => {
    const { a, u } = smoothChain({ n: [4, 0, 2], S: [4, 0, -1], spread: 0.5, growth: [1, 0.1, 0.1], origin: 0 });
    expectClose(a, [0.613861, 0.366337, 0.118812], { absolute: 1e-6 });
    expectClose(u, [0.089109, 0.131683, 0.138614], { absolute: 1e-6 });
  });

  test('chains with empty slices and uneven gaps match the dense solve', () => {
    for (let seed = 0; seed < 20; seed++) {
      const random = new Random(seed);
      const n = list(1 + random.below(12), () => (random.uniform() < 0.3 ? 0 : 50 * random.uniform()));
      const growth = n.map((_, t) => (t === 0 ? 1 : 0.01 + random.uniform()));
      const chain = {
        n,
        S: n.map((count) => count * random.normal()),
        spread: 0.5 + random.uniform(),
        growth,
        origin: random.normal(),
      };
      const [fast, dense] = [smoothChain(chain), denseChain(chain)];
      expectClose(fast.a, dense.a, { absolute: 1e-5 });
      expectClose(fast.u, dense.u, { relative: 1e-5 });
    }
  });

  test("the bound's finite differences match the update's gradients, and vanish at convergence", () => {
    for (let seed = 0; seed < 10; seed++) {
      const document = randomDocument(new Random(seed));
      const { counts, W, a, spread } = document;
      const early = fitDocument(document, 1);
      const { m, v, tau } = early;
      const r = softmax(
        Float64Array.from(m, (x, k) => x + v[k] / 2),
        sum(counts),
      );
      const s = (k) =>
        sum(W.map((row, w) => (counts[w] * row[k] * Math.exp(m[k])) / sum(row.map((x, j) => x * Math.exp(m[j])))));
      const mu = (k) => sum(tau.map((share, p) => share * a[p][k]));
      expectClose(
        gradient(document, early, 'm'),
        m.map((x, k) => s(k) - r[k] - (x - mu(k)) / spread[k]),
        { absolute: 1e-5 },
      );
      expectClose(
        gradient(document, early, 'v'),
        v.map((x, k) => (1 / x - 1 / spread[k] - r[k]) / 2),
        { absolute: 1e-5 },
      );
      const converged = fitDocument(document, 500);
      for (const name of ['m', 'v']) expectClose(gradient(document, converged, name), [0, 0, 0, 0], { absolute: 1e-4 });
    }
  });

  test('the spread statistic is the expected squared distance to the persona, as sampling gives it', () => {
    const random = new Random(3);
    const document = { ...randomDocument(random, { words: 2, most: 1 }), spread: [2, 2, 2, 2] };
    const fit = fitDocument(document, 3);
    const spread = new Float32Array(4);
    const fitted = { m: f32(fit.m), v: f32(fit.v), tau: f32(fit.tau) };
    const sums = { slicePlaces: Uint32Array.of(0), sliceSums: new Float32Array(16), spread };
    topicKernels().sumPersonas({ ...fit.prior, ...fitted, ...sums });
    const draws = list(40_000, () => {
      const p = random.choose(fit.tau);
      const gap = (k) =>
        fit.m[k] +
        Math.sqrt(fit.v[k]) * random.normal() -
        document.a[p][k] -
        Math.sqrt(document.u[p][k]) * random.normal();
      return -0.5 * sum(list(4, (k) => gap(k) ** 2 / 2));
    });
    expect(Math.abs(sum(draws) / draws.length + sum(spread) / 4)).toBeLessThan(0.03);
    expect(expectedQuadratic(document, fit)).toBeCloseTo(-sum(spread) / 4, 4);
  });

  test('no local iteration lowers the bound, for short and long documents and any spread', () => {
    for (const spread of [1, 4, 16]) {
      for (const words of [3, 10, 27]) {
        const document = randomDocument(new Random(spread, words), {
          topics: 10,
          words,
          spread,
          most: words > 3 ? 5 : 1,
        });
        const bounds = list(25, (i) => documentBound(document, fitDocument(document, i + 1)));
        for (let i = 1; i < bounds.length; i++) expect(bounds[i]).toBeGreaterThan(bounds[i - 1] - 1e-4);
      }
    }
  });

  test('full-batch ascent raises the whole bound on every sweep', () => {
    const random = new Random(5);
    const [K, P, T, V, eta, omega, spread, growth] = [3, 2, 3, 9, 0.5, 0.5, 1, [1, 0.1, 0.1]];
    const documents = list(24, (d) => ({
      t: d % T,
      author: d % 4,
      counts: list(V, (w) => random.below(w % K === d % 2 ? 9 : 2)),
    }));
    let lambda = list(V, () => list(K, () => 5 + 5 * random.uniform()));
    let delta = list(4, () => [1, 1]);
    const origins = list(P, () => list(K, () => random.normal()));
    const nothing = { n: [0, 0, 0], S: [0, 0, 0], spread, growth };
    let chains = origins.map((row) => row.map((origin) => denseChain({ ...nothing, origin })));
    const bounds = list(30, () => {
      const totals = list(K, (k) => sum(lambda.map((row) => row[k])));
      const W = lambda.map((row) => row.map((x, k) => Math.exp(digamma(x) - digamma(totals[k]))));
      const fits = documents.map(({ t, author, counts }) => {
        const at = (name) => chains.map((row) => row.map((chain) => chain[name][t]));
        const document = { counts, W, a: at('a'), u: at('u'), spread: list(K, () => spread), delta: delta[author] };
        const fit = fitDocument(document, 60);
        return { ...fit, t, author, bound: documentBound(document, fit) };
      });
      const divergences = [
        ...list(K, (k) =>
          dirichletDivergence(
            lambda.map((row) => row[k]),
            eta,
          ),
        ),
        ...delta.map((row) => dirichletDivergence(row, omega)),
        ...chains.flat().map((chain) => chain.divergence),
      ];
      lambda = list(V, (w) => list(K, (k) => eta + sum(fits.map((fit) => fit.wordCounts[w * K + k]))));
      delta = list(4, (a) => list(P, (p) => omega + sum(fits.map((fit) => (fit.author === a ? fit.tau[p] : 0)))));
      const bySlice = (value) => list(T, (t) => sum(fits.filter((fit) => fit.t === t).map(value)));
      chains = origins.map((row, p) =>
        row.map((origin, k) => {
          const chain = {
            n: bySlice((fit) => fit.tau[p]),
            S: bySlice((fit) => fit.tau[p] * fit.m[k]),
            spread,
            growth,
            origin,
          };
          return { ...denseChain(chain), ...smoothChain(chain) };
        }),
      );
      return sum(fits.map((fit) => fit.bound)) - sum(divergences);
    });
    for (let i = 1; i < bounds.length; i++) expect(bounds[i]).toBeGreaterThan(bounds[i - 1] - 1e-3);
    expect(bounds.at(-1)).toBeGreaterThan(bounds[0] + 10);
  });
});
