// Twins of the kernels in a topic model's global step.

export interface AddWordCountsArguments {
  topics: number;
  keys: Uint32Array;
  from: Float32Array;
  factor: number;
  into: Float32Array;
  totals: Float64Array;
}

/** into[keys[w], :] += factor · from[w, :], and the same added to the column sums `totals`. */
export function addWordCounts(given: AddWordCountsArguments): void {
  const { topics, keys, from, factor, into, totals } = given;
  for (let w = 0; w < keys.length; w++) {
    for (let k = 0; k < topics; k++) {
      const added = factor * from[w * topics + k];
      into[keys[w] * topics + k] += added;
      totals[k] += added;
    }
  }
}

/** into ← keep · into + weight · from */
export function blend(into: Float32Array, keep: number, from: Float32Array, weight: number): void {
  for (let i = 0; i < into.length; i++) into[i] = keep * into[i] + weight * from[i];
}

/** into[w, k] *= factors[k] */
export function scaleColumns(into: Float32Array, factors: Float32Array): void {
  for (let i = 0; i < into.length; i++) into[i] *= factors[i % factors.length];
}

export interface SmoothChainsArguments {
  topics: number;
  personas: number;
  /** [T]: the first slice's prior variance, then q·Δt */
  growth: Float32Array;
  /** T rows of S as [P, K], then n as [P] */
  sums: Float32Array;
  /** Λ, [K] */
  precision: Float32Array;
  /** μ0, [P, K] */
  origin: Float32Array;
  /** out: means, [T, P, K] */
  means: Float32Array;
  /** out: variances */
  variances: Float32Array;
}

/** The exact Kalman smoother of every persona's and topic's chain. An empty slice needs no special case. */
export function smoothChains(given: SmoothChainsArguments): void {
  const { topics, personas, growth, sums, precision, origin, means: a, variances: u } = given;
  const cells = personas * topics;
  const width = cells + personas;
  for (let t = 0; t < growth.length; t++) {
    for (let cell = 0; cell < cells; cell++) {
      const at = t * cells + cell;
      const n = sums[t * width + cells + Math.floor(cell / topics)];
      const lambda = precision[cell % topics];
      const before = t > 0 ? a[at - cells] : origin[cell];
      const G = (t > 0 ? u[at - cells] : 0) + growth[t];
      const F = 1 / (1 / G + n * lambda);
      a[at] = F * (before / G + sums[t * width + cell] * lambda);
      u[at] = F;
    }
  }
  for (let t = growth.length - 2; t >= 0; t--) {
    for (let at = t * cells; at < (t + 1) * cells; at++) {
      const J = u[at] / (u[at] + growth[t + 1]);
      a[at] += J * (a[at + cells] - a[at]);
      u[at] = J * growth[t + 1] + J * J * u[at + cells];
    }
  }
}
