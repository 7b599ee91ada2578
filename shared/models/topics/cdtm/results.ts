// What `score` and `evaluate` report.

import { type Rows, selectRows } from '../../../corpus/rows.js';
import { shownShares, sum } from '../../../math/shares.js';
import type { JsonObject } from '../../../memory/tensors.js';
import type { Trained } from '../../model.js';
import type { KeyedStatistic, Statistics } from '../../statistics.js';
import { leadingWords, measureTopics, summariseTopics } from '../quality.js';
import { candidateDates, dateRows, quantileOf } from './dating.js';
import { completeDocuments, inferTopics } from './infer.js';
import { sumByKey } from './local-step.js';
import type { Options } from './options.js';
import type { Snapshot, State } from './state.js';
import { dateBin } from './timeline.js';

const DAY_MS = 86_400_000;

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}

function rowsWhere(rows: Rows, holds: (time: number) => boolean): number[] {
  return Array.from(rows.times.keys()).filter((d) => holds(rows.times[d]));
}

/** A row without a time is scored under the static topics, and dated. */
export function score(snapshot: Snapshot, rows: Rows, options: Options): JsonObject[] {
  const { shares } = inferTopics(snapshot, rows);
  const results = Array.from(
    { length: rows.count },
    (_, d): JsonObject => ({ topics: shownShares(shares, d, options.topics) }),
  );
  const undated = rowsWhere(rows, Number.isNaN);
  if (undated.length === 0) return results;
  for (const [i, dating] of dateRows(snapshot, selectRows(rows, undated)).entries()) {
    results[undated[i]].dating = Object.fromEntries(
      Object.entries(dating).map(([name, time]) => [name, isoTime(time)]),
    );
  }
  return results;
}

/** Documents; absolute errors of the median, flat, hierarchical and constant dates; hits; interval lengths. */
function measureDating(snapshot: Snapshot, all: Rows): Float64Array {
  const rows = selectRows(all, rowsWhere(all, Number.isFinite));
  const dates = candidateDates(snapshot);
  const middle =
    dates[
      quantileOf(
        dates.map(({ documents }) => documents),
        0.5,
      )
    ].time;
  const sums = new Float64Array(7);
  for (const [d, { time, flat, hierarchical, earliest, latest }] of dateRows(snapshot, rows).entries()) {
    const truth = rows.times[d];
    const errors = [time, flat, hierarchical, middle].map((guess) => Math.abs(guess - truth));
    const terms = [1, ...errors, Number(earliest <= truth && truth <= latest), latest - earliest];
    for (const [i, term] of terms.entries()) sums[i] += term;
  }
  return sums;
}

function summariseDating([documents, ...sums]: number[]): JsonObject | null {
  if (documents === 0) return null;
  const [median, flat, hierarchical, baseline, , interval] = sums.map((total) => total / documents / DAY_MS);
  return {
    errorDays: median,
    flatErrorDays: flat,
    hierarchicalErrorDays: hierarchical,
    baselineErrorDays: baseline,
    intervalDays: interval,
    intervalCoverage: sums[4] / documents,
  };
}

export function measure(snapshot: Snapshot, rows: Rows, options: Options): Statistics {
  const { times } = snapshot.meta;
  const last = times[times.length - 1];
  const { total, hidden, logProbabilities } = completeDocuments(snapshot, rows);
  const later = rowsWhere(rows, (time) => time > last);
  const horizons = Uint32Array.from(later, (d) => dateBin(times, rows.times[d]));
  return {
    ...measureTopics(total, leadingWords(snapshot.tensors.wordCounts.data, options.topics), rows),
    dating: { data: measureDating(snapshot, rows) },
    forecast: sumByKey(horizons, 4, (into, start, i) => {
      const d = later[i];
      into[start]++;
      into[start + 1] += rows.times[d] - last;
      into[start + 2] += logProbabilities[d];
      into[start + 3] += sum(hidden.counts.subarray(hidden.termOffsets[d], hidden.termOffsets[d + 1]));
    }),
  };
}

/** Documents dated after the timeline, grouped by how far after. The first group is the next time point. */
function summariseForecast({ keys, data, width }: KeyedStatistic, last: number): JsonObject[] {
  const nearestFirst = Array.from(keys.keys()).sort((a, b) => keys[a] - keys[b]);
  return nearestFirst.flatMap((i) => {
    const [documents, ahead, logProbability, tokens] = data.subarray(i * width, (i + 1) * width);
    const time = isoTime(Math.round(last + ahead / documents));
    return tokens > 0 ? [{ time, documents, perplexity: Math.exp(-logProbability / tokens) }] : [];
  });
}

export function summarise(sums: Statistics, { state, lexicon }: Trained<Options, State>): JsonObject {
  const { knots } = state.meta;
  const forecast = summariseForecast(sums.forecast as KeyedStatistic, knots[knots.length - 1].time);
  return {
    ...summariseTopics(sums, lexicon.terms.length),
    dating: summariseDating(Array.from(sums.dating.data)),
    nextTimePerplexity: forecast[0]?.perplexity ?? null,
    forecast,
  };
}
