// Probit regression in n × n form, for few rows and many features (Fasano, Durante & Zanella 2019):
// y = 1[z > 0] and z ~ N(xᵀβ, 1), with β ~ N(0, D) integrated out and Q = (I + XDXᵀ)⁻¹.
import { denseKernels, multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import { logNormalCdf, normalHazard } from '../../math/normal.js';
import type { Tensor } from '../../memory/tensors.js';
import { byColumn, type Design, forEachEntry, type Gaussian, type Margins, pickRows } from './design.js';
import { applyMatrix, invert } from './gaussian.js';
import type { Examples } from './rules.js';

export type Dual = {
  /** The training rows: dense as [n, p] with no offsets, or else Xᵀ in compressed rows. */
  values: Tensor<Float64Array>;
  offsets: Tensor<Uint32Array>;
  rows: Tensor<Uint32Array>;
  /** [p]: the diagonal of D */
  variances: Tensor<Float64Array>;
  /** [n, n] */
  q: Tensor<Float64Array>;
  /** [n]: the mean and the variance of each z, as far as it bears on β */
  z: Tensor<Float64Array>;
  tau: Tensor<Float64Array>;
};

export interface DualFit {
  dual: Dual;
  sweeps: number;
  /** The partially factorised method's bound on the log evidence. */
  bound: number | null;
}

/** In deviations of z. Mean field creeps, so a small move still leaves it far to go. */
const TOLERANCE = { partial: 1e-3, 'mean-field': 1e-5 };
const MAX_SWEEPS = 5000;
const BLOCK_ROWS = 256;

const vector = <Data extends Float64Array | Uint32Array>(data: Data): Tensor<Data> => ({ shape: [data.length], data });

/** [count, n]: xᵀDXᵀ for each row x. */
function kernelRows({ values, offsets, rows, variances, z }: Omit<Dual, 'q' | 'tau'>, design: Design): Float64Array {
  const n = z.data.length;
  const kernel = new Float64Array(design.count * n);
  if (!design.offsets)
    return multiply([design.count, design.width, n], design.values, values.data, kernel, TRANSPOSE_B, variances.data);
  forEachEntry(design, (i, j, value) => {
    const weighed = value * variances.data[j];
    for (let at = offsets.data[j]; at < offsets.data[j + 1]; at++)
      kernel[i * n + rows.data[at]] += weighed * values.data[at];
  });
  return kernel;
}

/** Algorithm 2: each z in turn becomes the truncated normal that the others' means imply. Returns the largest move. */
function sweepPartial({ q, z, tau }: Dual, labels: Int32Array, centres: Float64Array): number {
  const n = labels.length;
  let largest = 0;
  for (let i = 0; i < n; i++) {
    const [sign, variance] = [2 * labels[i] - 1, 1 / q.data[i * n + i]];
    const sigma = Math.sqrt(variance);
    centres[i] = z.data[i] - variance * applyMatrix(q.data.subarray(i * n, (i + 1) * n), z.data)[0];
    const mean = centres[i] + sign * sigma * normalHazard((sign * centres[i]) / sigma);
    largest = Math.max(largest, Math.abs(mean - z.data[i]) / sigma);
    z.data[i] = mean;
    tau.data[i] = Math.max(0, variance - (mean - centres[i]) * mean);
  }
  return largest;
}

/** Algorithm 1, in which m = XE[β] = z̄ − Qz̄/weight. Taking the rows in turn reaches the same mode in fewer sweeps. */
function sweepMeanField({ q, z }: Dual, { labels, weights }: Examples): number {
  const n = labels.length;
  let largest = 0;
  for (let i = 0; i < n; i++) {
    const sign = 2 * labels[i] - 1;
    const m = z.data[i] - applyMatrix(q.data.subarray(i * n, (i + 1) * n), z.data)[0] / weights[i];
    const hazard = normalHazard(sign * m);
    // Newton's step on z̄ᵢ = m + sR(sm), in which m follows z̄ᵢ by the row's leverage.
    const slope = (1 - hazard * (hazard + sign * m)) * (1 - q.data[i * n + i] / weights[i]);
    const move = (m + sign * hazard - z.data[i]) / (1 - slope);
    z.data[i] += Math.max(-1, Math.min(1, move));
    largest = Math.max(largest, Math.abs(move));
  }
  return largest;
}

function partialBound({ q, z }: Dual, labels: Int32Array, centres: Float64Array, logDeterminant: number): number {
  const pulls = applyMatrix(q.data, z.data);
  let bound = -logDeterminant / 2;
  for (const [i, mean] of z.data.entries()) {
    const sigma = q.data[i * labels.length + i] ** -0.5;
    const entropy = 0.5 * ((mean - centres[i]) / sigma) ** 2 + Math.log(sigma);
    bound += entropy + logNormalCdf(((2 * labels[i] - 1) * centres[i]) / sigma) - 0.5 * mean * pulls[i];
  }
  return bound;
}

/** Weights must be above 0, and for the partially factorised method 1. */
export function fitDual(
  method: 'partial' | 'mean-field',
  examples: Examples,
  scales: Float64Array,
  tolerance = TOLERANCE[method],
): DualFit {
  const { design, labels, weights } = examples;
  const n = design.count;
  const stored = design.offsets ? byColumn(design) : design;
  const dual: Dual = {
    values: vector(stored.values),
    offsets: vector(stored.offsets ?? new Uint32Array(0)),
    rows: vector(stored.columns ?? new Uint32Array(0)),
    variances: vector(scales.map((scale) => scale * scale)),
    q: { shape: [n, n], data: new Float64Array(n * n) },
    z: vector(new Float64Array(n)),
    tau: vector(new Float64Array(n)),
  };
  const kernel = kernelRows(dual, design);
  for (let i = 0; i < n; i++) kernel[i * n + i] += 1 / weights[i];
  const logDeterminant = invert(n, kernel, dual.q.data);
  const centres = new Float64Array(n);
  const sweep = (): number =>
    method === 'partial' ? sweepPartial(dual, labels, centres) : sweepMeanField(dual, examples);
  let sweeps = 1;
  while (sweep() >= tolerance && sweeps < MAX_SWEEPS) sweeps++;
  return { dual, sweeps, bound: method === 'partial' ? partialBound(dual, labels, centres, logDeterminant) : null };
}

/**
 * With k = XDx and a = Qk, f = xᵀβ has the mean aᵀz̄ and the variance xᵀDx − kᵀa + Σ aᵢ²τᵢ (eq. 10). Taking f as normal
 * replaces the draws of eq. 11. `kernel` is [count, n], and `own` holds each xᵀDx.
 */
function marginsFrom({ q, z, tau }: Dual, kernel: Float64Array, own: Float64Array): Margins {
  const [count, n] = [own.length, z.data.length];
  const a = multiply([count, n, n], kernel, q.data, new Float64Array(count * n));
  const explained = new Float64Array(count);
  denseKernels().dotRows(count, n, kernel, a, explained);
  const spread = applyMatrix(
    a.map((x) => x * x),
    tau.data,
  );
  return { m: applyMatrix(a, z.data), v: own.map((prior, i) => Math.max(0, prior - explained[i]) + spread[i]) };
}

export function dualMargins(dual: Dual, design: Design): Margins {
  const [m, v] = [new Float64Array(design.count), new Float64Array(design.count)];
  for (let from = 0; from < design.count; from += BLOCK_ROWS) {
    const block = pickRows(
      design,
      Array.from({ length: Math.min(BLOCK_ROWS, design.count - from) }, (_, i) => from + i),
    );
    const own = new Float64Array(block.count);
    forEachEntry(block, (i, j, value) => {
      own[i] += value * value * dual.variances.data[j];
    });
    const margins = marginsFrom(dual, kernelRows(dual, block), own);
    m.set(margins.m, from);
    v.set(margins.v, from);
  }
  return { m, v };
}

/** Each coefficient's mean and variance (eq. 10), from the rows of W = DXᵀQ. */
export function dualCoefficients({ q, z, tau, variances }: Dual, design: Design): Gaussian {
  const { offsets, columns: rows, values } = byColumn(design);
  const n = design.count;
  const [mean, covariance, w] = [new Float64Array(design.width), new Float64Array(design.width), new Float64Array(n)];
  const block = design.offsets
    ? undefined
    : multiply([design.width, n, n], design.values, q.data, new Float64Array(design.width * n), TRANSPOSE_A);
  for (const [j, variance] of variances.data.entries()) {
    if (block) w.set(block.subarray(j * n, (j + 1) * n));
    else {
      w.fill(0);
      for (let at = offsets[j]; at < offsets[j + 1]; at++) {
        const [value, start] = [values[at], rows[at] * n];
        for (let i = 0; i < n; i++) w[i] += value * q.data[start + i];
      }
    }
    let [explained, spread] = [0, 0];
    for (let at = offsets[j]; at < offsets[j + 1]; at++) explained += w[rows[at]] * values[at];
    for (let i = 0; i < n; i++) {
      mean[j] += variance * w[i] * z.data[i];
      spread += w[i] * w[i] * tau.data[i];
    }
    covariance[j] = variance * Math.max(0, 1 - variance * explained) + variance * variance * spread;
  }
  return { mean, covariance };
}
