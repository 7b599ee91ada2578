// Multiple-instance learning (Castro-Macías et al. 2024): a bag is positive when any of its instances is.
import { logit, polyaGamma } from '../gp/likelihoods/binary.js';
import type { Likelihood } from '../gp/likelihoods/likelihood.js';

/** H: the odds that a bag's label follows from its instances. */
const TRUST = 100;

export type BagLikelihoodName = 'logit' | 'polya-gamma' | 'gamma';

export interface Bags {
  /** [n]: each row's bag */
  bagOf: Uint32Array;
  /** [bags]: 1 for a positive bag */
  positive: Uint8Array;
}

function logSigmoid(x: number): number {
  return Math.min(x, 0) - Math.log1p(Math.exp(-Math.abs(x)));
}

/**
 * π[n], each instance's posterior chance of being positive, given its latent mean. The paper iterates a mean-field π
 * (eq. 11), which stalls from a cold start. The joint posterior of a bag's instance labels has a closed form:
 *   p₀ = ∏ sig(−μ),   Y = h₁(1 − p₀) + h₀p₀,   π = sig(μ)·h₁/Y,   (h₁, h₀) = (H, 1) for a positive bag, else (1, H).
 */
export function softLabels({ bagOf, positive }: Bags, mu: Float64Array): Float64Array {
  const logNone = new Float64Array(positive.length);
  for (const [i, bag] of bagOf.entries()) logNone[bag] += logSigmoid(-mu[i]);
  return mu.map((mean, i) => {
    const odds = positive[bagOf[i]] ? 1 / TRUST : TRUST;
    return Math.exp(logSigmoid(mean)) / (1 + (odds - 1) * Math.exp(logNone[bagOf[i]]));
  });
}

/** Eq. 37: a Gamma(α, β) density in place of the Pólya-Gamma one. With c² = μ² + s, e = μ/2 − α log(β + c²/2). */
function gammaTerms(alpha: number, beta: number): Likelihood['expect'] {
  return ({ count, mu, s }, { e, g, gamma }) => {
    for (let i = 0; i < count; i++) {
      const rate = beta + (mu[i] * mu[i] + s[i]) / 2;
      e[i] = mu[i] / 2 - alpha * Math.log(rate);
      gamma[i] = alpha / rate;
      g[i] = 0.5 - gamma[i] * mu[i];
    }
  };
}

export interface Link {
  likelihood: BagLikelihoodName;
  gammaShape: number;
  gammaRate: number;
}

/**
 * For f + offset, and rows whose `labels` are their places in π. Since log sig(−f) = log sig(f) − f, a soft label takes
 * (1 − π)μ from the terms of a positive one.
 */
export function instanceLikelihood(link: Link, pi: Float64Array, offset: number): Likelihood {
  const expectPositive = {
    logit: logit.expect,
    'polya-gamma': polyaGamma.expect,
    gamma: gammaTerms(link.gammaShape, link.gammaRate),
  }[link.likelihood];
  return {
    ...logit,
    expect(rows, terms): void {
      const mu = rows.mu.map((mean) => mean + offset);
      expectPositive({ ...rows, mu, labels: rows.labels.map(() => 1) }, terms);
      for (const [i, row] of rows.labels.entries()) {
        terms.e[i] -= (1 - pi[row]) * mu[i];
        terms.g[i] -= 1 - pi[row];
      }
    },
  };
}
