// Groups whose coefficients share a learned prior N(μ₀, Σ₀): Wang & Blei (2013), eq. 20 and 21, with
// Σ₀⁻¹ ~ Wishart(p + 2, I) and μ₀ ~ N(0, diag(scales²)).
import { multiply } from '../../kernels/dense/index.js';
import { addToDiagonal } from '../numerics/cholesky.js';
import type { Gaussian } from './design.js';
import { applyMatrix, invert, unpackSums } from './gaussian.js';

export interface Group {
  sums: Float64Array;
  q: Gaussian;
}

export interface Hierarchy {
  /** μ₀ and Σ₀. */
  population: Gaussian;
  /** [p, p]: the posterior covariance of μ₀. */
  uncertainty: Float64Array;
  groups: Group[];
}

/** Updates every group and μ₀ under the present Σ₀. */
export function solveGroups({ population, uncertainty, groups }: Hierarchy, scales: Float64Array): void {
  const p = scales.length;
  const square = (): Float64Array => new Float64Array(p * p);
  const [precision, total, covariances] = [square(), square(), square()];
  invert(p, population.covariance.slice(), precision);
  const pull = new Float64Array(p);
  for (const { sums, q } of groups) {
    const { gram, shift } = unpackSums(p, sums);
    for (let at = 0; at < p * p; at++) gram[at] += precision[at];
    invert(p, gram, q.covariance);
    q.mean.set(applyMatrix(q.covariance, shift));
    for (let j = 0; j < p; j++) pull[j] += q.mean[j];
    for (let at = 0; at < p * p; at++) covariances[at] += q.covariance[at];
  }
  // Alternating μ₀ with the groups is slow. With Λ = Σ₀⁻¹ its fixed point solves (Φ₁⁻¹ + Σ_k (Λ − ΛΣₖΛ)) μ₀ = Λ Σ_k Σₖgₖ.
  multiply([p, p, p], multiply([p, p, p], precision, covariances, square()), precision, total);
  for (let at = 0; at < p * p; at++) total[at] = groups.length * precision[at] - total[at];
  for (let j = 0; j < p; j++) total[j * p + j] += scales[j] ** -2;
  invert(p, total, uncertainty);
  population.mean.set(applyMatrix(uncertainty, applyMatrix(precision, pull)));
  const priorShift = applyMatrix(precision, population.mean);
  for (const { q } of groups) for (const [j, x] of applyMatrix(q.covariance, priorShift).entries()) q.mean[j] += x;
}

/** Σ₀ = (I + Σ_k [(μₖ − μ₀)(μₖ − μ₀)ᵀ + Σₖ]) / (M + 1). The paper leaves out the Σₖ, and Σ₀ then collapses. */
export function solveSpread({ population: { mean, covariance }, groups }: Hierarchy): void {
  const p = mean.length;
  addToDiagonal(p, covariance.fill(0), 1);
  for (const { q } of groups) {
    for (let j = 0; j < p; j++) {
      const gap = q.mean[j] - mean[j];
      for (let k = 0; k < p; k++) covariance[j * p + k] += gap * (q.mean[k] - mean[k]) + q.covariance[j * p + k];
    }
  }
  for (let at = 0; at < p * p; at++) covariance[at] /= groups.length + 1;
}
