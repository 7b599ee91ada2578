// Lets the words of an endless stream earn a coefficient. The posterior has a fixed number of columns, so each word
// without one is watched by Rao's score test, and takes a free column or that of a word which tells much less.
import type { Arena } from '../../memory/arena.js';
import { type Tensor, withRows, zeros } from '../../memory/tensors.js';
import { compactKeys, type KeyedStatistic } from '../statistics.js';
import { marginsOf, packedLength, type SparseDesign } from './design.js';
import { featuresOf } from './features.js';
import { variancesOf } from './gaussian.js';
import { type Batches, gaussianAt, type Moments, slabsOf, solve } from './posterior.js';
import { type Link, sigmoid } from './rules.js';
import type { LinearState } from './state.js';

/** A newcomer's z must pass the weakest column's by this factor and this margin, or chance would swap them for ever. */
const DISPLACEMENT = { factor: 1.5, margin: 1 };
/** Of the columns, in one step: words that explain the same rows should not all come at once. */
const MOST_SWAPPED = 0.1;
/** Φ(f) is close to the sigmoid of this many f. */
const PROBIT_SLOPE = 1.7;

type Doubles = Tensor<Float64Array>;

interface Watch {
  /** [V, 2]: for a word with no column, Σ x (y − p) and Σ x² p (1 − p). */
  candidates: Doubles;
  /** [p, 3]: for a column, the features' revision at which its word came, and that word's z and information then. */
  arrivals: Doubles;
}

/** It is no part of a snapshot, and begins at the first step of an endless stream. */
function watchOf({ meta, tensors }: LinearState): Watch {
  const held = tensors as Partial<Watch>;
  const words = meta.features.encoder.width;
  if (held.candidates?.shape[0] !== words)
    held.candidates = withRows(held.candidates ?? zeros(Float64Array, 0, 2), words);
  held.arrivals ??= zeros(Float64Array, meta.features.width, 3);
  return held as Watch;
}

/** The score test's sums. `all` has every word of the rows in `picks`, which are those of `batches`, slot by slot. */
export function sumCandidates(
  all: SparseDesign,
  fit: { columns: ArrayLike<number>; moments: Moments; link: Link; batches: Batches; picks: Map<number, number[]> },
  arena: Arena,
): KeyedStatistic<Float64Array> {
  const { keys, places } = compactKeys(all.columns as Uint32Array, arena);
  const data = arena.zeros(Float64Array, 2 * keys.length);
  for (const [slot, { design, labels, weights }] of fit.batches) {
    const { m } = marginsOf(design, {
      mean: gaussianAt(fit.moments, slot).mean,
      covariance: new Float64Array(design.width),
    });
    for (const [k, row] of (fit.picks.get(slot) ?? []).entries()) {
      const p = sigmoid(fit.link === 'probit' ? PROBIT_SLOPE * m[k] : m[k]);
      for (let at = all.offsets[row]; at < all.offsets[row + 1]; at++) {
        if (fit.columns[keys[places[at]]] >= 0) continue;
        data[2 * places[at]] += weights[k] * all.values[at] * (labels[k] - p);
        data[2 * places[at] + 1] += weights[k] * all.values[at] ** 2 * p * (1 - p);
      }
    }
  }
  return { keys, width: 2, data };
}

/** Takes a column out of each row of sums, as if its word had been in no document. */
function clearColumn(sums: Float64Array | Float32Array, rowLength: number, width: number, j: number): void {
  for (let start = 0; start < sums.length; start += rowLength) {
    sums.fill(0, start + packedLength(j), start + packedLength(j + 1));
    for (let k = j + 1; k < width; k++) sums[start + packedLength(k) + j] = 0;
    sums[start + packedLength(width) + j] = 0;
  }
}

/** Sums from an older snapshot know some columns by their former words. */
export function dropFormerWords(state: LinearState, sites: KeyedStatistic, revision: number): void {
  const { width } = state.meta.features;
  const { data } = watchOf(state).arrivals;
  for (let j = 0; j < width; j++)
    if (data[3 * j] > revision) clearColumn(sites.data as Float64Array, sites.width, width, j);
}

