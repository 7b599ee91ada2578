// Sampled rivals.
// For likelihoods that are a sum over pairs of a row's own class and a rival, and can so make do with a few rivals.
import type { Labelled, Selection, Terms } from './likelihood.js';

/** The share of the draws that is spread evenly, which bounds the weight of a rival that looked harmless. */
const EVEN_SHARE = 0.15;

/**
 * Draws at most `rivals` other classes for each row, by systematic sampling. Dhaka et al. (2020) draw them uniformly;
 * here the chance rises with how near the rival is to winning, which is as unbiased and far less noisy.
 */
export function selectRivals(rows: Selection, shares: Float64Array): void {
  const { count, latents, mu, labels, residuals, seeds, rivals, standsFor } = rows;
  if (rivals >= latents - 1) {
    if (standsFor) shares.set(standsFor);
    else shares.fill(1);
    return;
  }
  const threats = new Float64Array(latents);
  const even = EVEN_SHARE / (latents - 1);
  for (let i = 0; i < count; i++) {
    const [row, y] = [i * latents, labels[i]];
    // MacKay's approximation of E sig(f_c − f_y), from the variance known so far.
    const softening = 1 / Math.sqrt(1 + (Math.PI / 4) * residuals[i]);
    let total = Number.MIN_VALUE;
    for (let c = 0; c < latents; c++) {
      const weight = standsFor ? standsFor[row + c] : 1;
      threats[c] = c === y ? 0 : weight / (1 + Math.exp(softening * (mu[row + y] - mu[row + c])));
      total += threats[c];
    }
    shares[row + y] = 1;
    for (let c = 0, reach = seeds[i] / 2 ** 32; c < latents; c++) {
      if (c === y) continue;
      const chance = Math.min(1, rivals * ((1 - EVEN_SHARE) * (threats[c] / total) + even));
      reach += chance;
      if (reach < 1) continue;
      reach -= 1;
      shares[row + c] = (standsFor ? standsFor[row + c] : 1) / chance;
    }
  }
}

export interface Pairs {
  count: number;
  /** Places in [n, J]. */
  own: Uint32Array;
  rival: Uint32Array;
  /** How many pairs each stands for. */
  weights: Float64Array;
  /** The mean and variance of f_own − f_rival. */
  margins: Float64Array;
  variances: Float64Array;
  /** For the likelihood to fill in: each pair's terms, as functions of the margin. */
  e: Float64Array;
  g: Float64Array;
  gamma: Float64Array;
}

export function listPairs({ count: rows, latents, mu, s, labels, shares, workspace }: Labelled): Pairs {
  const [own, rival] = ['own', 'rival'].map((name) => workspace.array(name, Uint32Array, rows * latents));
  const [weights, margins, variances, e, g, gamma] = ['weights', 'margins', 'variances', 'e', 'g', 'gamma'].map(
    (name) => workspace.doubles(`pair ${name}`, rows * latents),
  );
  let count = 0;
  for (let i = 0; i < rows; i++) {
    const y = i * latents + labels[i];
    for (let c = i * latents; c < (i + 1) * latents; c++) {
      const weight = shares ? shares[c] : 1;
      if (c === y || weight === 0) continue;
      own[count] = y;
      rival[count] = c;
      weights[count] = weight;
      margins[count] = mu[y] - mu[c];
      variances[count++] = s[y] + s[c];
    }
  }
  return { count, own, rival, weights, margins, variances, e, g, gamma };
}

export function addPairs({ count, own, rival, weights, e, g, gamma }: Pairs, latents: number, terms: Terms): void {
  for (let pair = 0; pair < count; pair++) {
    const weight = weights[pair];
    terms.e[Math.floor(own[pair] / latents)] += weight * e[pair];
    terms.g[rival[pair]] = -weight * g[pair];
    terms.g[own[pair]] += weight * g[pair];
    terms.gamma[rival[pair]] = weight * gamma[pair];
    terms.gamma[own[pair]] += weight * gamma[pair];
  }
}
