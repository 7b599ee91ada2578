// The additive-noise and robust-max likelihoods.
// The largest of the latents, each with Gaussian noise added, gives the label, except for a learned share δ of rows.
// Without the noise this is robust-max (Matthews 2016, eq. 4.33 to 4.38); with it, Liu et al. (2019), eq. 8 to 19.
import { normalCdf, normalDensity } from '../../../math/normal.js';
import { logit } from './binary.js';
import type { Likelihood } from './likelihood.js';
import { oneVsEach } from './one-vs-each.js';
import { predictWinner, TRAINING_NODES, WinChance } from './win.js';

/** A row that is firmly wrong has no pull, so a class that the first rough steps lose would stay lost. */
const WARM_UP_STEPS = 30;

const withFlips = {
  signed: true,
  learned: [{ start: 0.01, least: 1e-4, most: 0.4 }],
  describe: ({ learned: [delta] }) => ({ flippedShare: delta }),
} satisfies Partial<Likelihood>;

/** Only σ²/noise matters, so the noise is fixed and σ² is learned. */
function noisyMax(noise: number): Likelihood {
  return {
    ...withFlips,
    binary: false,
    warmUp: { likelihood: oneVsEach, steps: WARM_UP_STEPS },

    expect(rows, { e, g, gamma, targets }): void {
      const [delta] = rows.learned;
      const logWrong = Math.log(delta / (rows.latents - 1));
      const kappa = Math.log(1 - delta) - logWrong;
      const win = new WinChance(rows, TRAINING_NODES, noise);
      for (let i = 0; i < rows.count; i++) {
        const chance = win.of(i, rows.labels[i]);
        e[i] = logWrong + kappa * chance;
        targets[i] = 1 - chance;
        win.addSlopes(i, rows.labels[i], kappa, g, gamma);
      }
    },

    predict(rows, probabilities): void {
      const [delta] = rows.learned;
      predictWinner(rows, noise, probabilities);
      for (let at = 0; at < rows.count * rows.latents; at++) {
        probabilities[at] = (1 - delta) * probabilities[at] + (delta * (1 - probabilities[at])) / (rows.latents - 1);
      }
    },
  };
}

export const robustMax = noisyMax(0);

export const additiveNoise = noisyMax(1);

/** With z = yμ/√(1 + s):  e = log δ + κΦ(z),  κ = log((1 − δ)/δ). */
export const binaryAdditiveNoise: Likelihood = {
  ...withFlips,
  binary: true,
  warmUp: { likelihood: logit, steps: WARM_UP_STEPS },

  expect({ count, mu, s, labels, learned: [delta] }, { e, g, gamma, targets }): void {
    const kappa = Math.log((1 - delta) / delta);
    for (let i = 0; i < count; i++) {
      const slope = (2 * labels[i] - 1) / Math.sqrt(1 + s[i]);
      const z = slope * mu[i];
      const pull = kappa * normalDensity(z);
      targets[i] = normalCdf(-z);
      e[i] = Math.log1p(-delta) - kappa * targets[i];
      g[i] = pull * slope;
      gamma[i] = pull * z * slope * slope;
    }
  },

  predict({ count, mu, s, learned: [delta] }, probabilities): void {
    for (let i = 0; i < count; i++) {
      probabilities[2 * i + 1] = delta + (1 - 2 * delta) * normalCdf(mu[i] / Math.sqrt(1 + s[i]));
      probabilities[2 * i] = 1 - probabilities[2 * i + 1];
    }
  },
};