export function forgetCandidates(state: LinearState, terms: number[]): void {
  const { data } = watchOf(state).candidates;
  for (const term of terms) data.fill(0, 2 * term, 2 * term + 2);
}

/** |mean| / sd by column. A newcomer keeps the z that it came with, until it has seen as much as it had then. */
function strengthsOf(state: LinearState, { arrivals }: Watch): Float64Array {
  const { means, sums } = state.tensors;
  const [slots, width] = means.shape;
  const [strengths, seen] = [new Float64Array(width), new Float64Array(width)];
  for (let slot = 0; slot < slots; slot++) {
    const slabs = typeof state.meta.prior === 'object' ? slabsOf(state) : undefined;
    const q = gaussianAt(state.tensors, slot);
    const [centres, spreads] = slabs ? [slabs.mu, slabs.sigma] : [q.mean, variancesOf(q).map(Math.sqrt)];
    for (let j = 0; j < width; j++) {
      strengths[j] = Math.max(strengths[j], Math.abs(centres[j]) / spreads[j] || 0);
      seen[j] += sums.data[slot * sums.shape[1] + packedLength(j) + j];
    }
  }
  return strengths.map((z, j) => (seen[j] < arrivals.data[3 * j + 2] ? Math.max(z, arrivals.data[3 * j + 1]) : z));
}

/** `keep` is the weight left to earlier sums: their residuals are those of a model that knew less. */
export function admitWords(state: LinearState, fresh: KeyedStatistic, keep: number): void {
  const watch = watchOf(state);
  const [candidates, arrivals] = [watch.candidates.data, watch.arrivals.data];
  const { meta, tensors } = featuresOf(state);
  const columns = tensors.columns.data;
  for (let at = 0; at < candidates.length; at++) candidates[at] *= keep;
  const precision = state.tensors.scales.data[meta.width - 1] ** -2;
  const ranked: { term: number; z: number }[] = [];
  for (const [i, term] of fresh.keys.entries()) {
    if (columns[term] !== -1) continue;
    candidates[2 * term] += fresh.data[2 * i];
    candidates[2 * term + 1] += fresh.data[2 * i + 1];
    ranked.push({ term, z: Math.abs(candidates[2 * term]) / Math.sqrt(candidates[2 * term + 1] + precision) });
  }
  ranked.sort((a, b) => b.z - a.z || a.term - b.term);

  const holders = new Int32Array(meta.width).fill(-1);
  for (const [term, j] of columns.entries()) if (j >= 0) holders[j] = term;
  const strengths = strengthsOf(state, watch).map((z, j) => (holders[j] < 0 ? -Infinity : z));
  const weakest = [...holders.keys()].slice(1).sort((a, b) => strengths[a] - strengths[b] || a - b);
  let [admitted, swapsLeft] = [0, Math.ceil(MOST_SWAPPED * meta.width)];
  for (const { term, z } of ranked.slice(0, weakest.length)) {
    const j = weakest[admitted];
    if (z <= DISPLACEMENT.factor * strengths[j] + DISPLACEMENT.margin || (holders[j] >= 0 && swapsLeft-- === 0)) break;
    if (holders[j] >= 0) columns[holders[j]] = -1;
    columns[term] = j;
    arrivals.set([meta.revision + 1, z, candidates[2 * term + 1]], 3 * j);
    candidates.fill(0, 2 * term, 2 * term + 2);
    const { sums, means } = state.tensors;
    clearColumn(sums.data, sums.shape[1], meta.width, j);
    for (let at = j; at < means.data.length; at += meta.width) means.data[at] = 0;
    admitted++;
  }
  meta.dropped = (columns as Int32Array).reduce((count, j) => count + Number(j < 0), 0);
  if (admitted === 0) return;
  meta.revision++;
  solve(state);
}
