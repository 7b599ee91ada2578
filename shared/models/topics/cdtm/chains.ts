// The shape of the chains: words and knots come and go.

import { sum } from '../../../math/shares.js';
import { sharedZeros, type Tensor, withBlankColumn, withRows } from '../../../memory/tensors.js';
import type { Newborn } from '../living/births.js';
import { countScale, effectiveTokens, emptyKnot, type Knot, type State, sizesOf, timelineOf } from './state.js';
import { spareKnot } from './timeline.js';

/** A stream admits a few words at a time; spare rows save copying every chain for each. */
const STREAM_HEADROOM = 1.25;

function markReshaped({ meta }: State): void {
  meta.reshaped = true;
  meta.revision++;
}

/** Makes room for `rows` words and `slots` knots. New cells have no counts and do not drift. */
export function reserve(state: State, rows: number, slots: number): void {
  const { tensors } = state;
  const [oldRows, oldSlots, topics] = tensors.knotCounts.shape;
  if (rows <= oldRows && slots <= oldSlots) return;
  const shape = [Math.max(rows, oldRows), Math.max(slots, oldSlots), topics];
  const enlarged = ({ data }: Tensor<Float32Array>, blank: number): Tensor<Float32Array> => {
    const copy = sharedZeros(Float32Array, ...shape);
    if (blank !== 0) copy.data.fill(blank);
    const width = oldSlots * topics;
    for (let w = 0; w < oldRows; w++) copy.data.set(data.subarray(w * width, (w + 1) * width), w * shape[1] * topics);
    return copy;
  };
  tensors.knotCounts = enlarged(tensors.knotCounts, 0);
  tensors.factors = enlarged(tensors.factors, 1);
  tensors.knotTotals = withRows(tensors.knotTotals, shape[1]);
  tensors.norms = withRows(tensors.norms, shape[1]);
  markReshaped(state);
}

/** Follows the static topics' vocabulary. */
export function growChains(state: State, reused: number[]): void {
  const { terms, slots, topics } = sizesOf(state);
  if (terms > state.tensors.knotCounts.shape[0]) {
    reserve(state, state.meta.open ? Math.ceil(terms * STREAM_HEADROOM) : terms, slots);
  }
  const { knotCounts, knotTotals, factors } = state.tensors;
  const width = slots * topics;
  for (const w of reused) {
    for (let i = 0; i < width; i++)
      knotTotals.data[i] = Math.max(0, knotTotals.data[i] - knotCounts.data[w * width + i]);
    knotCounts.data.fill(0, w * width, (w + 1) * width);
    factors.data.fill(1, w * width, (w + 1) * width);
  }
  if (reused.length > 0) markReshaped(state);
  state.meta.reshaped = true;
}

type Chains = Float32Array | Float64Array;

/** Visits the [S, K] block of every word, and those of the sums over words. */
function eachBlock(state: State, kind: 'counts' | 'factors', visit: (data: Chains, start: number) => void): void {
  const { terms, slots, topics } = sizesOf(state);
  const { knotCounts, knotTotals, factors, norms } = state.tensors;
  const [words, sums] = kind === 'counts' ? [knotCounts, knotTotals] : [factors, norms];
  for (let w = 0; w < terms; w++) visit(words.data, w * slots * topics);
  visit(sums.data, 0);
}

/** Sets knot j's counts to its own plus `share` of knot `from`'s, and its clock as if they had come in one batch. */
function restartKnot(state: State, j: number, from: number, share: number): void {
  const { knots } = state.meta;
  const { topics } = sizesOf(state);
  const mass = effectiveTokens(knots[j]) + share * effectiveTokens(knots[from]);
  const [own, other] = [mass * countScale(knots[j]), mass * share * countScale(knots[from])];
  eachBlock(state, 'counts', (data, start) => {
    const [to, source] = [start + j * topics, start + from * topics];
    for (let k = 0; k < topics; k++) data[to + k] = own * data[to + k] + other * data[source + k];
  });
  const clock: Partial<Knot> = { seen: mass, weight: mass ** 2, squaredWeight: mass ** 3 };
  Object.assign(knots[j], clock, { tokens: knots[j].tokens + share * knots[from].tokens });
  knots[j].inherited ||= share > 0 && knots[from].inherited;
}

/** Makes every knot's counts weigh as much as new text will, however many passes made them. */
export function inheritKnots(state: State): void {
  for (const [j, knot] of state.meta.knots.entries()) {
    restartKnot(state, j, j, 0);
    knot.inherited = knot.seen > 0;
  }
}

/** Shares an inner knot's counts between its neighbours: just what the coarser grid would have collected. */
export function dropKnot(state: State, j: number): void {
  const { knots } = state.meta;
  const { topics } = sizesOf(state);
  const fraction = (knots[j].time - knots[j - 1].time) / (knots[j + 1].time - knots[j - 1].time);
  restartKnot(state, j - 1, j, 1 - fraction);
  restartKnot(state, j + 1, j, fraction);
  const close = (data: Chains, start: number): void =>
    void data.copyWithin(start + j * topics, start + (j + 1) * topics, start + knots.length * topics);
  eachBlock(state, 'counts', close);
  eachBlock(state, 'factors', close);
  knots.splice(j, 1);
  markReshaped(state);
}

/** Adds a knot before the first or after the last, with its neighbour's drift. At the budget, an inner one goes. */
export function extendTimeline(state: State, time: number): void {
  const { knots } = state.meta;
  const { slots, topics } = sizesOf(state);
  if (knots.length === slots) dropKnot(state, spareKnot(timelineOf(state).times));
  const j = time < knots[0].time ? 0 : knots.length;
  const shift = (data: Chains, start: number): void => {
    const from = start + Math.max(0, j - 1) * topics;
    data.copyWithin(from + topics, from, start + knots.length * topics);
  };
  eachBlock(state, 'factors', shift);
  eachBlock(state, 'counts', (data, start) => {
    shift(data, start);
    data.fill(0, start + j * topics, start + (j + 1) * topics);
  });
  knots.splice(j, 0, emptyKnot(time));
  markReshaped(state);
}

/** A newborn topic does not drift yet. Its counts enter the knot nearest to its documents, as one batch. */
export function adoptChains(state: State, { topic, keys, counts, time }: Newborn): void {
  const { meta, tensors } = state;
  tensors.knotCounts = withBlankColumn(tensors.knotCounts, topic);
  tensors.knotTotals = withBlankColumn(tensors.knotTotals, topic);
  tensors.factors = withBlankColumn(tensors.factors, topic, 1);
  tensors.norms = withBlankColumn(tensors.norms, topic, 1);
  const { slots, topics } = sizesOf(state);
  const distances = meta.knots.map((knot) => Math.abs(knot.time - time));
  const j = Math.max(0, distances.indexOf(Math.min(...distances)));
  const [knot, mass] = [meta.knots[j], sum(counts)];
  knot.tokens += mass;
  knot.seen += mass;
  knot.weight += knot.seen * mass;
  knot.squaredWeight += knot.seen ** 2 * mass;
  for (const [i, w] of keys.entries())
    tensors.knotCounts.data[(w * slots + j) * topics + topic] = knot.seen * counts[i];
  tensors.knotTotals.data[j * topics + topic] = knot.seen * mass;
  markReshaped(state);
}
