// The largest latent gives the label, except for a learned share δ of rows (Matthews 2016, eq. 4.33 to 4.38).
import type { Likelihood } from './likelihood.js';
import { oneVsEach } from './one-vs-each.js';
import { normaliseRows } from './softmax.js';
import { WinChance } from './win.js';

const TRAINING_NODES = 20;
const PREDICTION_NODES = 32;

export const robustMax: Likelihood = {
  binary: false,
  signed: true,
  // A row that is firmly wrong has no pull, so a class that the first rough steps lose would stay lost.
  warmUp: { likelihood: oneVsEach, steps: 30 },
  learned: [{ start: 0.01, least: 1e-4, most: 0.4 }],

  expect(rows, { e, g, gamma, targets }): void {
    const [delta] = rows.learned;
    const logWrong = Math.log(delta / (rows.latents - 1));
    const kappa = Math.log(1 - delta) - logWrong;
    const win = new WinChance(rows, TRAINING_NODES);
    for (let i = 0; i < rows.count; i++) {
      const chance = win.of(i, rows.labels[i]);
      e[i] = logWrong + kappa * chance;
      targets[i] = 1 - chance;
      win.addSlopes(i, rows.labels[i], kappa, g, gamma);
    }
  },

  predict(rows, probabilities): void {
    const { count, latents } = rows;
    const [delta] = rows.learned;
    const win = new WinChance(rows, PREDICTION_NODES);
    const chances = probabilities.subarray(0, count * latents);
    for (let i = 0; i < count; i++) for (let c = 0; c < latents; c++) chances[i * latents + c] = win.of(i, c);
    normaliseRows(latents, chances);
    for (const [at, chance] of chances.entries())
      chances[at] = (1 - delta) * chance + (delta * (1 - chance)) / (latents - 1);
  },
};
