// The compressive flow (Giaquinto 2021, chapter 5): z has the density of probabilistic PCA, whose axes give a code.
import { ADD, multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import { addToDiagonal } from '../numerics/cholesky.js';
import { componentOf, evaluate, invert } from './component.js';
import { type Moments, momentsOf, pack, unpack } from './gaussian.js';
import type { Flow, FlowState } from './state.js';
import { refineAxes } from './subspace.js';

const REFIT_STEPS = 50;
const REFIT_ROUNDS = 10;
/** What a refit keeps of the sums, since the flow that made them has moved on. */
const KEPT = 0.1;

/** C = U (UᵀSU) Uᵀ + σ² (I − UUᵀ), with σ² = (tr S − tr UᵀSU) / (D − d). `axes` is Uᵀ. */
export function fitLatent({ mean, covariance }: Moments, axes: Float64Array): Float64Array {
  const [width, kept] = [mean.length, axes.length / mean.length];
  const half = multiply([kept, width, width], axes, covariance, new Float64Array(axes.length));
  const inner = multiply([kept, width, kept], half, axes, new Float64Array(kept * kept), TRANSPOSE_B);
  let rest = 0;
  for (let d = 0; d < width; d++) rest += covariance[d * width + d] - (d < kept ? inner[d * kept + d] : 0);
  const noise = rest / (width - kept);
  addToDiagonal(kept, inner, -noise);
  const fitted = new Float64Array(width * width);
  addToDiagonal(width, fitted, noise);
  multiply([width, kept, width], axes, multiply([kept, kept, width], inner, axes, half), fitted, TRANSPOSE_A | ADD);
  return pack({ mean, covariance: fitted });
}

export function followLatents({ meta, tensors }: FlowState, more: Float64Array): void {
  const sums = tensors.latentSums.data;
  for (let at = 0; at < more.length; at++) sums[at] += more[at];
  if (more.length === 0 || meta.learning.stageSteps % REFIT_STEPS > 0) return;
  const moments = momentsOf(sums, meta.width);
  tensors.axes.data.set(refineAxes(moments.covariance, tensors.axes.data, REFIT_ROUNDS));
  tensors.latent.data.set(fitLatent(moments, tensors.axes.data));
  meta.learning.revision++;
  for (let at = 0; at < sums.length; at++) sums[at] *= KEPT;
}

/** The codes Uᵀ(z − m) [rows, d], and the points that the inverse flow makes of m + U · code. */
export function embedPoints(flow: Flow, points: Float64Array): { codes: Float64Array; estimates: Float64Array } {
  const [{ width }, { axes, latent }, component] = [flow.meta, flow.tensors, componentOf(flow, 0)];
  const [rows, kept, { mean }] = [points.length / width, axes.shape[0], unpack(latent.data, width)];
  const centred = Float64Array.from(evaluate(component, points).latents, (z, at) => z - mean[at % width]);
  const codes = multiply([rows, width, kept], centred, axes.data, new Float64Array(rows * kept), TRANSPOSE_B);
  const flattened = multiply([rows, kept, width], codes, axes.data, centred).map((z, at) => z + mean[at % width]);
  return { codes, estimates: invert(component, flattened) };
}
