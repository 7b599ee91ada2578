import { topicKernels } from '#shared/kernels/topics/index';
import { digamma } from '#shared/math/gamma';
import { sum } from '#shared/math/shares';
import { plainShard } from '../../../support/kernel-calls.js';

export const f32 = (values) => Float32Array.from(values);
export const list = (length, make) => Array.from({ length }, (_, i) => make(i));

/** A random document and prior. `W` is [words][K]; `a` and `u` are [P][K]. */
export function randomDocument(random, { topics = 4, personas = 3, words = 6, most = 5, spread = 1 } = {}) {
  return {
    counts: list(words, () => 1 + random.below(most)),
    W: list(words, () => list(topics, () => Math.fround(random.uniform() ** 3 + 1e-3))),
    a: list(personas, () => list(topics, () => random.normal())),
    u: list(personas, () => list(topics, () => 0.2 * random.uniform())),
    spread: list(topics, () => spread * (0.8 + 0.4 * random.uniform())),
    delta: list(personas, () => 0.3 + 3 * random.uniform()),
  };
}

/** Runs the mean-field kernel on one document, with its table exactly as given. */
export function fitDocument({ counts, W, a, u, spread, delta }, iterations) {
  const [K, P, words] = [spread.length, delta.length, Uint32Array.from(counts.keys())];
  const offsets = Uint32Array.of(0, words.length);
  const shard = plainShard({ topics: K, rates: f32(W.flat()), offsets, places: words, counts: f32(counts) });
  const prior = {
    topics: K,
    personas: P,
    means: f32(a.flat()),
    variances: f32(u.flat()),
    precision: f32(spread.map((s) => 1 / s)),
    slices: Uint32Array.of(0),
    delta: f32(delta),
  };
  const [wordCounts, s, m, v, tau] = [words.length * K, K, K, K, P].map((length) => new Float32Array(length));
  topicKernels().personaStep({ ...shard, ...prior, power: 1, iterations, wordCounts, topicCounts: s, m, v, tau });
  return { wordCounts, m: [...m], v: [...v], tau: [...tau], prior };
}

/** −½ Σ_p τ_p Σ_k Λ_k [(m_k − a_pk)² + v_k + u_pk] */
export function expectedQuadratic({ a, u, spread }, { m, v, tau }) {
  return (
    -0.5 * sum(tau.map((share, p) => share * sum(m.map((x, k) => ((x - a[p][k]) ** 2 + v[k] + u[p][k]) / spread[k]))))
  );
}

/** A document's bound L_d, written out from the model and not from the updates. */
export function documentBound(document, fit) {
  const { counts, W, spread, delta } = document;
  const { m, v, tau } = fit;
  const words = sum(counts.map((c, w) => c * Math.log(sum(m.map((x, k) => W[w][k] * Math.exp(x))))));
  const normaliser = sum(counts) * Math.log(sum(m.map((x, k) => Math.exp(x + v[k] / 2))));
  const persona = sum(
    tau.map((share, p) => (share > 0 ? share * (digamma(delta[p]) - digamma(sum(delta)) - Math.log(share)) : 0)),
  );
  const entropy = 0.5 * sum(v.map((x, k) => 1 + Math.log(x / spread[k])));
  return words - normaliser + persona + entropy + expectedQuadratic(document, fit);
}

export function smoothChain({ n, S, spread, growth, origin }) {
  const [a, u] = [new Float32Array(n.length), new Float32Array(n.length)];
  const sums = f32(n.flatMap((count, t) => [S[t], count]));
  const prior = { growth: f32(growth), precision: f32([1 / spread]), origin: f32([origin]) };
  topicKernels().smoothChains({ topics: 1, personas: 1, ...prior, sums, means: a, variances: u });
  return { a: [...a], u: [...u] };
}

/** The inverse and the log determinant of a positive definite matrix, by Gauss-Jordan. */
export function invert(matrix) {
  const size = matrix.length;
  const rows = matrix.map((row, i) => [...row, ...list(size, (j) => Number(i === j))]);
  let logDeterminant = 0;
  for (let i = 0; i < size; i++) {
    const pivot = rows[i][i];
    logDeterminant += Math.log(pivot);
    rows[i] = rows[i].map((x) => x / pivot);
    for (let j = 0; j < size; j++) if (j !== i) rows[j] = rows[j].map((x, k) => x - rows[j][i] * rows[i][k]);
  }
  return { inverse: rows.map((row) => row.slice(size)), logDeterminant };
}

/** A chain's posterior by dense algebra, and its divergence from the prior. */
export function denseChain({ n, S, spread, growth, origin }) {
  const T = n.length;
  const prior = invert(list(T, (i) => list(T, (j) => sum(growth.slice(0, Math.min(i, j) + 1)))));
  const posterior = invert(prior.inverse.map((row, i) => row.map((x, j) => x + (i === j ? n[i] / spread : 0))));
  const shift = posterior.inverse.map((row) => sum(row.map((x, j) => (x * (S[j] - n[j] * origin)) / spread)));
  const terms = prior.inverse.flatMap((row, i) =>
    row.map((x, j) => x * (posterior.inverse[i][j] + shift[i] * shift[j])),
  );
  return {
    a: shift.map((x) => x + origin),
    u: list(T, (t) => posterior.inverse[t][t]),
    divergence: 0.5 * (sum(terms) - T + prior.logDeterminant + posterior.logDeterminant),
  };
}
