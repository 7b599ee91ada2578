// Expectation propagation for labels of which a share η was redrawn uniformly (Hernández-Lobato, Hernández-Lobato &
// Dupont 2011). Their EP is dense and keeps a site for each row; this one streams, with q itself as every row's cavity.
// Other labels are those of the largest latent. Noise on the latents would explain the wrong labels away, and η with them.
import type { Likelihood } from './likelihood.js';
import { predictWinner, TRAINING_NODES, WinChance } from './win.js';

/** 1 − νt is a row's tilted variance as a share of the cavity's, which quadrature error could take below 0. */
const LEAST_VARIANCE_SHARE = 0.05;

/**
 * With q as the cavity a row vouches for itself, and at a small η a wrong label bends q until it looks right. So the
 * latents are fitted as if η were at least this; predictions use the learned one.
 */
const LEAST_FITTED_SHARE = 0.1;

export const labelNoise: Likelihood = {
  binary: false,
  signed: true,
  // The start is the mean of the paper's Beta(1, 9) prior. The floor stands in for that prior's pull away from 0.
  learned: [{ start: 0.1, least: 0.005, most: 0.8 }],
  describe: ({ learned: [eta] }) => ({ redrawnShare: eta }),

  /** e = log Y, with Y = (1 − η)·O + η/C. The row's label was redrawn with probability (η/C)/Y. */
  expect(rows, { e, g, gamma, targets }): void {
    const [eta] = rows.learned;
    const fitted = Math.max(eta, LEAST_FITTED_SHARE);
    const win = new WinChance(rows, TRAINING_NODES);
    for (let i = 0; i < rows.count; i++) {
      const chance = win.of(i, rows.labels[i]);
      const evidence = (1 - fitted) * chance + fitted / rows.latents;
      e[i] = Math.log(evidence);
      targets[i] = eta / (eta + (1 - eta) * chance * rows.latents);
      win.addSlopes(i, rows.labels[i], (1 - fitted) / evidence, g, gamma);
    }
  },

  /** The site that gives aᵀv the tilted moments. With ν = γ + g² and t = aᵀS a, it is (ν, g)/(1 − νt). */
  sites({ count, latents, s, residuals }, { g, gamma }): void {
    for (let at = 0; at < count * latents; at++) {
      const nu = gamma[at] + g[at] * g[at];
      const share = Math.max(1 - nu * (s[at] - residuals[Math.floor(at / latents)]), LEAST_VARIANCE_SHARE);
      gamma[at] = nu / share;
      g[at] /= share;
    }
  },

  predict(rows, probabilities): void {
    const [eta] = rows.learned;
    predictWinner(rows, 0, probabilities);
    for (let at = 0; at < rows.count * rows.latents; at++) {
      probabilities[at] = (1 - eta) * probabilities[at] + eta / rows.latents;
    }
  },
};
