// Stochastic expectation propagation (Villacampa-Calvo & Hernández-Lobato 2017, eq. 6 to 12), with one probit factor
// for each rival of a row. Their cavity is q less one part in N(C − 1) of its evidence; here q itself stands in.
import { denseKernels } from '../../../kernels/dense/index.js';
import type { Labelled, Likelihood } from './likelihood.js';
import { addPairs, listPairs, type Pairs, selectRivals } from './rivals.js';
import { predictWinner } from './win.js';

/** The variance of the noise on each latent. */
const NOISE = 1;

/** With V = s_y + s_c + 2 and z = (μ_y − μ_c)/√V:  e = log Φ(z),  g = λ(z)/√V,  γ = z·λ(z)/V. */
function tilt(rows: Labelled): Pairs {
  const pairs = listPairs(rows);
  const { count, margins: z, variances, e, g, gamma } = pairs;
  for (let pair = 0; pair < count; pair++) z[pair] /= Math.sqrt(variances[pair] + 2 * NOISE);
  denseKernels().normalTerms(count, z, e, g);
  for (let pair = 0; pair < count; pair++) {
    const slope = 1 / Math.sqrt(variances[pair] + 2 * NOISE);
    g[pair] *= slope;
    gamma[pair] = g[pair] * slope * z[pair];
  }
  return pairs;
}

export const stochasticEp: Likelihood = {
  binary: false,
  select: selectRivals,

  expect: (rows, terms) => addPairs(tilt(rows), rows.latents, terms),

  /** The site that gives aᵀv the tilted moments. With ν = γ + g² and t = aᵀS a, it is (ν, g)/(1 − νt). */
  sites(rows, sites): void {
    const { s, residuals, latents } = rows;
    const { count, own, rival, weights, g, gamma } = tilt(rows);
    sites.g.fill(0);
    sites.gamma.fill(0);
    for (let pair = 0; pair < count; pair++) {
      const nu = Math.max(0, gamma[pair] + g[pair] * g[pair]);
      const residual = residuals[Math.floor(own[pair] / latents)];
      const forOwn = weights[pair] / (1 - nu * (s[own[pair]] - residual));
      const forRival = weights[pair] / (1 - nu * (s[rival[pair]] - residual));
      sites.g[own[pair]] += forOwn * g[pair];
      sites.gamma[own[pair]] += forOwn * nu;
      sites.g[rival[pair]] = -forRival * g[pair];
      sites.gamma[rival[pair]] = forRival * nu;
    }
  },

  predict: (rows, probabilities) => predictWinner(rows, NOISE, probabilities),
};
