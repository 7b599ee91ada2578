// A trained model's topics and shares over time.
import { normalised } from '../../../math/shares.js';
import type { JsonObject } from '../../../memory/tensors.js';
import type { Table, TopicView, Trained } from '../../model.js';
import { viewWords } from '../word-counts.js';
import { sharesAt } from './infer.js';
import type { Options } from './options.js';
import { isoTime } from './results.js';
import { snapshotOf } from './snapshot.js';
import { type State, sizesOf, timelineOf } from './state.js';
import { hatsAt } from './timeline.js';

function shareRows(state: State, times: number[]): Float64Array[] {
  const { topics } = sizesOf(state);
  const shares = sharesAt(snapshotOf(state), hatsAt(timelineOf(state), times));
  return times.map((_, t) => normalised(shares.subarray(t * topics, (t + 1) * topics)));
}

export function topicsAt({ state }: Trained<Options, State>, time?: number): TopicView {
  const view = viewWords(state);
  if (time === undefined) return view;
  const [shares] = shareRows(state, [time]);
  if (state.meta.prior.variance === 0) return { ...view, shares };
  const { terms, slots, topics } = sizesOf(state);
  const { factors, norms } = state.tensors;
  const { hatKnots, hatWeights } = hatsAt(timelineOf(state), [time]);
  const [lower, upper] = hatKnots;
  const [before, after] = hatWeights;
  const rest = Math.max(0, 1 - before - after);
  const totals = new Float64Array(topics);
  for (let w = 0; w < terms; w++) {
    for (let k = 0, chains = w * slots * topics; k < topics; k++) {
      const [a, b] = [lower * topics + k, upper * topics + k];
      view.words[w * topics + k] *=
        rest + before * norms.data[a] * factors.data[chains + a] + after * norms.data[b] * factors.data[chains + b];
      totals[k] += view.words[w * topics + k];
    }
  }
  for (let i = 0; i < view.words.length; i++) view.words[i] /= totals[i % topics];
  return { ...view, shares };
}

/** Each topic's share of the text at the given times, or at the knots with the tokens that each stands for. */
export function sharesTable({ state }: Trained<Options, State>, at: number[]): Table {
  const times = at.length > 0 ? at : timelineOf(state).times;
  const shares = shareRows(state, times);
  const tokens = state.meta.knots.map((knot) => knot.tokens);
  return {
    columns: [
      { name: 'time', kind: 'time', values: times },
      ...(at.length > 0 ? [] : [{ name: 'tokens', kind: 'number' as const, values: tokens }]),
      ...Array.from(shares[0], (_, k) => ({
        name: `topic_${k}`,
        kind: 'number' as const,
        values: shares.map((row) => row[k]),
      })),
    ],
  };
}

export function describe({ state, options }: Trained<Options, State>): JsonObject {
  const { knots, prior, strength } = state.meta;
  return {
    topics: options.topics,
    priorStrength: strength,
    knots: knots.length,
    firstTime: isoTime(knots[0].time),
    lastTime: isoTime(knots[knots.length - 1].time),
    drift: prior.variance,
    driftLength: prior.length,
  };
}
