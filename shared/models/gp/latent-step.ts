// The natural-gradient step of each latent's q. Latents are independent, so threads can share them out.
import { A_LOWER, A_UPPER, ADD, denseKernels, LOWER_ONLY, multiply, TRANSPOSE_A } from '../../kernels/dense/index.js';
import type { Floats } from '../../memory/tensors.js';
import { addToDiagonal, inverseFromFactor, invertCholesky } from '../numerics/cholesky.js';
import { type PosteriorTensors, packedSize, rowOf } from './posterior.js';
import { Workspace } from './workspace.js';

/** With negative sites, Λ is carried to a new basis only if I + Λ then keeps its eigenvalues above this. */
const LEAST_CARRIED_PRECISION = 0.1;

export interface LatentStep {
  inducing: number;
  /** The latents from `first` up to `end` are updated in place. */
  first: number;
  end: number;
  tensors: Pick<PosteriorTensors, 'precisions' | 'shifts' | 'means' | 'covariances'>;
  /** The workers' sums, and the means that they saw. A latent added since is in none of them. */
  curvatures: Floats;
  slopes: Float64Array;
  seenMeans: Float64Array;
  /** From the batch to the corpus. */
  scale: number;
  rho: number;
  signed: boolean;
  /** T to the new basis from that of the state, and from that of the sums; absent where they are the same. */
  stateTransport?: Float64Array;
  sumsTransport?: Float64Array;
}

/** A Gaussian factor exp(vᵀh − ½ vᵀΛv), with Λ in full. */
interface Evidence {
  Lambda: Float64Array;
  h: Float64Array;
}

const workspace = new Workspace();

/** Returns log |I + Λ| for each latent. */
export function stepLatents(step: LatentStep): number[] {
  return Array.from({ length: step.end - step.first }, (_, n) => stepLatent(step, step.first + n));
}

function stepLatent(step: LatentStep, j: number): number {
  const { inducing: M, tensors, rho } = step;
  const kernels = denseKernels();
  // Evidence from one basis can be blended there, and carried over once.
  const shared = !step.signed && step.stateTransport === step.sumsTransport ? step.stateTransport : undefined;
  const before = shared ? { ...step, stateTransport: undefined, sumsTransport: undefined } : step;
  const [old, fresh] = [oldEvidence(before, j), freshEvidence(before, j)];
  if (step.signed) {
    blendSigned(M, old, fresh, rho);
  } else {
    // Wenzel et al. (2019), eq. 12.
    kernels.combine(M * M, rho, fresh.Lambda, 1 - rho, old.Lambda);
    kernels.combine(M, rho, fresh.h, 1 - rho, old.h);
  }
  if (shared) {
    carry(M, shared, old.Lambda);
    old.h = multiply([1, M, M], old.h, shared, new Float64Array(M));
  }
  kernels.packLower(M, old.Lambda, 0, rowOf(tensors.precisions, j));
  rowOf(tensors.shifts, j).set(old.h);
  const { S, logDeterminant } = solve(M, old.Lambda, old.h, rowOf(tensors.means, j));
  kernels.combine(M * M, 1, S, 0, rowOf(tensors.covariances, j));
  return logDeterminant;
}

function oldEvidence({ inducing: M, tensors, stateTransport: T, signed }: LatentStep, j: number): Evidence {
  const old = { Lambda: workspace.doubles('Lambda', M * M), h: rowOf(tensors.shifts, j).slice() };
  const unpack = (): void => denseKernels().unpackSymmetric(M, rowOf(tensors.precisions, j), 1, old.Lambda);
  unpack();
  if (!T) return old;
  old.h = multiply([1, M, M], old.h, T, new Float64Array(M));
  carry(M, T, old.Lambda);
  if (signed && !exceeds(M, old.Lambda, LEAST_CARRIED_PRECISION - 1)) {
    unpack();
    addToDiagonal(M, old.Lambda, 1);
    carry(M, T, old.Lambda);
    addToDiagonal(M, old.Lambda, -1);
  }
  return old;
}

function freshEvidence(step: LatentStep, j: number): Evidence {
  const { inducing: M, scale, sumsTransport: T } = step;
  const [Lambda, h] = [workspace.doubles('W', M * M), new Float64Array(M)];
  if (j * M >= step.slopes.length) return { Lambda: Lambda.fill(0), h };
  denseKernels().unpackSymmetric(M, step.curvatures.subarray(j * packedSize(M)), scale, Lambda);
  denseKernels().combine(M, scale, step.slopes.subarray(j * M), 0, h);
  multiply([M, M, 1], Lambda, step.seenMeans.subarray(j * M), h, ADD);
  if (!T) return { Lambda, h };
  carry(M, T, Lambda);
  return { Lambda, h: multiply([1, M, M], h, T, new Float64Array(M)) };
}

/** matrix ← Tᵀ·matrix·T */
function carry(M: number, T: Float64Array, matrix: Float64Array): void {
  const half = multiply([M, M, M], matrix, T, workspace.doubles('half', M * M));
  multiply([M, M, M], T, half, matrix, TRANSPOSE_A | LOWER_ONLY);
  denseKernels().mirrorLower(M, matrix);
}

function shifted(M: number, matrix: Float64Array, amount: number): Float64Array {
  const copy = workspace.doubles('shifted', M * M);
  copy.set(matrix);
  addToDiagonal(M, copy, amount);
  return copy;
}

/** Whether every eigenvalue is above `least`. */
function exceeds(M: number, matrix: Float64Array, least: number): boolean {
  return !Number.isNaN(denseKernels().invertFactor(M, shifted(M, matrix, -least), workspace.doubles('root', M * M)));
}

/** S = (I + Λ)⁻¹; writes S·h to `mean`. */
function solve(
  M: number,
  Lambda: Float64Array,
  h: Float64Array,
  mean: Float64Array,
): { S: Float64Array; logDeterminant: number } {
  const root = workspace.doubles('root', M * M);
  const { logDeterminant } = invertCholesky(M, shifted(M, Lambda, 1), root);
  // Through the factor, since h can be far larger than S·h.
  multiply([M, M, 1], root, multiply([M, M, 1], root, h, new Float64Array(M), A_LOWER), mean, TRANSPOSE_A | A_UPPER);
  return { S: inverseFromFactor(M, root, workspace.doubles('S', M * M)), logDeterminant };
}

/**
 * Lin, Schmidt & Khan (2020): with Δ = W − Λ, the step Λ′ = Λ + ρΔ + ½ρ²·ΔSΔ keeps I + Λ′ positive definite whatever
 * W is. The mean takes a Newton step, h′ = (I + Λ′)m + ρ(r − (I + W)m).
 */
function blendSigned(M: number, old: Evidence, fresh: Evidence, rho: number): void {
  const kernels = denseKernels();
  const mean = new Float64Array(M);
  const { S } = solve(M, old.Lambda, old.h, mean);
  const delta = fresh.Lambda;
  kernels.combine(M * M, -1, old.Lambda, 1, delta);
  carry(M, delta, S);
  kernels.combine(M * M, rho, delta, 1, old.Lambda);
  kernels.combine(M * M, (rho * rho) / 2, S, 1, old.Lambda);
  // Since (I + Λ)m = h, all that is left of the step is h′ = (1 − ρ)h + ρr + ½ρ²·ΔSΔm.
  kernels.combine(M, rho, fresh.h, 1 - rho, old.h);
  kernels.combine(M, (rho * rho) / 2, multiply([M, M, 1], S, mean, new Float64Array(M)), 1, old.h);
}
