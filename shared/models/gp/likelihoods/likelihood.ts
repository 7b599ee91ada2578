// What a likelihood is to the engine. Dimensions: n rows, C classes, J latent functions.
import type { JsonObject } from '../../../memory/tensors.js';
import type { Workspace } from '../workspace.js';

/** Each row's latent values f ~ N(μ, s), independent between latents. */
export interface Marginals {
  count: number;
  latents: number;
  /** [n, J] */
  mu: Float64Array;
  s: Float64Array;
  /** The likelihood's own learned numbers. */
  learned: number[];
  /** For arrays that are needed only until the call returns. */
  workspace: Workspace;
}

export interface Labelled extends Marginals {
  labels: Int32Array;
  /** [n]: σ² − aᵀa, the part of every s that the inducing points leave unexplained */
  residuals: Float64Array;
  /** [n]: 32 random bits for each row, fresh at every step */
  seeds: Uint32Array;
  /** [n, J]: what `select` chose. Where it is 0, s is not computed and the terms must stay 0. */
  shares?: Float64Array;
}

/** What a likelihood fills in, for rows of weight 1. It arrives zeroed. */
export interface Terms {
  /** [n]: the expected log likelihood */
  e: Float64Array;
  /** [n, J]: g = ∂e/∂μ and γ = −2 ∂e/∂s */
  g: Float64Array;
  gamma: Float64Array;
  /** [n, learned]: each learned number moves towards the mean of its column. */
  targets: Float64Array;
}

/** What `select` may go by, before any variance is computed. */
export interface Selection extends Omit<Labelled, 's' | 'shares'> {
  /** The `rivals` option. */
  rivals: number;
  /** [n, J]: where the latents are a shortlist of the classes, how many each stands for. */
  standsFor?: Float64Array;
}

export interface Likelihood {
  /** A binary likelihood has one latent, which favours class 1 over class 0. Any other has one a class… */
  binary: boolean;
  /** …unless it counts them itself. Then `byClass` makes one a class from them, for `predict`. */
  latents?(classes: number): number;
  byClass?(rows: Marginals): Marginals;
  /** γ can be negative, which calls for a shorter step of a kind that stays positive definite. */
  signed?: boolean;
  /**
   * A factor on the latents is fitted to held-out rows; `deviation` is the prior's, on its logarithm. Where γ is
   * constant, a row is easily left out of the fit, and then training rows serve when few are held out.
   */
  sharpened?: { deviation: number; leavesOneOut?: boolean };
  /** Another likelihood, on the same latents, that takes the first steps. */
  warmUp?: { likelihood: Likelihood; steps: number };
  /** Its learned numbers: where each starts, and its limits. */
  learned?: { start: number; least: number; most: number }[];
  /**
   * Chooses the latents that each row touches, by writing a weight above 0 to the zeroed shares[n, J]. Such a
   * likelihood must treat all classes alike, since it may be shown only a shortlist of them.
   */
  select?(rows: Selection, shares: Float64Array): void;
  expect(rows: Labelled, terms: Terms): void;
  /**
   * Each row adds a Gaussian factor exp(b·f − ½w·f²) to q, by default with w = γ and b = g + wμ. A method with other
   * sites, such as expectation propagation, overwrites this copy of the terms with γ = w and g = b − wμ.
   */
  sites?(rows: Labelled, terms: Terms): void;
  /** Writes probabilities[n, C]. */
  predict(rows: Marginals, probabilities: Float64Array): void;
  /** Its own facts, for `inspect`. */
  describe?(model: { learned: number[]; classes: number; sharpness: number }): JsonObject;
}

/** The part that training reads, which is all that a likelihood without classes has. */
export type TrainingLikelihood = Omit<Likelihood, 'binary' | 'predict'>;
