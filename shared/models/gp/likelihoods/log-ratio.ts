// Regression on the isometric log-ratios of smoothed labels (Williams et al. 2026, eq. 3 to 6 and 9). With H the
// Helmert matrix[C − 1, C], class y has the target Δ·H[:, y], where Δ = log(1 + Cξ/(1 − ξ)) for the smoothing ξ.
//
// The noise's deviation is proportional to Δ and the amplitude is learned, so another ξ only scales the latents.
// Training therefore keeps one Δ, and ξ is chosen as the factor that sharpens the predictions.
import { logNormalCdf, normalHazard } from '../../../math/normal.js';
import type { Likelihood, Marginals } from './likelihood.js';
import { predictSoftmax } from './softmax.js';

const DELTA = 7;
/** The chance that the noise alone takes a target to another class. */
const OVERLAP = 1e-6;
const NEWTON_STEPS = 30;

/** v = Δ²/(2·Φ⁻¹(1 − overlap/(C − 1))²) */
function noiseVariance(latents: number): number {
  let z = 0;
  for (let n = 0; n < NEWTON_STEPS; n++) z -= (logNormalCdf(z) - Math.log(OVERLAP / latents)) / normalHazard(z);
  return DELTA ** 2 / (2 * z * z);
}

/** Row j sets the first j + 1 classes against the next, so a new class only adds a row. */
function helmert(j: number, c: number): number {
  return c > j + 1 ? 0 : (c <= j ? 1 : -(j + 1)) / Math.sqrt((j + 1) * (j + 2));
}

/** Hᵀf. The latents' variances are equal, and what Hᵀ then makes common to all classes cancels in the softmax. */
function byClass(rows: Marginals): Marginals {
  const { count, latents } = rows;
  const classes = latents + 1;
  const [mu, s] = [new Float64Array(count * classes), new Float64Array(count * classes)];
  for (let i = 0; i < count; i++) {
    let [later, variance] = [0, 0];
    for (let j = latents - 1; j >= 0; j--) {
      const part = rows.mu[i * latents + j] * helmert(j, 0);
      mu[i * classes + j + 1] = later - (j + 1) * part;
      later += part;
      variance += rows.s[i * latents + j] / latents;
    }
    mu[i * classes] = later;
    s.fill(variance, i * classes, (i + 1) * classes);
  }
  return { ...rows, latents: classes, mu, s };
}

export const logRatio: Likelihood = {
  binary: false,
  latents: (classes) => classes - 1,
  byClass,
  sharpened: { deviation: 0.5, leavesOneOut: true },

  expect({ count, latents, mu, s, labels }, { e, g, gamma }): void {
    const v = noiseVariance(latents);
    e.fill((-latents * Math.log(2 * Math.PI * v)) / 2);
    gamma.fill(1 / v);
    for (let i = 0, at = 0; i < count; i++) {
      for (let j = 0; j < latents; j++, at++) {
        const gap = DELTA * helmert(j, labels[i]) - mu[at];
        e[i] -= (gap * gap + s[at]) / (2 * v);
        g[at] = gap / v;
      }
    }
  },

  predict: predictSoftmax,

  describe: ({ classes, sharpness }) => ({ smoothing: 1 / (1 + classes / Math.expm1(DELTA * sharpness)) }),
};
