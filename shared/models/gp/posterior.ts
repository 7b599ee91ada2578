// The engine's state. For each of J latents, the whitened inducing values v = L⁻¹u have q(v) = N(m, S), with
// S = (I + Λ)⁻¹ and m = S·h (Hensman, Matthews & Ghahramani 2015).
import { ADD, denseKernels, multiply, TRANSPOSE_A } from '../../kernels/dense/index.js';
import {
  type Floats,
  type StateDict,
  sharedZeros,
  type Tensor,
  typeOf,
  withRows,
  zeros,
} from '../../memory/tensors.js';
import { MAX_STALENESS } from '../model.js';
import { Basis, type BasisShape } from './basis.js';

/** Stale statistics are finished with the basis and the means that they were made from, so these are remembered. */
const REMEMBERED_STEPS = MAX_STALENESS + 1;

export type ViewMeta = BasisShape & {
  latents: number;
  /** Global steps taken. */
  step: number;
  /** Rises whenever the basis moves. */
  moves: number;
  /** The likelihood's own numbers. */
  learned: number[];
};

export type ViewTensors = {
  /** θ. Its precision is that of the products over rows and latents: single, unless the state was begun in double. */
  basis: Tensor<Floats>;
  /** [M, M]: L⁻¹ */
  whitener: Tensor<Float64Array>;
  /** [J, M]: m */
  means: Tensor<Float64Array>;
  /** [J, M, M]: S */
  covariances: Tensor<Floats>;
  /** [M, M]: ½ Σ_j (S + mmᵀ − I), the prior's pull on the basis */
  priorPull: Tensor<Floats>;
};

/** What workers and scorers read. */
export type View = StateDict<ViewMeta, ViewTensors>;

export type PosteriorMeta = ViewMeta & {
  /** Σ_j KL(q(v) ‖ N(0, I)) */
  divergence: number;
  adamSteps: number;
};

export type PosteriorTensors = ViewTensors & {
  /** [J, M(M + 1)/2]: the lower triangle of Λ */
  precisions: Tensor<Float64Array>;
  /** [J, M]: h */
  shifts: Tensor<Float64Array>;
  /** [REMEMBERED_STEPS, θ] and [J, REMEMBERED_STEPS, M], as rings */
  pastBases: Tensor<Floats>;
  pastMeans: Tensor<Float64Array>;
  /** [2, θ]: Adam's moments */
  moments: Tensor<Float64Array>;
};

export type Posterior = StateDict<PosteriorMeta, PosteriorTensors>;

export function packedSize(inducing: number): number {
  return (inducing * (inducing + 1)) / 2;
}

export function rowOf<Data extends Floats>({ shape, data }: Tensor<Data>, row: number): Data {
  const width = data.length / shape[0];
  return data.subarray(row * width, (row + 1) * width) as Data;
}

/** The prior, on the basis θ. */
export function startPosterior(shape: BasisShape, theta: Floats, latents: number, learned: number[]): Posterior {
  const { inducing: M } = shape;
  const real = typeOf(theta);
  const posterior: Posterior = {
    meta: { ...shape, latents: 0, step: 0, moves: 0, learned, divergence: 0, adamSteps: 0 },
    tensors: {
      basis: { shape: [theta.length], data: theta },
      whitener: { shape: [M, M], data: new Basis(shape, theta).factor().whitener },
      means: sharedZeros(Float64Array, 0, M),
      covariances: sharedZeros(real, 0, M, M),
      priorPull: zeros(real, M, M),
      precisions: sharedZeros(Float64Array, 0, packedSize(M)),
      shifts: sharedZeros(Float64Array, 0, M),
      pastBases: zeros(real, REMEMBERED_STEPS, theta.length),
      pastMeans: zeros(Float64Array, 0, REMEMBERED_STEPS, M),
      moments: zeros(Float64Array, 2, theta.length),
    },
  };
  addLatents(posterior, latents);
  remember(posterior);
  return posterior;
}

/** New latents start at the prior. */
export function addLatents({ meta, tensors }: Posterior, latents: number): void {
  const { inducing: M } = meta;
  for (const name of ['means', 'precisions', 'shifts', 'pastMeans'] as const) {
    tensors[name] = withRows(tensors[name], latents);
  }
  tensors.covariances = withRows(tensors.covariances, latents);
  for (; meta.latents < latents; meta.latents++) {
    const S = rowOf(tensors.covariances, meta.latents);
    for (let k = 0; k < M; k++) S[k * M + k] = 1;
  }
}

/**
 * Turns one latent f into two, −f/2 and f/2, whose difference keeps its mean. Their variances stay as they were
 * until the next steps mend them.
 */
export function splitLatent(posterior: Posterior): void {
  addLatents(posterior, 2);
  const { precisions, covariances, means, shifts } = posterior.tensors;
  for (const tensor of [precisions, covariances]) rowOf(tensor, 1).set(rowOf(tensor, 0));
  for (const tensor of [means, shifts]) {
    denseKernels().combine(posterior.meta.inducing, 0.5, rowOf(tensor, 0), 0, rowOf(tensor, 1));
    denseKernels().combine(posterior.meta.inducing, -1, rowOf(tensor, 1), 0, rowOf(tensor, 0));
  }
  sumPriorPull(posterior);
  remember(posterior);
}

/** Returns the pull's trace. */
export function sumPriorPull({ meta: { inducing: M, latents }, tensors }: Posterior): number {
  const pull = new Float64Array(M * M);
  for (let k = 0; k < M; k++) pull[k * M + k] = -latents;
  for (let j = 0; j < latents; j++) denseKernels().combine(M * M, 1, rowOf(tensors.covariances, j), 1, pull);
  multiply([M, latents, M], tensors.means.data, tensors.means.data, pull, TRANSPOSE_A | ADD);
  denseKernels().combine(M * M, 0.5, pull, 0, tensors.priorPull.data);
  return traceOf(M, pull) / 2;
}

export function traceOf(n: number, matrix: Floats): number {
  let trace = 0;
  for (let k = 0; k < n; k++) trace += matrix[k * n + k];
  return trace;
}

function pastMeanOf({ meta, tensors }: Posterior, step: number, latent: number): Float64Array {
  return rowOf(tensors.pastMeans, latent).subarray((step % REMEMBERED_STEPS) * meta.inducing);
}

export function remember(posterior: Posterior): void {
  const { meta, tensors } = posterior;
  rowOf(tensors.pastBases, meta.step % REMEMBERED_STEPS).set(tensors.basis.data);
  for (let j = 0; j < meta.latents; j++) pastMeanOf(posterior, meta.step, j).set(rowOf(tensors.means, j));
}

/** θ and the means[latents, M] of an earlier view. */
export function recall(
  posterior: Posterior,
  { step, latents, inducing: M }: ViewMeta,
): { theta: Floats; means: Float64Array } {
  if (posterior.meta.step - step >= REMEMBERED_STEPS) throw new RangeError(`Step ${step} is no longer remembered.`);
  const means = new Float64Array(latents * M);
  for (let j = 0; j < latents; j++) means.set(pastMeanOf(posterior, step, j).subarray(0, M), j * M);
  return { theta: rowOf(posterior.tensors.pastBases, step % REMEMBERED_STEPS), means };
}

export function viewOf<Meta extends PosteriorMeta>({
  meta,
  tensors,
}: StateDict<Meta, PosteriorTensors>): StateDict<Meta, ViewTensors> {
  const { basis, whitener, means, covariances, priorPull } = tensors;
  return {
    meta: structuredClone(meta),
    tensors: { basis, whitener: { ...whitener, revision: meta.moves }, means, covariances, priorPull },
  };
}
