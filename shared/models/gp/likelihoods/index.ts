// The list of likelihoods, and which one a model uses.
import { additiveNoise, binaryAdditiveNoise, robustMax } from './additive-noise.js';
import { logit, polyaGamma, probit } from './binary.js';
import { labelNoise } from './label-noise.js';
import type { Likelihood } from './likelihood.js';
import { logRatio } from './log-ratio.js';
import { multinomialProbit } from './multinomial-probit.js';
import { oneVsEach } from './one-vs-each.js';
import { sampledSoftmax, softmaxBound } from './softmax.js';
import { stochasticEp } from './stochastic-ep.js';

/** What `--likelihood` offers. A new likelihood is one file and one line here. */
const offered = {
  logit,
  probit,
  'polya-gamma': polyaGamma,
  'one-vs-each': oneVsEach,
  softmax: sampledSoftmax,
  'softmax-bound': softmaxBound,
  'robust-max': robustMax,
  'additive-noise': additiveNoise,
  'stochastic-ep': stochasticEp,
  'label-noise': labelNoise,
  'multinomial-probit': multinomialProbit,
  'log-ratio': logRatio,
};

const table = { ...offered, 'binary-additive-noise': binaryAdditiveNoise };

export type LikelihoodName = keyof typeof table;

export const OFFERED_LIKELIHOODS = Object.keys(offered) as (keyof typeof offered)[];

export const likelihoods: Record<LikelihoodName, Likelihood> = table;

/** Two choices have a form of their own for two classes. */
export function likelihoodFor(choice: LikelihoodName | 'auto', classes: number): LikelihoodName {
  if (choice === 'auto') return classes > 2 ? 'one-vs-each' : 'logit';
  return choice === 'additive-noise' && classes <= 2 ? 'binary-additive-noise' : choice;
}

export function countLatents(likelihood: Likelihood, classes: number): number {
  return likelihood.binary ? 1 : (likelihood.latents?.(Math.max(2, classes)) ?? Math.max(2, classes));
}

/** The likelihood that trains at a step. A warm-up begins again when a stream brings a class. */
export function likelihoodAt(meta: { likelihood: LikelihoodName; step: number; classAddedAt?: number }): Likelihood {
  const { likelihood, step, classAddedAt = 0 } = meta;
  const { warmUp } = likelihoods[likelihood];
  return warmUp && step < classAddedAt + warmUp.steps ? warmUp.likelihood : likelihoods[likelihood];
}
