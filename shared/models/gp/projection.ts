// Reduces text to a few dimensions.
// Sparse TF-IDF rows become short dense ones, in their leading singular subspace (latent semantic analysis).
// There the inducing points can be learned, which in the space of all words they cannot.
import { B_UPPER, denseKernels, LOWER_ONLY, multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import type { Random } from '../../math/random.js';
import { type Tensor, zeros } from '../../memory/tensors.js';
import type { SparseRows } from '../classify/words.js';
import { addToDiagonal, invertCholesky } from '../numerics/cholesky.js';
import { traceOf } from './posterior.js';

const POWER_ITERATIONS = 3;
/** As a share of the mean squared column: directions weaker than this are rounding error, and are left short. */
const RANK_RIDGE = 1e-6;
/** The length of a late term's random direction: near that of an informative term's, so a new class can use it. */
const LATE_TERM_LENGTH = 0.3;

/** [V, dimensions] */
export type Projection = Tensor<Float32Array>;

/** Randomised subspace iteration (Halko, Martinsson & Tropp 2011, algorithm 4.4). */
export function fitProjection(sample: SparseRows, terms: number, width: number, random: Random): Projection {
  const { offsets, columns, values } = sample;
  const count = offsets.length - 1;
  const projection = zeros(Float32Array, terms, width);
  const spanning = new Float32Array(terms * width);
  const byRow = new Float32Array(count * width);
  for (let at = 0; at < byRow.length; at++) byRow[at] = random.uniform() - 0.5;
  const sparse = { rows: count, width, offsets, columns, values };
  for (let round = 0; round < POWER_ITERATIONS; round++) {
    if (round > 0)
      denseKernels().multiplySparse({ ...sparse, byColumn: projection.data, byRow: byRow.fill(0), transposed: 0 });
    denseKernels().multiplySparse({ ...sparse, byColumn: spanning.fill(0), byRow, transposed: 1 });
    orthonormalise(terms, width, spanning, projection.data);
  }
  return projection;
}

/** into = from · L⁻ᵀ, where LLᵀ = fromᵀ·from */
function orthonormalise(rows: number, width: number, from: Float32Array, into: Float32Array): void {
  const products = new Float32Array(width * width);
  const gram = new Float64Array(multiply([width, rows, width], from, from, products, TRANSPOSE_A | LOWER_ONLY));
  denseKernels().mirrorLower(width, gram);
  addToDiagonal(width, gram, (RANK_RIDGE * traceOf(width, gram)) / width);
  const whitener = new Float64Array(width * width);
  invertCholesky(width, gram, whitener);
  multiply([rows, width, width], from, new Float32Array(whitener), into, TRANSPOSE_B | B_UPPER);
}

/** Gives each term that a stream brought later a random direction. */
export function placeTerms({ shape: [, width], data }: Projection, terms: number[], random: Random): void {
  const size = LATE_TERM_LENGTH / Math.sqrt(width);
  for (const term of terms) for (let k = 0; k < width; k++) data[term * width + k] = random.below(2) ? size : -size;
}

/** [rows, dimensions], of unit length, or zero for a text with no known word. */
export function project(
  { shape: [, width], data }: Projection,
  { offsets, columns, values }: SparseRows,
): Float64Array {
  const count = offsets.length - 1;
  const sums = new Float32Array(count * width);
  const sparse = { rows: count, width, offsets, columns, values };
  denseKernels().multiplySparse({ ...sparse, byColumn: data, byRow: sums, transposed: 0 });
  const scales = new Float64Array(count);
  denseKernels().dotRows(count, width, sums, sums, scales);
  const projected = new Float64Array(count * width);
  const everyRow = new Uint32Array(count).map((_, i) => i);
  const inverses = scales.map((squares) => (squares > 0 ? 1 / Math.sqrt(squares) : 0));
  denseKernels().addScaledRows(width, everyRow, sums, inverses, projected);
  return projected;
}
