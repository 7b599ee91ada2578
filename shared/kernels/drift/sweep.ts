// Twins of the chain kernels. K topics, V words and J knots; a word has room for S ≥ J knots.

/** Keeps the logarithm of a factor finite in float32. */
const LEAST_FACTOR = 1e-12;
/** A chain with a posterior variance above this has its step divided by their ratio, or it would oscillate. */
const DAMPING_VARIANCE = 6;

export interface PoolKnotsArguments {
  topics: number;
  slots: number;
  words: number;
  /** [J] */
  scales: Float32Array;
  /** [V, S, K] */
  counts: Float32Array;
  prior: number;
  /** [V, K], written */
  pooled: Float32Array;
}

/** pooled[w, k] = prior + Σ_j scales[j] · counts[w, j, k] */
export function poolKnots(given: PoolKnotsArguments): void {
  const { topics, slots, words, scales, counts, prior, pooled } = given;
  for (let w = 0; w < words; w++) {
    for (let k = 0; k < topics; k++) {
      let sum = prior;
      for (let j = 0; j < scales.length; j++) sum += scales[j] * counts[(w * slots + j) * topics + k];
      pooled[w * topics + k] = sum;
    }
  }
}

export interface TotalKnotsArguments {
  topics: number;
  slots: number;
  words: number;
  knots: number;
  /** [V, K] */
  table: Float32Array;
  /** [V, S, K] */
  factors: Float32Array;
  /** [J, K] */
  totals: Float32Array;
}

/** totals[j, k] += Σ_w table[w, k] · factors[w, j, k] */
export function totalKnots(given: TotalKnotsArguments): void {
  const { topics, slots, words, knots, table, factors, totals } = given;
  for (let w = 0; w < words; w++) {
    for (let j = 0; j < knots; j++) {
      for (let k = 0; k < topics; k++) {
        totals[j * topics + k] += table[w * topics + k] * factors[(w * slots + j) * topics + k];
      }
    }
  }
}

export interface SweepChainsArguments {
  topics: number;
  slots: number;
  words: number;
  /** [J]: n = scales · counts */
  scales: Float32Array;
  /** [V, S, K] */
  counts: Float32Array;
  /** [J, K] */
  exposures: Float32Array;
  /** [V, K] */
  base: Float32Array;
  /** [J]: a */
  decays: Float32Array;
  /** [J]: q, positive */
  noises: Float32Array;
  level: number;
  sweeps: number;
  /** [V, S, K], updated */
  factors: Float32Array;
}

/**
 * Variational Kalman sweeps over independent Poisson chains, one for each word and topic:
 *
 *     x_j = a_j·x_(j−1) + N(0, q_j),   x_0 = 0;     n_j ~ Poisson(E_j · base · exp(level + x_j))
 *
 * `factors` holds g_j = E exp(level + x_j), and nothing else is kept between sweeps. The fixed point is that of
 * Chang et al. (2020), eqs. 21-22. For stability g is held while the variances change, and it rises by 1 + d, not exp d.
 */
export function sweepChains(given: SweepChainsArguments): void {
  const { topics, slots, words, scales, counts, exposures, base, decays, noises, level, sweeps, factors } = given;
  const last = scales.length - 1;
  const [r, F, G, V, m, x] = Array.from({ length: 6 }, () => new Float64Array(scales.length));
  const sweep = (w: number, k: number): void => {
    const first = w * slots * topics + k;
    for (let j = 0; j <= last; j++) {
      r[j] = exposures[j * topics + k] * base[w * topics + k] * factors[first + j * topics];
      const P = (j > 0 ? decays[j] ** 2 * F[j - 1] : 0) + noises[j];
      F[j] = P / (1 + P * r[j]);
    }
    V[last] = F[last];
    for (let j = last - 1; j >= 0; j--) {
      const ratio = F[j] / (decays[j + 1] ** 2 * F[j] + noises[j + 1]);
      G[j] = decays[j + 1] * ratio;
      V[j] = ratio * noises[j + 1] + G[j] ** 2 * V[j + 1];
    }
    for (let j = 0; j <= last; j++) {
      m[j] = Math.log(factors[first + j * topics]) - V[j] / 2 - level;
      const predicted = j > 0 ? decays[j] * x[j - 1] : 0;
      x[j] = predicted + F[j] * (scales[j] * counts[first + j * topics] + r[j] * (m[j] - predicted - 1));
    }
    for (let j = last; j >= 0; j--) {
      if (j < last) x[j] += G[j] * (x[j + 1] - decays[j + 1] * x[j]);
      const d = (x[j] - m[j]) / Math.max(1, V[j] / DAMPING_VARIANCE);
      factors[first + j * topics] = Math.max(LEAST_FACTOR, factors[first + j * topics] * (d > 0 ? 1 + d : Math.exp(d)));
    }
  };
  for (let w = 0; w < words; w++) for (let k = 0; k < topics; k++) for (let n = 0; n < sweeps; n++) sweep(w, k);
}
