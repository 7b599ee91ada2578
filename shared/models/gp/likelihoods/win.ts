// The probability that one of several Gaussian latents is the largest.
import { denseKernels } from '../../../kernels/dense/index.js';
import { gaussHermite, type Quadrature } from '../../../math/quadrature.js';
import type { Marginals } from './likelihood.js';
import { normaliseRows } from './softmax.js';

export const TRAINING_NODES = 20;
const PREDICTION_NODES = 32;
/** Keeps a variance away from 0, by which the quadrature divides. */
const LEAST_VARIANCE = 1e-6;

/**
 * The chance O that one latent of a row is the largest, by Gauss-Hermite quadrature over that latent
 * (Matthews 2016, eq. 4.38):  O = Σ_q ω_q ∏_{c≠y} Φ(z_cq),  z_cq = (μ_y + √s_y·x_q − μ_c)/√s_c.
 */
export class WinChance {
  private readonly rule: Quadrature;
  /** [nodes, J] */
  private readonly z: Float64Array;
  private readonly logCdfs: Float64Array;
  private readonly hazards: Float64Array;
  /** [nodes]: each term's share of O */
  private readonly shares: Float64Array;
  /** [J]: 1/√s */
  private readonly sharpness: Float64Array;
  private logChance = 0;

  /** `noise` is added to every variance. */
  constructor(
    private readonly rows: Marginals,
    nodes: number,
    private readonly noise = 0,
  ) {
    this.rule = gaussHermite(nodes);
    [this.z, this.logCdfs, this.hazards] = [0, 1, 2].map(() => new Float64Array(nodes * rows.latents));
    this.shares = new Float64Array(nodes);
    this.sharpness = new Float64Array(rows.latents);
  }

  of(row: number, y: number): number {
    return Math.exp(this.logOf(row, y));
  }

  /** log O, which is finite however small O is. */
  logOf(row: number, y: number): number {
    const { z, logCdfs, shares, sharpness } = this;
    const { latents, mu, s } = this.rows;
    const { nodes, weights } = this.rule;
    const start = row * latents;
    for (let c = 0; c < latents; c++) sharpness[c] = 1 / Math.sqrt(s[start + c] + (this.noise || LEAST_VARIANCE));
    for (let q = 0; q < nodes.length; q++) {
      const f = mu[start + y] + nodes[q] / sharpness[y];
      for (let c = 0; c < latents; c++) z[q * latents + c] = (f - mu[start + c]) * sharpness[c];
    }
    denseKernels().normalTerms(z.length, z, logCdfs, this.hazards);
    for (let q = 0; q < nodes.length; q++) {
      let logProduct = 0;
      for (let c = 0; c < latents; c++) if (c !== y) logProduct += logCdfs[q * latents + c];
      shares[q] = logProduct;
    }
    // The product rises with the node.
    const largest = shares[nodes.length - 1];
    let total = 0;
    for (let q = 0; q < nodes.length; q++) {
      shares[q] = weights[q] * Math.exp(shares[q] - largest);
      total += shares[q];
    }
    for (let q = 0; q < nodes.length; q++) shares[q] /= total;
    this.logChance = largest + Math.log(total);
    return this.logChance;
  }

  /** After `of(row, y)`: adds scale · ∂O/∂μ to the row of g, and −2 · scale · ∂O/∂s to that of γ. */
  addSlopes(row: number, y: number, scale: number, g: Float64Array, gamma: Float64Array): void {
    this.addLogSlopes(row, y, scale * Math.exp(this.logChance), g, gamma);
  }

  /** The same for log O. */
  addLogSlopes(row: number, y: number, scale: number, g: Float64Array, gamma: Float64Array): void {
    const { z, hazards, shares, sharpness } = this;
    const { latents } = this.rows;
    const start = row * latents;
    for (let q = 0; q < shares.length; q++) {
      let total = 0;
      for (let c = 0; c < latents; c++) {
        if (c === y) continue;
        const pull = scale * shares[q] * hazards[q * latents + c] * sharpness[c];
        g[start + c] -= pull;
        gamma[start + c] += pull * z[q * latents + c] * sharpness[c];
        total += pull;
      }
      g[start + y] += total;
      gamma[start + y] -= total * this.rule.nodes[q] * sharpness[y];
    }
  }
}

/** Writes every class's chance, at a cost of C² a row. */
export function predictWinner(rows: Marginals, noise: number, probabilities: Float64Array): void {
  const { count, latents } = rows;
  const win = new WinChance(rows, PREDICTION_NODES, noise);
  for (let i = 0; i < count; i++) for (let c = 0; c < latents; c++) probabilities[i * latents + c] = win.of(i, c);
  normaliseRows(latents, probabilities.subarray(0, count * latents));
}
