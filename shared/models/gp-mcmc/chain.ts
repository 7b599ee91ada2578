// Variationally sparse MCMC (Hensman, Matthews, Filippone & Ghahramani 2015; Matthews 2016, eq. 5.24 to 5.26).
// With Z fixed, the best q(v) of any form is  log q(v) = Σ e(μ = aᵀv, s = σ² − aᵀa) − ½vᵀv + constant.
import { denseKernels, multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import type { Random } from '../../math/random.js';
import { Basis, LOG_LENGTHS, LOG_VARIANCE, pointsStart } from '../gp/basis.js';
import type { Likelihood, Marginals } from '../gp/likelihoods/likelihood.js';
import type { Examples } from '../gp/local-step.js';
import { Block } from '../gp/marginals.js';
import { rowOf, type View } from '../gp/posterior.js';
import { invertCholesky } from '../numerics/cholesky.js';
import { acceptance, halfSquares, leapfrog, TunedStep } from './hamiltonian.js';

const WARM_UP_SWEEPS = 150;
const SWEEPS_A_SAMPLE = 2;
/** A random length keeps trajectories from returning to where they began. */
const MAX_LEAPS = 8;
const ACCEPTANCE = { hamiltonian: 0.8, randomWalk: 0.4 };

/** The logarithms of two factors, on the fitted amplitude and on all length scales. Their prior is N(0, I). */
export type KernelShift = Float64Array;

/** Rows as one kernel sees them. */
export class Projected {
  /** [M, M]: L⁻¹ */
  readonly whitener: Float64Array;
  /** [n, M] */
  readonly A: Float64Array;
  readonly residuals: Float64Array;
  private readonly rest: Pick<Marginals, 'learned' | 'workspace'>;

  constructor(
    private readonly view: View,
    readonly shift: KernelShift,
    inputs: Float64Array,
  ) {
    const { meta, tensors } = view;
    const theta = Float64Array.from(tensors.basis.data);
    theta[LOG_VARIANCE] += 2 * shift[0];
    for (let at = LOG_LENGTHS; at < pointsStart(meta); at++) theta[at] += shift[1];
    const basis = new Basis(meta, theta);
    this.whitener = shift.every((x) => x === 0) ? tensors.whitener.data : basis.factor().whitener;
    const shifted = { meta, tensors: { ...tensors, whitener: { ...tensors.whitener, data: this.whitener } } };
    const { exactA, residuals, learned, workspace } = new Block(shifted, basis, inputs.length / meta.width, inputs);
    [this.A, this.residuals, this.rest] = [exactA.slice(), residuals.slice(), { learned, workspace }];
  }

  /** Given draws[S, J, M] of v, the marginals of n·S rows: each row under every draw in turn. */
  marginals(draws: Float64Array): Marginals {
    const { inducing: M, latents } = this.view.meta;
    const [n, columns] = [this.residuals.length, draws.length / M];
    const [mu, s] = [new Float64Array(n * columns), new Float64Array(n * columns)];
    multiply([n, M, columns], this.A, draws, mu, TRANSPOSE_B);
    for (let at = 0; at < s.length; at++) s[at] = this.residuals[Math.floor(at / columns)];
    return { ...this.rest, count: mu.length / latents, latents, mu, s };
  }
}

export interface Draws {
  /** [S, J, M]: v */
  values: Float64Array;
  /** [S, 2] */
  shifts: Float64Array;
  /** [S]: Σe */
  logLikelihoods: Float64Array;
  acceptance: number;
}

class Chain {
  /** [J, M] */
  v: Float64Array;
  projected: Projected;
  /** [J][M, M]: R, with RRᵀ = S. Moving v by R·z at unit mass makes the fitted precision the mass matrix. */
  private readonly roots: Float64Array[];

  constructor(
    private readonly view: View,
    private readonly likelihood: Likelihood,
    private readonly examples: Examples,
    private readonly random: Random,
  ) {
    const { inducing: M, latents } = view.meta;
    this.v = view.tensors.means.data.slice();
    this.projected = new Projected(view, new Float64Array(2), examples.inputs);
    this.roots = Array.from({ length: latents }, (_, j) => {
      const [S, inverse] = [Float64Array.from(rowOf(view.tensors.covariances, j)), new Float64Array(M * M)];
      invertCholesky(M, S.slice(), inverse);
      return multiply([M, M, M], S, inverse, new Float64Array(M * M), TRANSPOSE_B);
    });
  }

  /** Σe, and the weighted g[n, J]. */
  fitOf(v: Float64Array, projected = this.projected): { total: number; g: Float64Array } {
    const { labels, weights, hashes: seeds } = this.examples;
    const rows = { ...projected.marginals(v), labels, seeds, residuals: projected.residuals };
    const [e, g, gamma, targets] = [1, rows.latents, rows.latents, rows.learned.length].map(
      (width) => new Float64Array(rows.count * width),
    );
    this.likelihood.expect(rows, { e, g, gamma, targets });
    let total = 0;
    for (let i = 0; i < rows.count; i++) total += weights[i] * e[i];
    for (let at = 0; at < g.length; at++) g[at] *= weights[Math.floor(at / rows.latents)];
    return { total, g };
  }

  /** R·x for each latent, or Rᵀ·x. */
  private timesRoots(x: Float64Array, into: Float64Array, flags = 0): Float64Array {
    const { inducing: M } = this.view.meta;
    for (const [j, R] of this.roots.entries()) multiply([M, M, 1], R, x.subarray(j * M), into.subarray(j * M), flags);
    return into;
  }

  moveValues(step: number): number {
    const { inducing: M, latents } = this.view.meta;
    const size = this.v.length;
    const valuesAt = (z: Float64Array): Float64Array => {
      const v = this.timesRoots(z, new Float64Array(size));
      denseKernels().combine(size, 1, this.v, 1, v);
      return v;
    };
    const density = (z: Float64Array, gradient: Float64Array): number => {
      const v = valuesAt(z);
      const { total, g } = this.fitOf(v);
      const slope = multiply(
        [latents, g.length / latents, M],
        g,
        this.projected.A,
        new Float64Array(size),
        TRANSPOSE_A,
      );
      denseKernels().combine(size, -1, v, 1, slope);
      this.timesRoots(slope, gradient, TRANSPOSE_A);
      return total - halfSquares(v);
    };
    const z = new Float64Array(size);
    const chance = leapfrog(density, z, step, 1 + this.random.below(MAX_LEAPS), this.random);
    this.v = valuesAt(z);
    return chance;
  }

  /**
   * A random-walk move of one entry of the kernel's shift. It holds either v or u = Lv: the first mixes where the data
   * are weak and the second where they are strong, so both are used in turn (Yu & Meng 2011).
   */
  moveKernel(step: number, entry: number, holds: 'v' | 'u'): number {
    const { inducing: M, latents } = this.view.meta;
    const from = this.projected;
    const shift = from.shift.map((x, at) => (at === entry ? x + step * this.random.normal() : x));
    const to = new Projected(this.view, shift, this.examples.inputs);
    let [v, logJacobian] = [this.v, 0];
    if (holds === 'u') {
      const u = v.slice();
      for (let at = 0; at < u.length; at++) {
        const k = at % M;
        for (let before = 0; before < k; before++) u[at] -= from.whitener[k * M + before] * u[at - k + before];
        u[at] /= from.whitener[k * M + k];
        logJacobian += Math.log(to.whitener[k * M + k] / from.whitener[k * M + k]);
      }
      v = multiply([latents, M, M], u, to.whitener, new Float64Array(u.length), TRANSPOSE_B);
    }
    const logDensity = (values: Float64Array, projected: Projected): number =>
      this.fitOf(values, projected).total - halfSquares(values) - halfSquares(projected.shift);
    const chance = acceptance(logDensity(v, to) - logDensity(this.v, from) + logJacobian);
    if (this.random.uniform() < chance) [this.v, this.projected] = [v, to];
    return chance;
  }
}

/** Starts at the mean of the Gaussian q in `view`. Step sizes are tuned during the warm-up only. */
export function sampleChain(
  view: View,
  likelihood: Likelihood,
  examples: Examples,
  { samples, sampleKernel }: { samples: number; sampleKernel: boolean },
  random: Random,
): Draws {
  const chain = new Chain(view, likelihood, examples, random);
  const step = new TunedStep(chain.v.length ** -0.25, ACCEPTANCE.hamiltonian);
  const kernelMoves = (sampleKernel ? (['v', 'u'] as const) : []).flatMap((holds) =>
    [0, 1].map((entry) => ({ holds, entry, tuned: new TunedStep(0.1, ACCEPTANCE.randomWalk) })),
  );
  const sweep = (tuning: boolean): number => {
    for (const { holds, entry, tuned } of kernelMoves) {
      const chance = chain.moveKernel(tuned.size, entry, holds);
      if (tuning) tuned.tune(chance);
    }
    // A varied step gets out of places where the tuned one is too long.
    const chance = chain.moveValues(step.size * (0.5 + random.uniform()));
    if (tuning) step.tune(chance);
    return chance;
  };
  for (let n = 0; n < WARM_UP_SWEEPS; n++) sweep(true);

  const [values, shifts, logLikelihoods] = [chain.v.length, 2, 1].map((width) => new Float64Array(samples * width));
  let accepted = 0;
  for (let t = 0; t < samples; t++) {
    for (let n = 0; n < SWEEPS_A_SAMPLE; n++) accepted += sweep(false);
    values.set(chain.v, t * chain.v.length);
    shifts.set(chain.projected.shift, 2 * t);
    logLikelihoods[t] = chain.fitOf(chain.v).total;
  }
  return { values, shifts, logLikelihoods, acceptance: accepted / (samples * SWEEPS_A_SAMPLE) };
}
