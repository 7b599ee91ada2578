// From a block of inputs to each row's latent means and variances:
//   a = L⁻¹k(Z, x),   μ = aᵀm,   s = (σ² − aᵀa) + aᵀS a.
import { B_UPPER, denseKernels, multiply, TRANSPOSE_B } from '../../kernels/dense/index.js';
import { type Floats, typeOf } from '../tensors.js';
import { Basis } from './basis.js';
import type { Marginals } from './likelihoods/likelihood.js';
import { rowOf, type View } from './posterior.js';
import { Workspace } from './workspace.js';

const PREDICTION_BLOCK_ROWS = 256;

const workspace = new Workspace();
const likelihoodWorkspace = new Workspace();

/** The rows that touch one latent, and S·a for each. */
export interface Touch {
  rows: Uint32Array;
  /** [rows, M] */
  spreads: Floats;
}

/** Its arrays are good until the next block is made. */
export class Block implements Marginals {
  readonly latents: number;
  readonly learned: number[];
  readonly workspace = likelihoodWorkspace;
  /** [n, M]: A. Whitening needs double precision, but the products that follow it do not. */
  readonly exactA: Float64Array;
  readonly A: Floats;
  /** [n, M]: −2 ∂k/∂r² */
  readonly slopes: Float64Array;
  /** [n]: σ² − aᵀa */
  readonly residuals: Float64Array;
  /** 0 … n − 1 */
  readonly everyRow: Uint32Array;
  readonly mu: Float64Array;
  /** Filled in by `computeVariances`. */
  readonly s: Float64Array;

  constructor(
    private readonly view: View,
    basis: Basis,
    readonly count: number,
    inputs: Float64Array,
  ) {
    const { inducing: M, latents: J, learned } = view.meta;
    const { whitener, means } = view.tensors;
    const { values, slopes } = basis.covariances(count, inputs);
    [this.latents, this.learned, this.slopes] = [J, learned, slopes];
    this.exactA = workspace.doubles('exactA', count * M);
    multiply([count, M, M], values, whitener.data, this.exactA, TRANSPOSE_B | B_UPPER);
    this.A = this.reals('A', count * M);
    denseKernels().combine(count * M, 1, this.exactA, 0, this.A);
    this.mu = multiply([count, M, J], this.exactA, means.data, workspace.doubles('mu', count * J), TRANSPOSE_B);
    this.s = workspace.doubles('s', count * J);
    this.residuals = workspace.doubles('residuals', count);
    this.everyRow = workspace.array('everyRow', Uint32Array, count);
    denseKernels().dotRows(count, M, this.exactA, this.exactA, this.residuals);
    for (let i = 0; i < count; i++) {
      this.residuals[i] = Math.max(basis.variance - this.residuals[i], 0);
      this.everyRow[i] = i;
    }
  }

  /** A working array in the precision of A. */
  reals(name: string, length: number): Floats {
    return workspace.array(name, typeOf(this.view.tensors.basis.data), length);
  }

  /** Those rows of A, good until the next call. */
  rowsOfA(rows: Uint32Array): Floats {
    if (rows.length === this.count) return this.A;
    const taken = this.reals('taken', rows.length * this.view.meta.inducing);
    denseKernels().takeRows(this.view.meta.inducing, rows, this.A, taken);
    return taken;
  }

  /** Computes s for one latent on the given rows, and leaves S·a in `spreads`. */
  computeVariances(latent: number, { rows, spreads }: Touch): void {
    const { inducing: M } = this.view.meta;
    const { s, latents, residuals } = this;
    const A = this.rowsOfA(rows);
    const explained = workspace.doubles('explained', rows.length);
    multiply([rows.length, M, M], A, rowOf(this.view.tensors.covariances, latent), spreads);
    denseKernels().dotRows(rows.length, M, A, spreads, explained);
    for (let n = 0; n < rows.length; n++)
      s[rows[n] * latents + latent] = residuals[rows[n]] + Math.max(explained[n], 0);
  }

  /** Computes s wherever shares[n, J] is not 0, or everywhere. */
  touch(shares?: Float64Array): Touch[] {
    const { count, latents } = this;
    const { inducing: M } = this.view.meta;
    const places = workspace.array('places', Uint32Array, count * latents);
    const ends: number[] = [];
    let pairs = 0;
    for (let j = 0; j < latents; j++) {
      for (let i = 0; i < count; i++) if (shares?.[i * latents + j] !== 0) places[pairs++] = i;
      ends.push(pairs);
    }
    const spreads = this.reals('spreads', pairs * M);
    return ends.map((end, j) => {
      const start = ends[j - 1] ?? 0;
      const touch = { rows: places.subarray(start, end), spreads: spreads.subarray(start * M, end * M) };
      if (end > start) this.computeVariances(j, touch);
      return touch;
    });
  }
}

export function marginalsOf(view: View, inputs: Float64Array): Marginals {
  const { inducing: M, width: D, latents: J, learned } = view.meta;
  const count = inputs.length / D;
  const basis = new Basis(view.meta, view.tensors.basis.data);
  const [mu, s] = [new Float64Array(count * J), new Float64Array(count * J)];
  for (let start = 0; start < count; start += PREDICTION_BLOCK_ROWS) {
    const block = new Block(view, basis, Math.min(PREDICTION_BLOCK_ROWS, count - start), inputs.subarray(start * D));
    const touch = { rows: block.everyRow, spreads: block.reals('spreads', block.count * M) };
    for (let j = 0; j < J; j++) block.computeVariances(j, touch);
    mu.set(block.mu, start * J);
    s.set(block.s, start * J);
  }
  return { count, latents: J, mu, s, learned, workspace: likelihoodWorkspace };
}
