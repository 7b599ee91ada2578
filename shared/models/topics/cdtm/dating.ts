// Time-stamp prediction (Wang, Blei & Heckerman 2008, section 4.2), with a posterior over the calendar's dates.
import type { Rows } from '../../../corpus/rows.js';
import { driftKernels } from '../../../kernels/drift/index.js';
import { softmax, sum } from '../../../math/shares.js';
import type { DateCount } from '../stray-dates.js';
import { shardOf } from '../word-counts.js';
import { datesOf } from './calendar.js';
import { inferTopics, priorsAt } from './infer.js';
import { driftOf } from './local-step.js';
import type { Snapshot } from './state.js';
import { hatsAt } from './timeline.js';

const INTERVAL_MASS = 0.9;
/** A document's words are not independent witnesses: n of them count as n/√(1 + n/this), or intervals are too short. */
const INDEPENDENT_TOKENS = 3;

/** In milliseconds since 1970. */
export interface Dating {
  /** The posterior median, and the ends of the central interval. */
  time: number;
  earliest: number;
  latest: number;
  /** The date that fits best, by trying all of them and by a coarse search and then a fine one. */
  flat: number;
  hierarchical: number;
}

/** The dates that a document can be given, and their documents in training. */
export function candidateDates({ meta, tensors }: Snapshot): DateCount[] {
  const dates = datesOf(tensors.calendar);
  return dates.length > 0 ? dates : meta.times.map((time) => ({ time, documents: 1 }));
}

export function quantileOf(weights: ArrayLike<number>, share: number): number {
  let left = share * sum(weights);
  for (let i = 0; i < weights.length - 1; i++) {
    left -= weights[i];
    if (left < 0) return i;
  }
  return weights.length - 1;
}

function bestOf(scores: Float64Array, from: number, to: number, stride: number): number {
  let best = Math.max(0, from);
  for (let t = best; t < Math.min(to, scores.length); t += stride) if (scores[t] > scores[best]) best = t;
  return best;
}

function dateOf(scores: Float64Array, tokens: number, dates: DateCount[]): Dating {
  const stride = Math.ceil(Math.sqrt(dates.length));
  const coarse = bestOf(scores, Math.floor((stride - 1) / 2), dates.length, stride);
  const trust = 1 / Math.sqrt(1 + tokens / INDEPENDENT_TOKENS);
  const posterior = softmax(scores.map((score, t) => trust * score + Math.log(dates[t].documents)));
  const timeAt = (t: number): number => Math.round(dates[t].time);
  return {
    time: timeAt(quantileOf(posterior, 0.5)),
    earliest: timeAt(quantileOf(posterior, (1 - INTERVAL_MASS) / 2)),
    latest: timeAt(quantileOf(posterior, (1 + INTERVAL_MASS) / 2)),
    flat: timeAt(bestOf(scores, 0, dates.length, 1)),
    hierarchical: timeAt(bestOf(scores, coarse - stride + 1, coarse + stride, 1)),
  };
}

/** Dates each row from its words alone: by how its topics were worded at each time, and how common they were. */
export function dateRows(snapshot: Snapshot, rows: Rows): Dating[] {
  const topics = snapshot.tensors.shares.shape[1];
  const dates = candidateDates(snapshot);
  const hats = hatsAt(
    snapshot.meta,
    dates.map(({ time }) => time),
  );
  const { counts, shares } = inferTopics(snapshot, { ...rows, times: rows.times.map(() => Number.NaN) });
  const wording = new Float32Array(rows.count * dates.length);
  const common = { ...shardOf(snapshot, rows), ...driftOf(snapshot), ...hats };
  driftKernels().scoreTimes({ ...common, times: dates.length, shares: Float32Array.from(shares), out: wording });
  const logPriors = priorsAt(snapshot, hats).map(Math.log);
  return Array.from({ length: rows.count }, (_, d) => {
    const own = counts.subarray(d * topics, (d + 1) * topics);
    // Under a Dirichlet prior, n tokens of a topic tell about as much of its prior share as log(1 + n) draws.
    const draws = own.map(Math.log1p);
    const scores = Float64Array.from(wording.subarray(d * dates.length, (d + 1) * dates.length));
    for (let t = 0; t < dates.length; t++)
      for (let k = 0; k < topics; k++) scores[t] += draws[k] * logPriors[t * topics + k];
    return dateOf(scores, sum(own), dates);
  });
}
