// Wang & Blei's (2013) Laplace and delta-method updates of q(θ) = N(μ, v), sections 3.1 to 3.3, in O(V): the Hessian
// is diagonal but for one rank. From a cold start they crawl, so they only refine the collapsed fit.
import { digamma, tetragamma, trigamma } from '../../math/gamma.js';
import { sum } from '../../math/shares.js';
import type { Evidence, Prior } from './collapsed.js';

const MOST_ITERATIONS = 50;
const LAST_STEP = 1e-7;
const LONGEST_STEP = 1;

export type Refinement = 'laplace' | 'delta';

export interface Gaussian {
  /** [V] */
  mu: Float64Array;
  v: Float64Array;
}

/** The objective of eq. 14: f(θ) = Σ a T − D Σ log Γ(a) + D log Γ(A) − Σ (θ − m)²/2s², with T = Σ_d E log z_d. */
export interface Objective {
  T: Float64Array;
  D: number;
  prior: Prior;
}

/** b = E a = exp(μ + v/2) */
export function meanRates({ mu, v }: Gaussian): Float64Array {
  return mu.map((mean, w) => Math.exp(mean + v[w] / 2));
}

/** With q(z_d) = Dir(b + x_d), the collapsed sums at b give T_w = D [ψ(b_w) − ψ(Σb)] + S_w/b_w − R. */
export function expectLogRates(b: Float64Array, { S, R, documents: D }: Evidence): Float64Array {
  const total = digamma(sum(b));
  return b.map((rate, w) => D * (digamma(rate) - total) + S[w] / rate - R);
}

/**
 * The gradient g at μ, and −Hessian = diag(d) − c aaᵀ, where d = 1/s² + D a² ψ′(a) − G. `safe` is d without G, which
 * is positive definite everywhere.
 */
function expand(
  mu: Float64Array,
  { T, D, prior }: Objective,
): Record<'a' | 'G' | 'g' | 'safe' | 'd', Float64Array> & { c: number } {
  const a = mu.map(Math.exp);
  const total = digamma(sum(a));
  const G = a.map((rate, w) => rate * (T[w] - D * (digamma(rate) - total)));
  const g = G.map((pull, w) => pull - (mu[w] - prior.mean) / prior.variance);
  const safe = a.map((rate) => 1 / prior.variance + D * rate * rate * trigamma(rate));
  return { a, G, g, safe, d: safe.map((each, w) => each - G[w]), c: D * trigamma(sum(a)) };
}

type Expansion = ReturnType<typeof expand>;

/** Sherman and Morrison's k = c/(1 − c Σ a²/d), for which the inverse is diag(1/d) + k (a/d)(a/d)ᵀ. */
function rankOneWeight({ a, c }: Expansion, d: Float64Array): number {
  return c / (1 - c * sum(a.map((rate, w) => (rate * rate) / d[w])));
}

/** v = 1/(d − c a²). Away from the optimum that may be no variance, and G is then left out. */
function deltaVariances({ a, d, safe, c }: Expansion): Float64Array {
  return a.map((rate, w) => 1 / ((d[w] > c * rate * rate ? d[w] : safe[w]) - c * rate * rate));
}

/** v = 1/d + k (a/d)², likewise. */
function laplaceVariances(at: Expansion): Float64Array {
  const isDefinite = at.d.every((each) => each > 0) && rankOneWeight(at, at.d) > 0;
  const d = isDefinite ? at.d : at.safe;
  const k = rankOneWeight(at, d);
  return at.a.map((rate, w) => 1 / d[w] + k * (rate / d[w]) ** 2);
}

/** The gradient of f(μ), and given v, of the delta method's f(μ) + ½ Σ v ∂²f/∂θ². */
export function gradientAt(mu: Float64Array, objective: Objective, v?: Float64Array): Float64Array {
  const at = expand(mu, objective);
  return v ? deltaGradient(at, objective.D, v) : at.g;
}

function deltaGradient({ a, G, g }: Expansion, D: number, v: Float64Array): Float64Array {
  const A = sum(a);
  const ofTotal = trigamma(A);
  const common =
    ofTotal * sum(a.map((rate, w) => v[w] * rate)) + tetragamma(A) * sum(a.map((rate, w) => v[w] * rate ** 2));
  return a.map((rate, w) => {
    const own = G[w] - D * rate * rate * (3 * trigamma(rate) + rate * tetragamma(rate) - 2 * ofTotal);
    return g[w] + (v[w] * own + D * rate * common) / 2;
  });
}

/** One sweep of mean field, in place. `evidence` was summed at the mean rates of q. */
export function refine(q: Gaussian, evidence: Evidence, prior: Prior, method: Refinement): void {
  const objective = { T: expectLogRates(meanRates(q), evidence), D: evidence.documents, prior };
  let at = expand(q.mu, objective);
  for (let n = 0, longest = Infinity; n < MOST_ITERATIONS && longest > LAST_STEP; n++) {
    const { a, safe } = at;
    const g = method === 'delta' ? deltaGradient(at, objective.D, deltaVariances(at)) : at.g;
    const common = rankOneWeight(at, safe) * sum(a.map((rate, w) => (rate * g[w]) / safe[w]));
    longest = 0;
    for (let w = 0; w < a.length; w++) {
      const step = (g[w] + common * a[w]) / safe[w];
      q.mu[w] += Math.max(-LONGEST_STEP, Math.min(LONGEST_STEP, step));
      longest = Math.max(longest, Math.abs(step));
    }
    at = expand(q.mu, objective);
  }
  q.v.set(method === 'delta' ? deltaVariances(at) : laplaceVariances(at));
}
