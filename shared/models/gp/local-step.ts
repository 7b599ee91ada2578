// A worker's sums over rows. Gradients are taken with q(u) fixed, so that no Cholesky factor is differentiated.
import { ADD, B_LOWER, denseKernels, LOWER_ONLY, multiply, TRANSPOSE_A } from '../../kernels/dense/index.js';
import { mix } from '../../math/random.js';
import type { Arena } from '../../memory/arena.js';
import { type Floats, typeOf } from '../../memory/tensors.js';
import type { Statistic } from '../statistics.js';
import { Basis, LOG_VARIANCE } from './basis.js';
import type { Terms, TrainingLikelihood } from './likelihoods/likelihood.js';
import { Block, type Touch } from './marginals.js';
import { packedSize, traceOf, type View } from './posterior.js';
import { ROWS_A_LATENT } from './schedule.js';
import { ClassLottery, SHORTLIST_CLASSES } from './shortlist.js';
import { Workspace } from './workspace.js';

/** One latent's block stays in the second-level cache. With many, a longer block repays reading each S. */
const BLOCK_ROWS = { oneLatent: 256, manyLatents: 1024 };

export interface Examples {
  /** [n, D] */
  inputs: Float64Array;
  /** A row of weight 0 is ignored, but its label must still be a class. */
  labels: Int32Array;
  weights: Float64Array;
  hashes: Uint32Array;
}

export type LocalSettings = {
  rivals: number;
  /** The rows that the sums will be scaled up to. Each row carries its share of the prior's pull on the basis. */
  corpusRows: number;
  /** Whether the gradient is wanted. */
  learning: boolean;
  /** [C]: the classes' sizes, by which shortlists are drawn when there are very many. */
  classCounts?: Float64Array;
  /** [n, D]: while learning, it receives the gradient in the inputs. */
  inputGradient?: Float64Array;
};

export type SiteSums = {
  /** Σe, the rows' weight, and the sum of each of the likelihood's targets */
  totals: Statistic<Float64Array>;
  /** [J, M(M + 1)/2]: the lower triangle of W = Aᵀdiag(γ)A */
  curvatures: Statistic<Floats>;
  /** [J, M]: Aᵀg. The coordinator adds W·m, so that rounding in W cannot move the optimum. */
  slopes: Statistic<Float64Array>;
};

export type GradientSums = {
  /** [θ]: the gradient, but for the part that passes through k(Z, Z) */
  gradient: Statistic<Float64Array>;
  /** [M, M]: H, from which `addGradientThroughFactor` makes that part */
  throughFactor: Statistic<Floats>;
};

export type Sums = SiteSums | (SiteSums & GradientSums);

const workspace = new Workspace();

export function sumRows(
  view: View,
  likelihood: TrainingLikelihood,
  examples: Examples,
  settings: LocalSettings,
  arena: Arena,
): Sums {
  const { inducing: M, width: D, latents: J, learned } = view.meta;
  const count = examples.labels.length;
  const basis = new Basis(view.meta, view.tensors.basis.data);
  const sums = {
    totals: { data: arena.zeros(Float64Array, 2 + learned.length) },
    curvatures: { data: arena.zeros(typeOf(view.tensors.basis.data), J * packedSize(M)) },
    slopes: { data: arena.zeros(Float64Array, J * M) },
  };
  const gradients = settings.learning ? startGradients(view, count / settings.corpusRows, arena) : undefined;
  const blockRows = J === 1 ? BLOCK_ROWS.oneLatent : Math.max(BLOCK_ROWS.manyLatents, ROWS_A_LATENT.round * J);
  const { classCounts } = settings;
  const lottery = likelihood.select && classCounts && J > SHORTLIST_CLASSES ? new ClassLottery(classCounts) : undefined;
  for (let start = 0; start < count; start += blockRows) {
    const end = Math.min(start + blockRows, count);
    const inputs = examples.inputs.subarray(start * D, end * D);
    const seeds = examples.hashes.subarray(start, end).map((hash) => mix(hash, view.meta.step));
    const shortlists = lottery?.draw(examples.labels.subarray(start, end), seeds);
    const labels = shortlists ? new Int32Array(end - start) : examples.labels.subarray(start, end);
    const block = new Block(view, basis, end - start, inputs, shortlists);
    const shares = likelihood.select && workspace.zeros('shares', block.count * block.latents);
    const rows = { ...block, labels, seeds, shares, rivals: settings.rivals };
    if (shares) likelihood.select?.({ ...rows, standsFor: shortlists?.standsFor }, shares);
    const touches = block.touch(shares);
    const terms = emptyTerms(block);
    likelihood.expect(rows, terms);
    const sites = likelihood.sites ? { ...terms, g: terms.g.slice(), gamma: terms.gamma.slice() } : terms;
    likelihood.sites?.(rows, sites);
    const weights = examples.weights.subarray(start, end);
    addTotals(terms, weights, sums.totals.data);
    for (const each of new Set([terms, sites])) weighTerms(each, weights, block.latents);
    addSites(M, block, touches, sites, sums);
    if (!gradients) continue;
    addGradients(view, basis, { block, touches, terms, inputs }, gradients);
    const { inputGradient } = settings;
    if (inputGradient) basis.inputGradient(block.count, inputs, block.slopes, inputGradient.subarray(start * D));
  }
  return { ...sums, ...gradients };
}

