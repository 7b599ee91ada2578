// Which pair to judge next, from a Gaussian posterior on the items' scores.
import { normalCdf, normalDensity, normalHazard } from '../../math/normal.js';
import { gaussHermite } from '../../math/quadrature.js';
import type { Random } from '../../math/random.js';
import { largest } from '../../math/shares.js';
import type { Gaussian } from '../linear/design.js';

export interface Candidate {
  first: number;
  second: number;
  gain: number;
  /** That a judge prefers the first. */
  probability: number;
}

export type Criterion = 'knowledge-gradient' | 'information';

/** The knowledge gradient costs N⁴. */
const MAX_GRADIENT_ITEMS = 50;
/** Among more items, a closed form picks this many pairs for the exact information gain. */
const SHORTLIST = 2000;
const NODES = 32;
/** Gains that agree to this many digits are tied. */
const DIGITS = 9;

export function criterionFor(items: number): Criterion {
  return items <= MAX_GRADIENT_ITEMS ? 'knowledge-gradient' : 'information';
}

/** The mean and the variance of θᵢ − θⱼ. */
function gapOf({ mean, covariance }: Gaussian, i: number, j: number): [number, number] {
  const n = mean.length;
  return [mean[i] - mean[j], Math.max(0, covariance[i * n + i] + covariance[j * n + j] - 2 * covariance[i * n + j])];
}

/**
 * Li (2024), eq. 6.16: the expected rise in the number of pairs that are ordered rightly, Σ Φ(|δ|/√u). Each outcome
 * takes one moment-matching update, where the thesis fits again.
 */
function knowledgeGradient(q: Gaussian, firsts: Uint32Array, seconds: Uint32Array): (pair: number) => number {
  const n = q.mean.length;
  const [gaps, spreads] = [0, 1].map((part) => Float64Array.from(firsts, (i, k) => gapOf(q, i, seconds[k])[part]));
  const pull = new Float64Array(n);
  const utility = (shift: number, shrink: number): number => {
    let total = 0;
    for (let k = 0; k < gaps.length; k++) {
      const across = pull[firsts[k]] - pull[seconds[k]];
      const spread = spreads[k] - shrink * across * across;
      total += spread > 0 ? normalCdf(Math.abs(gaps[k] + shift * across) / Math.sqrt(spread)) : 1;
    }
    return total;
  };
  const now = utility(0, 0);
  return (pair) => {
    const total = 2 + spreads[pair];
    for (let i = 0; i < n; i++)
      pull[i] = (q.covariance[i * n + firsts[pair]] - q.covariance[i * n + seconds[pair]]) / Math.sqrt(total);
    const after = (sign: number): number => {
      const t = (sign * gaps[pair]) / Math.sqrt(total);
      const hazard = normalHazard(t);
      return normalCdf(t) * utility(sign * hazard, hazard * (hazard + t));
    };
    return after(1) + after(-1) - now;
  };
}

/** Of a judgement whose probability is Φ(f), in nats. */
function entropy(f: number): number {
  const p = normalCdf(-Math.abs(f));
  return p > 0 ? -p * Math.log(p) - (1 - p) * Math.log1p(-p) : 0;
}

/** The mutual information of the judgement and the scores: H(Φ(m/√(1 + v))) − E H(Φ(f)), for f ~ N(m, v). */
export function informationGain(m: number, v: number): number {
  const { nodes, weights } = gaussHermite(NODES);
  // H(Φ(f)) is close to a normal bump of this variance. Nodes placed under its product with f's density miss neither.
  const bump = 1.2;
  const [centre, spread] = [(m * bump) / (v + bump), Math.sqrt((v * bump) / (v + bump))];
  const mass = Math.sqrt(bump / (v + bump)) * Math.exp((-m * m) / (2 * (v + bump)));
  const ratio = (f: number): number => Math.exp(Math.log(entropy(f)) + (f * f) / (2 * bump));
  const expected = weights.reduce((sum, weight, k) => sum + weight * ratio(centre + spread * nodes[k]), 0);
  return Math.max(0, entropy(m / Math.sqrt(1 + v)) - mass * expected);
}

/** The `count` best pairs, best first, the likelier winner first in each. Ties fall at random. */
export function bestPairs(q: Gaussian, criterion: Criterion, count: number, random: Random): Candidate[] {
  const n = q.mean.length;
  const items = random.shuffle([...q.mean.keys()]);
  const [firsts, seconds] = [new Uint32Array((n * (n - 1)) / 2), new Uint32Array((n * (n - 1)) / 2)];
  for (let a = 0, k = 0; a < n; a++) for (let b = 0; b < a; b++, k++) [firsts[k], seconds[k]] = [items[a], items[b]];
  const gapAt = (k: number): [number, number] => gapOf(q, firsts[k], seconds[k]);
  const roughGain = (k: number): number => {
    const [gap, spread] = gapAt(k);
    return Math.log1p(spread / Math.PI) * normalDensity(gap / Math.sqrt(3 + spread));
  };
  const pairs =
    firsts.length > SHORTLIST
      ? largest(
          Float64Array.from(firsts, (_, k) => roughGain(k)),
          SHORTLIST,
        )
      : [...firsts.keys()];
  const gainOf =
    criterion === 'information'
      ? (k: number): number => informationGain(gapAt(k)[0] * Math.SQRT1_2, gapAt(k)[1] / 2)
      : knowledgeGradient(q, firsts, seconds);
  const candidates = random.shuffle(pairs).map((k) => {
    const [gap, spread] = gapAt(k);
    const [first, second] = gap >= 0 ? [firsts[k], seconds[k]] : [seconds[k], firsts[k]];
    return {
      first,
      second,
      gain: Number(gainOf(k).toPrecision(DIGITS)),
      probability: normalCdf(Math.abs(gap) / Math.sqrt(2 + spread)),
    };
  });
  return candidates.sort((a, b) => b.gain - a.gain).slice(0, count);
}
