import { logit, polyaGamma, probit } from './binary.js';
import type { Likelihood } from './likelihood.js';
import { oneVsEach } from './one-vs-each.js';
import { robustMax } from './robust-max.js';

/** A new likelihood is one file and one line here. */
const table = {
  logit,
  probit,
  'polya-gamma': polyaGamma,
  'one-vs-each': oneVsEach,
  'robust-max': robustMax,
};

export type LikelihoodName = keyof typeof table;

export const likelihoods: Record<LikelihoodName, Likelihood> = table;

export function countLatents(likelihood: Likelihood, classes: number): number {
  return likelihood.binary ? 1 : Math.max(2, classes);
}

/** The likelihood that trains at a step. */
export function likelihoodAt({ likelihood, step }: { likelihood: LikelihoodName; step: number }): Likelihood {
  const { warmUp } = likelihoods[likelihood];
  return warmUp && step < warmUp.steps ? warmUp.likelihood : likelihoods[likelihood];
}
