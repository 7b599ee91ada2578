// The `coefficients` and `groups` tables.
import type { Lexicon } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { normalCdf } from '../../math/normal.js';
import type { Table } from '../model.js';
import type { Gaussian } from './design.js';
import { describeColumns, type Features } from './features.js';
import { variancesOf } from './gaussian.js';
import { gaussianAt, hierarchyOf, type Posterior, slabsOf } from './posterior.js';
import { FIRST_GROUP_SLOT } from './state.js';

/** Intervals leave this much out at each end; a normal one reaches this many deviations. */
const TAIL = 0.025;
const REACH = 1.959963984540054;
const BISECTIONS = 40;

type Column = Table['columns'][number];

export function numberColumns(named: Record<string, ArrayLike<number> | undefined>, order: number[]): Column[] {
  return Object.entries(named).flatMap(([name, values]) =>
    values ? [{ name, kind: 'number' as const, values: Float64Array.from(order, (j) => values[j]) }] : [],
  );
}

export function intervalsOf(q: Gaussian): Record<'mean' | 'sd' | 'lower' | 'upper', Float64Array> {
  const sd = variancesOf(q).map(Math.sqrt);
  const end = (sign: number): Float64Array => q.mean.map((mean, j) => mean + sign * REACH * sd[j]);
  return { mean: q.mean, sd, lower: end(-1), upper: end(1) };
}

/** The lower end of the interval of γ N(μ, σ²) + (1 − γ) δ₀. */
function lowerEnd(mu: number, sigma: number, gamma: number): number {
  const belowZero = gamma * normalCdf(-mu / sigma);
  if (belowZero < TAIL && belowZero + 1 - gamma >= TAIL) return 0;
  const wanted = (belowZero >= TAIL ? TAIL : TAIL - (1 - gamma)) / gamma;
  let [low, high] = [-10, 10];
  for (let i = 0; i < BISECTIONS; i++) {
    const middle = (low + high) / 2;
    [low, high] = normalCdf(middle) < wanted ? [middle, high] : [low, middle];
  }
  return mu + sigma * low;
}

function figuresOf(
  posterior: Posterior,
): ReturnType<typeof intervalsOf> & { inclusion?: Float64Array; groupSd?: Float64Array } {
  const { prior } = posterior.meta;
  if (prior === 'gaussian') return intervalsOf(gaussianAt(posterior.tensors));
  if (prior === 'hierarchical') {
    const { population, uncertainty } = hierarchyOf(posterior);
    return { ...intervalsOf({ mean: population.mean, covariance: uncertainty }), groupSd: intervalsOf(population).sd };
  }
  const { mu, sigma, gamma, ...moments } = slabsOf(posterior);
  const end = (sign: number): Float64Array => mu.map((mean, j) => sign * lowerEnd(sign * mean, sigma[j], gamma[j]) + 0);
  return { ...intervalsOf(moments), lower: end(1), upper: end(-1), inclusion: gamma };
}

/** The intercept, and then the surest: by the mean in deviations, and those left out by their chance of inclusion. */
export function coefficientsTable(posterior: Posterior, features: Features, lexicon: Lexicon): Table {
  const { names, units } = describeColumns(features, lexicon);
  const figures = figuresOf(posterior);
  const { mean, sd, inclusion } = figures;
  const weight = mean.map((x, j) => (inclusion && inclusion[j] <= 0.5 ? inclusion[j] - 1 : Math.abs(x) / sd[j]));
  if (features.meta.intercept) weight[0] = Infinity;
  const order = [...names.keys()].filter((j) => names[j] !== '').sort((a, b) => weight[b] - weight[a] || a - b);
  const feature: Column = { name: 'feature', kind: 'text', values: order.map((j) => names[j]) };
  return { columns: [feature, ...numberColumns({ ...figures, unit: units }, order)] };
}

/** A row for each group and feature. */
export function groupsTable(posterior: Posterior, features: Features, lexicon: Lexicon): Table {
  if (posterior.meta.prior !== 'hierarchical')
    throw new InputError('This model has no groups. Train it with --hierarchical.');
  const { names } = describeColumns(features, lexicon);
  const order = [...names.keys()].filter((j) => names[j] !== '');
  const { authors } = lexicon;
  const groups = [...authors.keys()].filter(
    (g) => authors[g] !== '' && FIRST_GROUP_SLOT + g < posterior.tensors.means.shape[0],
  );
  const intervals = groups.map((g) => intervalsOf(gaussianAt(posterior.tensors, FIRST_GROUP_SLOT + g)));
  return {
    columns: [
      { name: 'group', kind: 'text', values: groups.flatMap((g) => order.map(() => authors[g])) },
      { name: 'feature', kind: 'text', values: groups.flatMap(() => order.map((j) => names[j])) },
      ...(['mean', 'sd', 'lower', 'upper'] as const).map((name) => ({
        name,
        kind: 'number' as const,
        values: intervals.flatMap((own) => order.map((j) => own[name][j])),
      })),
    ],
  };
}
