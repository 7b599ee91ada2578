// The one-vs-each bound on the softmax (Titsias 2016; Dhaka et al. 2020, eq. 11): e = Σ_{c≠y} E log sig(f_y − f_c).
import { expectLogistic } from './binary.js';
import type { Labelled, Likelihood, Selection, Terms } from './likelihood.js';
import { predictSoftmax } from './softmax.js';

/** The share of the draws that is spread evenly, which bounds the weight of a rival that looked harmless. */
const EVEN_SHARE = 0.15;

/**
 * Draws at most `rivals` other classes for each row, by systematic sampling. Dhaka et al. draw them uniformly; here
 * the chance rises with how near the rival is to winning, which is as unbiased and far less noisy.
 */
function select({ count, latents, mu, labels, residuals, seeds, rivals }: Selection, shares: Float64Array): void {
  if (rivals >= latents - 1) {
    shares.fill(1);
    return;
  }
  const threats = new Float64Array(latents);
  for (let i = 0; i < count; i++) {
    const [row, y] = [i * latents, labels[i]];
    // MacKay's approximation of E sig(f_c − f_y), from the variance known so far.
    const softening = 1 / Math.sqrt(1 + (Math.PI / 4) * residuals[i]);
    let total = Number.MIN_VALUE;
    for (let c = 0; c < latents; c++) {
      threats[c] = c === y ? 0 : 1 / (1 + Math.exp(softening * (mu[row + y] - mu[row + c])));
      total += threats[c];
    }
    shares[row + y] = 1;
    for (let c = 0, reach = seeds[i] / 2 ** 32; c < latents; c++) {
      if (c === y) continue;
      const chance = Math.min(1, rivals * ((1 - EVEN_SHARE) * (threats[c] / total) + EVEN_SHARE / (latents - 1)));
      reach += chance;
      if (reach < 1) continue;
      reach -= 1;
      shares[row + c] = 1 / chance;
    }
  }
}

function expect({ count, latents, mu, s, labels, shares, workspace }: Labelled, terms: Terms): void {
  const places = workspace.array('pairs', Uint32Array, count * latents);
  const [margins, variances, e, g, gamma] = ['margins', 'variances', 'pairE', 'pairG', 'pairGamma'].map((name) =>
    workspace.doubles(name, count * latents),
  );
  let pairs = 0;
  for (let i = 0; i < count; i++) {
    const own = i * latents + labels[i];
    for (let rival = i * latents; rival < (i + 1) * latents; rival++) {
      if (rival === own || shares?.[rival] === 0) continue;
      margins[pairs] = mu[own] - mu[rival];
      variances[pairs] = s[own] + s[rival];
      places[pairs++] = rival;
    }
  }
  expectLogistic(pairs, margins, variances, { e, g, gamma });
  for (let pair = 0; pair < pairs; pair++) {
    const rival = places[pair];
    const i = Math.floor(rival / latents);
    const own = i * latents + labels[i];
    const share = shares ? shares[rival] : 1;
    terms.e[i] += share * e[pair];
    terms.g[rival] = -share * g[pair];
    terms.g[own] += share * g[pair];
    terms.gamma[rival] = share * gamma[pair];
    terms.gamma[own] += share * gamma[pair];
  }
}

export const oneVsEach: Likelihood = { binary: false, sharpened: true, select, expect, predict: predictSoftmax };
