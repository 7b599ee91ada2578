import { denseKernels } from '../../../kernels/dense/index.js';
import { gaussHermite, type Quadrature } from '../../../math/quadrature.js';
import type { Marginals } from './likelihood.js';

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
  /** [nodes]: the terms of O */
  private readonly products: Float64Array;
  /** [J]: 1/√s */
  private readonly sharpness: Float64Array;

  constructor(
    private readonly rows: Marginals,
    nodes: number,
  ) {
    this.rule = gaussHermite(nodes);
    [this.z, this.logCdfs, this.hazards] = [0, 1, 2].map(() => new Float64Array(nodes * rows.latents));
    this.products = new Float64Array(nodes);
    this.sharpness = new Float64Array(rows.latents);
  }

  of(row: number, y: number): number {
    const { z, logCdfs, products, sharpness } = this;
    const { latents, mu, s } = this.rows;
    const { nodes, weights } = this.rule;
    const start = row * latents;
    for (let c = 0; c < latents; c++) sharpness[c] = 1 / Math.sqrt(s[start + c] + LEAST_VARIANCE);
    for (let q = 0; q < nodes.length; q++) {
      const f = mu[start + y] + nodes[q] / sharpness[y];
      for (let c = 0; c < latents; c++) z[q * latents + c] = (f - mu[start + c]) * sharpness[c];
    }
    denseKernels().normalTerms(z.length, z, logCdfs, this.hazards);
    let chance = 0;
    for (let q = 0; q < nodes.length; q++) {
      let logProduct = 0;
      for (let c = 0; c < latents; c++) if (c !== y) logProduct += logCdfs[q * latents + c];
      products[q] = weights[q] * Math.exp(logProduct);
      chance += products[q];
    }
    return chance;
  }

  /** After `of(row, y)`: adds scale · ∂O/∂μ to the row of g, and −2 · scale · ∂O/∂s to that of γ. */
  addSlopes(row: number, y: number, scale: number, g: Float64Array, gamma: Float64Array): void {
    const { z, hazards, products, sharpness } = this;
    const { latents } = this.rows;
    const start = row * latents;
    for (let q = 0; q < products.length; q++) {
      let total = 0;
      for (let c = 0; c < latents; c++) {
        if (c === y) continue;
        const pull = scale * products[q] * hazards[q * latents + c] * sharpness[c];
        g[start + c] -= pull;
        gamma[start + c] += pull * z[q * latents + c] * sharpness[c];
        total += pull;
      }
      g[start + y] += total;
      gamma[start + y] -= total * this.rule.nodes[q] * sharpness[y];
    }
  }
}