function startGradients({ meta, tensors }: View, corpusShare: number, arena: Arena): GradientSums {
  const pull = tensors.priorPull.data;
  const gradient = arena.zeros(Float64Array, tensors.basis.data.length);
  const throughFactor = arena.zeros(typeOf(pull), pull.length);
  denseKernels().combine(pull.length, -corpusShare, pull, 0, throughFactor);
  gradient[LOG_VARIANCE] = corpusShare * traceOf(meta.inducing, pull);
  return { gradient: { data: gradient }, throughFactor: { data: throughFactor } };
}

function emptyTerms({ count, latents, learned }: Block): Terms {
  return {
    e: workspace.zeros('e', count),
    g: workspace.zeros('g', count * latents),
    gamma: workspace.zeros('gamma', count * latents),
    targets: workspace.zeros('targets', count * learned.length),
  };
}

function addTotals({ e, targets }: Terms, weights: Float64Array, totals: Float64Array): void {
  const learned = totals.length - 2;
  for (let i = 0; i < weights.length; i++) {
    totals[0] += weights[i] * e[i];
    totals[1] += weights[i];
    for (let n = 0; n < learned; n++) totals[2 + n] += weights[i] * targets[i * learned + n];
  }
}

function weighTerms({ g, gamma }: Terms, weights: Float64Array, latents: number): void {
  for (let i = 0; i < weights.length; i++) {
    if (weights[i] === 1) continue;
    for (let at = i * latents; at < (i + 1) * latents; at++) {
      g[at] *= weights[i];
      gamma[at] *= weights[i];
    }
  }
}

/** scale · γ of one latent, on the rows that touch it. */
function gammaOf({ gamma }: Terms, { places }: Required<Touch>, scale: number): Float64Array {
  const column = workspace.doubles('column', places.length);
  for (let n = 0; n < places.length; n++) column[n] = scale * gamma[places[n]];
  return column;
}

function addSites(M: number, block: Block, touches: Required<Touch>[], terms: Terms, sums: SiteSums): void {
  block.addByLatent(terms.g, sums.slopes.data);
  const W = block.reals('W', M * M);
  for (const [j, { rows }] of touches.entries()) {
    if (rows.length === 0) continue;
    const A = block.rowsOfA(rows);
    multiply([M, rows.length, M], A, A, W, TRANSPOSE_A | LOWER_ONLY, gammaOf(terms, touches[j], 1));
    denseKernels().packLower(M, W, 1, sums.curvatures.data.subarray(j * packedSize(M)));
  }
}

/**
 * With γ̄ = Σ_j γ_j and R = Σ_j [g_j·m_j − γ_j·(S_j − I)a] for each row:
 *   ∂/∂k(X, Z) = R·L⁻¹,   H = Aᵀ(R − ½ diag(γ̄)A),   ∂/∂log σ² = −½ Σ γ̄·(σ² − aᵀa).
 * It leaves the pulls of `Basis.addGradient` in the block's slopes.
 */
function addGradients(
  { meta: { inducing: M }, tensors }: View,
  basis: Basis,
  { block, touches, terms, inputs }: { block: Block; touches: Required<Touch>[]; terms: Terms; inputs: Float64Array },
  { gradient, throughFactor }: GradientSums,
): void {
  const { count, latents: J, A, everyRow } = block;
  const kernels = denseKernels();
  const R = block.weighMeans('R', terms.g);
  for (const touch of touches) {
    if (touch.rows.length > 0) kernels.addScaledRows(M, touch.rows, touch.spreads, gammaOf(terms, touch, -1), R);
  }
  const halfGammas = workspace.zeros('halfGammas', count);
  for (let i = 0; i < count; i++) {
    for (let j = 0; j < J; j++) halfGammas[i] += terms.gamma[i * J + j] / 2;
    gradient.data[LOG_VARIANCE] -= halfGammas[i] * block.residuals[i];
  }
  kernels.addScaledRows(M, everyRow, A, halfGammas, R);
  multiply([M, count, M], A, R, throughFactor.data, TRANSPOSE_A | ADD);
  kernels.addScaledRows(M, everyRow, A, halfGammas, R);
  const pulls = block.reals('pulls', count * M);
  multiply([count, M, M], R, block.rounded('whitener', tensors.whitener.data), pulls, B_LOWER);
  kernels.multiplyEntries(count * M, pulls, block.slopes);
  basis.addGradient(count, inputs, block.slopes, 1, gradient.data);
}
