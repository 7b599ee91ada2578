// From marginals to probabilities.
import type { Likelihood, Marginals } from './likelihoods/likelihood.js';

/** What a likelihood predicts from: one latent for two classes, or one a class, multiplied by `sharpness`. */
export function classMarginals(likelihood: Likelihood, marginals: Marginals, sharpness = 1): Marginals {
  const rows = likelihood.byClass?.(marginals) ?? marginals;
  if (sharpness === 1) return rows;
  const [mu, s] = [new Float64Array(rows.mu.length), new Float64Array(rows.s.length)];
  for (let at = 0; at < mu.length; at++) {
    mu[at] = rows.mu[at] * sharpness;
    s[at] = rows.s[at] * sharpness * sharpness;
  }
  return { ...rows, mu, s };
}

/** [n, C] */
export function predict(likelihood: Likelihood, marginals: Marginals, sharpness = 1): Float64Array {
  const rows = classMarginals(likelihood, marginals, sharpness);
  const probabilities = new Float64Array(rows.count * Math.max(2, rows.latents));
  likelihood.predict(rows, probabilities);
  return probabilities;
}
