// The kernel and the inducing inputs Z, which all latents share. Dimensions: M inducing points, D features.
import {
  A_LOWER,
  A_UPPER,
  B_LOWER,
  B_UPPER,
  COVARIANCE_FAMILIES,
  denseKernels,
  multiply,
  TRANSPOSE_A,
  TRANSPOSE_B,
} from '../../kernels/dense/index.js';
import type { Floats } from '../../memory/tensors.js';
import { addToDiagonal, invertCholesky } from '../numerics/cholesky.js';
import { Workspace } from './workspace.js';

export type BasisShape = {
  inducing: number;
  width: number;
  kernel: (typeof COVARIANCE_FAMILIES)[number];
  /** Added to the diagonal of k(Z, Z), as a share of σ². */
  jitter: number;
};

/** A basis is one vector θ = (log σ², log ℓ[D], Z[M, D]), and so is a gradient. */
export const LOG_VARIANCE = 0;
export const LOG_LENGTHS = 1;

export function pointsStart({ width }: BasisShape): number {
  return LOG_LENGTHS + width;
}

/** k(X, Z) and −2 ∂k/∂r², both [n, M]. */
export interface Covariances {
  values: Float64Array;
  slopes: Float64Array;
}

const workspace = new Workspace();

export class Basis {
  readonly variance: number;
  /** [M, D] */
  readonly points: Float64Array;
  /** [D]: 1/ℓ² */
  private readonly relevance: Float64Array;
  private readonly norms: Float64Array;
  private factored?: { whitener: Float64Array; jitter: number };

  constructor(
    readonly shape: BasisShape,
    theta: Floats,
  ) {
    this.variance = Math.exp(theta[LOG_VARIANCE]);
    this.relevance = Float64Array.from(theta.subarray(LOG_LENGTHS, pointsStart(shape)), (log) => Math.exp(-2 * log));
    this.points = new Float64Array(theta.subarray(pointsStart(shape)));
    this.norms = this.squaredNorms(shape.inducing, this.points, new Float64Array(shape.inducing));
  }

  private squaredNorms(count: number, x: Float64Array, norms: Float64Array): Float64Array {
    const { relevance } = this;
    for (let i = 0, at = 0; i < count; i++) {
      let sum = 0;
      for (let d = 0; d < relevance.length; d++, at++) sum += x[at] * x[at] * relevance[d];
      norms[i] = sum;
    }
    return norms;
  }

  /** Good until the next call on any basis. */
  covariances(count: number, x: Float64Array): Covariances {
    const { inducing: M, width, kernel } = this.shape;
    const [values, slopes] = [workspace.doubles('values', count * M), workspace.doubles('slopes', count * M)];
    multiply([count, width, M], x, this.points, values, TRANSPOSE_B, this.relevance);
    const norms = this.squaredNorms(count, x, workspace.doubles('norms', count));
    const family = COVARIANCE_FAMILIES.indexOf(kernel);
    const sizes = { rows: count, columns: M, rowNorms: norms, columnNorms: this.norms };
    denseKernels().covariances({ ...sizes, family, variance: this.variance, values, slopes });
    return { values, slopes };
  }

  /** L⁻¹, where LLᵀ = k(Z, Z) + jitter·I, and the jitter that this took. */
  factor(): { whitener: Float64Array; jitter: number } {
    if (!this.factored) {
      const { inducing: M } = this.shape;
      const { values } = this.covariances(M, this.points);
      const jitter = this.shape.jitter * this.variance;
      addToDiagonal(M, values, jitter);
      const whitener = new Float64Array(M * M);
      this.factored = { whitener, jitter: jitter + invertCholesky(M, values, whitener).ridge };
    }
    return this.factored;
  }

  /**
   * T = L_old⁻¹ · k(Z_old, Z) · L⁻ᵀ, which carries evidence about the old whitened values to this basis, in the manner
   * of Bui, Nguyen & Turner (2017): Λ ← TᵀΛT and h ← Tᵀh.
   */
  transportFrom(old: Basis, transport: Float64Array): Float64Array {
    const { inducing: M } = this.shape;
    const [from, to] = [old.factor(), this.factor()];
    const { values } = this.covariances(M, old.points);
    addToDiagonal(M, values, to.jitter);
    const half = multiply([M, M, M], values, to.whitener, workspace.doubles('half', M * M), TRANSPOSE_B | B_UPPER);
    return multiply([M, M, M], from.whitener, half, transport, A_LOWER);
  }

  /**
   * The chain rule from covariances to θ. With pulls[n, M] = ∂bound/∂k ∘ slopes, it adds Σ pulls·(x − z)²/ℓ² to the
   * entries of log ℓ, and pointScale · Σ pulls·(x − z)/ℓ² to those of Z.
   */
  addGradient(count: number, x: Float64Array, pulls: Float64Array, pointScale: number, gradient: Float64Array): void {
    const { inducing: M, width: D } = this.shape;
    const { points, relevance } = this;
    const ones = workspace.doubles('ones', Math.max(count, M)).fill(1);
    const byRow = multiply([count, M, 1], pulls, ones, workspace.doubles('byRow', count));
    const byPoint = multiply([1, count, M], ones, pulls, workspace.doubles('byPoint', M));
    const moments = multiply([M, count, D], pulls, x, workspace.doubles('moments', M * D), TRANSPOSE_A);
    const squares = workspace.zeros('squares', D);
    for (let i = 0, at = 0; i < count; i++) for (let d = 0; d < D; d++, at++) squares[d] += byRow[i] * x[at] * x[at];
    const start = pointsStart(this.shape);
    for (let k = 0, at = 0; k < M; k++) {
      for (let d = 0; d < D; d++, at++) {
        const towards = moments[at] - byPoint[k] * points[at];
        gradient[start + at] += pointScale * towards * relevance[d];
        squares[d] -= points[at] * (moments[at] + towards);
      }
    }
    for (let d = 0; d < D; d++) gradient[LOG_LENGTHS + d] += squares[d] * relevance[d];
  }

  /** The same chain rule to the inputs: writes Σ pulls·(z − x)/ℓ² to gradient[n, D]. */
  inputGradient(count: number, x: Float64Array, pulls: Float64Array, gradient: Float64Array): void {
    const { inducing: M, width: D } = this.shape;
    const byRow = multiply(
      [count, M, 1],
      pulls,
      workspace.doubles('ones', M).fill(1),
      workspace.doubles('byRow', count),
    );
    multiply([count, M, D], pulls, this.points, gradient);
    for (let i = 0, at = 0; i < count; i++)
      for (let d = 0; d < D; d++, at++) gradient[at] = (gradient[at] - byRow[i] * x[at]) * this.relevance[d];
  }

  /** Adds what reaches ℓ and Z through k(Z, Z), given H with ∂bound/∂K = −L⁻ᵀ sym(H) L⁻¹. */
  addGradientThroughFactor(H: Floats, gradient: Float64Array): void {
    const { inducing: M } = this.shape;
    const { whitener } = this.factor();
    const [G, half] = [workspace.doubles('G', M * M), workspace.doubles('half', M * M)];
    for (let i = 0; i < M; i++) for (let k = 0; k < M; k++) G[i * M + k] = -(H[i * M + k] + H[k * M + i]) / 2;
    multiply([M, M, M], G, whitener, half, B_LOWER);
    multiply([M, M, M], whitener, half, G, TRANSPOSE_A | A_UPPER);
    const { slopes } = this.covariances(M, this.points);
    denseKernels().multiplyEntries(M * M, G, slopes);
    // Z stands on both sides of k(Z, Z).
    this.addGradient(M, this.points, slopes, 2, gradient);
  }
}
