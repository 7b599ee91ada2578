// Likelihoods for two classes. With y = ±1, each is a function of the margin y·f.
import { denseKernels } from '../../../kernels/dense/index.js';
import { normalCdf } from '../../../math/normal.js';
import { gaussHermite } from '../../../math/quadrature.js';
import type { Labelled, Likelihood, Marginals, Terms } from './likelihood.js';

/**
 * The logistic function is a mixture of probits over their noise variance. This eight-node rule for that mixture
 * (Monahan & Stefanski 1992) is within 3e-9 of it everywhere, and each node has a closed form. So the error does not
 * grow with s, as that of Gauss-Hermite nodes in f does.
 */
const LOGISTIC_SHARES = Float64Array.from([
  0.003246343272134, 0.051517477033972, 0.195077912673858, 0.315569823632818, 0.274149576158423, 0.13107688069547,
  0.027912418727972, 0.001449567805354,
]);
const LOGISTIC_NOISES = Float64Array.from(
  [
    1.365340806296348, 1.059523971016916, 0.830791313765644, 0.650732166639391, 0.508135425366489, 0.396313345166341,
    0.308904252267995, 0.238212616409306,
  ],
  (slope) => slope ** -2,
);
const PROBIT_NODES = 24;
/** Below this, tanh(c/2)/(2c) is ¼ to rounding error. */
const LEAST_TILT = 1e-8;

type MarginTerms = Pick<Terms, 'e' | 'g' | 'gamma'>;

/** For f ~ N(μ, s): e = E log sig(f), g = E sig(−f) and γ = E sig(f)sig(−f). */
export function expectLogistic(count: number, mu: Float64Array, s: Float64Array, { e, g, gamma }: MarginTerms): void {
  const mixture = { shares: LOGISTIC_SHARES, noises: LOGISTIC_NOISES };
  denseKernels().probitMixture({ ...mixture, count, means: mu, variances: s, values: e, slopes: g, curvatures: gamma });
}

function predictLogistic({ count, mu, s, workspace }: Marginals, probabilities: Float64Array): void {
  const [against, g, unused] = ['against', 'chances', 'unused'].map((name) => workspace.doubles(name, count));
  for (let i = 0; i < count; i++) against[i] = Math.abs(mu[i]);
  // The smaller probability is the one computed, so that it is not lost to rounding.
  expectLogistic(count, against, s, { e: unused, g, gamma: unused });
  for (let i = 0; i < count; i++) {
    const likelier = Number(mu[i] > 0);
    probabilities[2 * i + likelier] = 1 - g[i];
    probabilities[2 * i + 1 - likelier] = g[i];
  }
}

/** A likelihood from its terms for the label +1. */
function ofMargin(expect: (rows: Labelled, terms: MarginTerms) => void, predict: Likelihood['predict']): Likelihood {
  return {
    binary: true,
    predict,
    expect(rows, terms): void {
      const { count, labels } = rows;
      const margins = rows.workspace.doubles('margins', count);
      for (let i = 0; i < count; i++) margins[i] = (2 * labels[i] - 1) * rows.mu[i];
      expect({ ...rows, mu: margins }, terms);
      for (let i = 0; i < count; i++) terms.g[i] *= 2 * labels[i] - 1;
    },
  };
}

export const logit = ofMargin(({ count, mu, s }, terms) => expectLogistic(count, mu, s, terms), predictLogistic);

/** Hensman, Matthews & Ghahramani (2015), eq. 21 and 22. */
export const probit = ofMargin(
  ({ count, mu, s, workspace }, { e, g, gamma }) => {
    const { nodes, weights } = gaussHermite(PROBIT_NODES);
    const [f, logCdfs, hazards] = ['points', 'logCdfs', 'hazards'].map((name) => workspace.doubles(name, count));
    for (const [q, weight] of weights.entries()) {
      for (let i = 0; i < count; i++) f[i] = mu[i] + Math.sqrt(s[i]) * nodes[q];
      denseKernels().normalTerms(count, f, logCdfs, hazards);
      for (let i = 0; i < count; i++) {
        e[i] += weight * logCdfs[i];
        g[i] += weight * hazards[i];
        gamma[i] += weight * hazards[i] * (hazards[i] + f[i]);
      }
    }
  },
  ({ count, mu, s }, probabilities) => {
    for (let i = 0; i < count; i++) {
      const z = mu[i] / Math.sqrt(1 + s[i]);
      probabilities[2 * i] = normalCdf(-z);
      probabilities[2 * i + 1] = normalCdf(z);
    }
  },
);

/** Wenzel et al. (2019), eq. 10 to 14, with c = √(μ² + s): e = μ/2 − log 2cosh(c/2). */
export const polyaGamma = ofMargin(({ count, mu, s }, { e, g, gamma }) => {
  for (let i = 0; i < count; i++) {
    const c = Math.max(Math.sqrt(mu[i] * mu[i] + s[i]), LEAST_TILT);
    e[i] = (mu[i] - c) / 2 - Math.log1p(Math.exp(-c));
    gamma[i] = Math.tanh(c / 2) / (2 * c);
    g[i] = 0.5 - gamma[i] * mu[i];
  }
}, predictLogistic);
