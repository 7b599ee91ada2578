// How a row enters a Gaussian posterior: as the factor exp(b·f − ½w·f²) on f = xᵀβ, given that f ~ N(m, v) so far.
import { denseKernels } from '../../kernels/dense/index.js';
import { logit, polyaGamma, probit } from '../gp/likelihoods/binary.js';
import type { Labelled, Likelihood, Terms } from '../gp/likelihoods/likelihood.js';
import { Workspace } from '../gp/workspace.js';
import { addSites, type Design, type Gaussian, type Margins, marginsOf, packedLength } from './design.js';

export type Link = 'logit' | 'probit';

export interface Rule {
  link: Link;
  /** It is coordinate ascent on a bound, so a full step is always safe. The others are Newton's steps. */
  ascends: boolean;
  /** Whether e is a lower bound on the row's expected log likelihood. */
  bounds: boolean;
  /** Writes e, g and γ, from which w = γ and b = g + γm. */
  expect: Likelihood['expect'];
}

export interface Examples {
  design: Design;
  /** 0 or 1 */
  labels: Int32Array;
  weights: Float64Array;
}

const workspace = new Workspace();

export function sigmoid(f: number): number {
  return 1 / (1 + Math.exp(-f));
}

/** Wang & Blei (2013), eq. 13 and 24. The delta method (their eq. 16) adds the slope of −½v·S(m)S(−m). */
function aboutTheMean(isDelta: boolean): Rule {
  const expect = ({ count, labels, mu, s }: Labelled, { g, gamma }: Terms): void => {
    for (let i = 0; i < count; i++) {
      const [yes, no] = [sigmoid(mu[i]), sigmoid(-mu[i])];
      gamma[i] = yes * no;
      g[i] = (labels[i] ? no : -yes) - (isDelta ? 0.5 * s[i] * gamma[i] * (no - yes) : 0);
    }
  };
  return { link: 'logit', ascends: false, bounds: false, expect };
}

/** Fasano, Durante & Zanella (2019), Algorithm 1. */
function expectMeanField({ count, labels, mu, s }: Labelled, { e, g, gamma }: Terms): void {
  const margins = mu.map((m, i) => (labels[i] ? m : -m));
  denseKernels().normalTerms(count, margins, e, g);
  for (let i = 0; i < count; i++) {
    e[i] -= s[i] / 2;
    if (!labels[i]) g[i] = -g[i];
  }
  gamma.fill(1);
}

/** Newton's method for the mode, which is mean field's mean. */
function expectProbitMode(rows: Labelled, terms: Terms): void {
  expectMeanField(rows, terms);
  for (let i = 0; i < rows.count; i++) terms.gamma[i] = Math.max(0, terms.g[i] * (terms.g[i] + rows.mu[i]));
}

export const rules = {
  'polya-gamma': { link: 'logit', ascends: true, bounds: true, expect: polyaGamma.expect },
  laplace: aboutTheMean(false),
  delta: aboutTheMean(true),
  'logit-quadrature': { link: 'logit', ascends: false, bounds: true, expect: logit.expect },
  'mean-field': { link: 'probit', ascends: true, bounds: true, expect: expectMeanField },
  'probit-mode': { link: 'probit', ascends: false, bounds: false, expect: expectProbitMode },
  'probit-quadrature': { link: 'probit', ascends: false, bounds: true, expect: probit.expect },
} satisfies Record<string, Rule>;

export type RuleName = keyof typeof rules;

/** The numbers that a set of rows adds up to: G, packed; g; their weight; and their expected log likelihood. */
export function sumsLength(width: number): number {
  return packedLength(width) + width + 2;
}

export function addExamples(rule: Rule, { design, labels, weights }: Examples, q: Gaussian, sums: Float64Array): void {
  const { count } = design;
  const { m, v } = marginsOf(design, q);
  const [e, g, gamma] = ['e', 'g', 'gamma'].map((name) => workspace.zeros(name, count));
  rule.expect({ count, labels, mu: m, s: v, workspace } as Labelled, { e, g, gamma } as Terms);
  for (let i = 0; i < count; i++) {
    g[i] = weights[i] * (g[i] + gamma[i] * m[i]);
    gamma[i] *= weights[i];
    sums[sums.length - 2] += weights[i];
    sums[sums.length - 1] += weights[i] * e[i];
  }
  addSites(design, gamma, g, sums);
}

/** [rows, 2]: the probabilities of 0 and 1, averaged over f ~ N(m, v). */
export function predictLink(link: Link, { m, v }: Margins): Float64Array {
  const probabilities = new Float64Array(2 * m.length);
  const marginals = { count: m.length, latents: 1, mu: m, s: v, learned: [], workspace };
  (link === 'logit' ? logit : probit).predict(marginals, probabilities);
  return probabilities;
}
