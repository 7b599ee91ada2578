// Variational Bayes with the noisy latents as auxiliary variables (Girolami & Rogers 2006, eq. 5 to 8 and 11):
//   e = log O_y(μ, 1) − ½ Σ_j s_j,   so that γ = 1 and μ + g is the auxiliary variable's mean.
import type { Likelihood } from './likelihood.js';
import { predictWinner, TRAINING_NODES, WinChance } from './win.js';

export const multinomialProbit: Likelihood = {
  binary: false,
  // A row that is firmly right is charged for its variance as much as any other, which keeps σ² small.
  sharpened: { deviation: 0.5, leavesOneOut: true },

  expect(rows, { e, g, gamma }): void {
    const { count, latents, s, labels, workspace } = rows;
    const win = new WinChance({ ...rows, s: workspace.zeros('certain', count * latents) }, TRAINING_NODES, 1);
    for (let i = 0; i < count; i++) {
      e[i] = win.logOf(i, labels[i]);
      win.addLogSlopes(i, labels[i], 1, g, gamma);
      for (let at = i * latents; at < (i + 1) * latents; at++) e[i] -= s[at] / 2;
    }
    gamma.fill(1);
  },

  predict: (rows, probabilities) => predictWinner(rows, 1, probabilities),
};
