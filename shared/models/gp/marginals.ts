// From a block of inputs to each row's latent means and variances:
//   a = L⁻¹k(Z, x),   μ = aᵀm,   s = (σ² − aᵀa) + aᵀS a.
import { ADD, B_UPPER, denseKernels, multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import { type Floats, typeOf } from '../../memory/tensors.js';
import { Basis } from './basis.js';
import type { Marginals } from './likelihoods/likelihood.js';
import { rowOf, type View } from './posterior.js';
import type { Shortlists } from './shortlist.js';
import { Workspace } from './workspace.js';

const PREDICTION_BLOCK_ROWS = 256;

const workspace = new Workspace();
const likelihoodWorkspace = new Workspace();

/** The rows that touch one latent, and S·a for each. */
export interface Touch {
  rows: Uint32Array;
  /** Where each row keeps this latent in [n, J], if not in the latent's own column. */
  places?: Uint32Array;
  /** [rows, M] */
  spreads: Floats;
}

/** Its arrays are good until the next block is made. With shortlists, its latents are the places on them. */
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
    readonly shortlists?: Shortlists,
  ) {
    const { inducing: M, learned } = view.meta;
    const J = shortlists?.width ?? view.meta.latents;
    const { whitener, means } = view.tensors;
    const { values, slopes } = basis.covariances(count, inputs);
    [this.latents, this.learned, this.slopes] = [J, learned, slopes];
    this.exactA = workspace.doubles('exactA', count * M);
    multiply([count, M, M], values, whitener.data, this.exactA, TRANSPOSE_B | B_UPPER);
    this.A = this.rounded('A', this.exactA);
    this.mu = workspace.doubles('mu', count * J);
    if (shortlists) denseKernels().dotPicked(count, J, M, shortlists.picks, this.exactA, means.data, this.mu);
    else multiply([count, M, J], this.exactA, means.data, this.mu, TRANSPOSE_B);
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

  /** A working copy in that precision. */
  rounded(name: string, from: Float64Array): Floats {
    const copy = this.reals(name, from.length);
    denseKernels().combine(from.length, 1, from, 0, copy);
    return copy;
  }

  /** Those rows of A, good until the next call. */
  rowsOfA(rows: Uint32Array): Floats {
    if (rows.length === this.count) return this.A;
    const taken = this.reals('taken', rows.length * this.view.meta.inducing);
    denseKernels().takeRows(this.view.meta.inducing, rows, this.A, taken);
    return taken;
  }

  /** Computes s for one latent on the given rows, and leaves S·a in `spreads`. */
  computeVariances(latent: number, { rows, places, spreads }: Touch): void {
    const { inducing: M } = this.view.meta;
    const { s, latents, residuals } = this;
    const A = this.rowsOfA(rows);
    const explained = workspace.doubles('explained', rows.length);
    multiply([rows.length, M, M], A, rowOf(this.view.tensors.covariances, latent), spreads);
    denseKernels().dotRows(rows.length, M, A, spreads, explained);
    for (let n = 0; n < rows.length; n++) {
      s[places ? places[n] : rows[n] * latents + latent] = residuals[rows[n]] + Math.max(explained[n], 0);
    }
  }

  /** Computes s wherever shares[n, J] is not 0, or everywhere. There is one touch for each of the model's latents. */
  touch(shares?: Float64Array): Required<Touch>[] {
    const { count, latents } = this;
    const { inducing: M, latents: J } = this.view.meta;
    const picks = this.shortlists?.picks;
    // A counting sort of the places by latent.
    const starts = new Uint32Array(J + 1);
    for (let i = 0, at = 0; i < count; i++) {
      for (let j = 0; j < latents; j++, at++) if (shares?.[at] !== 0) starts[(picks ? picks[at] : j) + 1]++;
    }
    for (let j = 0; j < J; j++) starts[j + 1] += starts[j];
    const [rows, places] = ['rows', 'places'].map((name) => workspace.array(name, Uint32Array, starts[J]));
    const ends = starts.slice();
    for (let i = 0, at = 0; i < count; i++) {
      for (let j = 0; j < latents; j++, at++) {
        if (shares?.[at] === 0) continue;
        const next = ends[picks ? picks[at] : j]++;
        rows[next] = i;
        places[next] = at;
      }
    }
    const spreads = this.reals('spreads', starts[J] * M);
    return Array.from({ length: J }, (_, j) => {
      const [start, end] = [starts[j], ends[j]];
      const touch = {
        rows: rows.subarray(start, end),
        places: places.subarray(start, end),
        spreads: spreads.subarray(start * M, end * M),
      };
      if (end > start) this.computeVariances(j, touch);
      return touch;
    });
  }

  /** sums[J, M] += gᵀA */
  addByLatent(g: Float64Array, sums: Float64Array): void {
    const { count, latents, exactA, shortlists } = this;
    const { inducing: M } = this.view.meta;
    if (!shortlists) return void multiply([latents, count, M], g, exactA, sums, TRANSPOSE_A | ADD);
    const picked = { rows: count, each: latents, width: M, picks: shortlists.picks, scales: g };
    denseKernels().addPicked({ ...picked, byRow: exactA, table: sums, transposed: 1 });
  }

  /** [n, M]: Σ_j g_j·m_j, in the working array `name`. */
  weighMeans(name: string, g: Float64Array): Floats {
    const { count, latents, shortlists } = this;
    const { inducing: M } = this.view.meta;
    const [means, sums] = [this.view.tensors.means.data, this.reals(name, count * M)];
    if (!shortlists) return multiply([count, latents, M], this.rounded('g', g), this.rounded('m', means), sums);
    const picked = { rows: count, each: latents, width: M, picks: shortlists.picks, scales: g };
    denseKernels().addPicked({ ...picked, byRow: sums.fill(0), table: means, transposed: 0 });
    return sums;
  }
}

export function marginalsOf(view: View, inputs: Float64Array): Marginals & { residuals: Float64Array } {
  const { inducing: M, width: D, latents: J, learned } = view.meta;
  const count = inputs.length / D;
  const basis = new Basis(view.meta, view.tensors.basis.data);
  const [mu, s, residuals] = [count * J, count * J, count].map((length) => new Float64Array(length));
  for (let start = 0; start < count; start += PREDICTION_BLOCK_ROWS) {
    const block = new Block(view, basis, Math.min(PREDICTION_BLOCK_ROWS, count - start), inputs.subarray(start * D));
    const touch = { rows: block.everyRow, spreads: block.reals('spreads', block.count * M) };
    for (let j = 0; j < J; j++) block.computeVariances(j, touch);
    mu.set(block.mu, start * J);
    s.set(block.s, start * J);
    residuals.set(block.residuals, start);
  }
  return { count, latents: J, mu, s, residuals, learned, workspace: likelihoodWorkspace };
}
