// The one-vs-each bound on the softmax (Titsias 2016; Dhaka et al. 2020, eq. 11): e = Σ_{c≠y} E log sig(f_y − f_c).
import { expectLogistic } from './binary.js';
import type { Likelihood } from './likelihood.js';
import { addPairs, listPairs, selectRivals } from './rivals.js';
import { predictSoftmax } from './softmax.js';

export const oneVsEach: Likelihood = {
  binary: false,
  sharpened: { deviation: 0.2 },
  select: selectRivals,

  expect(rows, terms): void {
    const pairs = listPairs(rows);
    expectLogistic(pairs.count, pairs.margins, pairs.variances, pairs);
    addPairs(pairs, rows.latents, terms);
  },

  predict: predictSoftmax,
};
