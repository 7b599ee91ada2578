// Dates off a model's timeline: which of them it should grow to, and which are strays, such as 1970 for "unknown".
// Far dates are believed by a CUSUM test (Page 1954): their number must run ahead of a fixed share of the stream.
import type { Span } from './time-span.js';

export interface DateCount {
  time: number;
  documents: number;
}

export type StrayMeta = {
  /** For each cluster of dates off the timeline: a time, and the documents by which it is ahead of that share. */
  strays: [time: number, excess: number][];
  /** All documents whose date was not believed, and the last such date. */
  strayed?: { documents: number; time: number };
};

/** A trickle below this share of the new documents never adds up, however long it lasts. */
const TRICKLE_SHARE = 0.2;
/** The excess that convinces: of a date within reach on a stream, where two in a row do, and of one beyond. */
const CONVINCING = { withinReach: 1.5, beyond: 12 };
/** Dates on one side, whose distances differ by less than this factor, vouch for each other. */
const CLUSTER_FACTOR = 2;
const CLUSTERS_REMEMBERED = 32;

export interface Credence {
  span: Span;
  /** This near to the timeline a date is believed at once. */
  nearMs: number;
  /** And this near, in lengths of the timeline, in a finite corpus. On a stream, random dates would so creep outward. */
  reach: number;
  endless: boolean;
}

/** The times that the timeline should reach, nearest first. `dates` and `rows` are of documents seen for the first time. */
export function believeDates(meta: StrayMeta, dates: DateCount[], rows: number, credence: Credence): number[] {
  let { first, last } = credence.span;
  const offsetOf = (time: number): number => (time < first ? time - first : Math.max(0, time - last));
  const distanceOf = ({ time }: DateCount): number => Math.abs(offsetOf(time));
  const fresh = dates.filter((date) => distanceOf(date) > 0).sort((a, b) => distanceOf(a) - distanceOf(b));
  const all = [...meta.strays.map(([time, documents]) => ({ time, documents })), ...fresh];
  const clusterOf = ({ time }: DateCount, among: DateCount[]): DateCount[] =>
    among.filter((other) => Math.abs(Math.log(offsetOf(other.time) / offsetOf(time))) <= Math.log(CLUSTER_FACTOR));
  const excessOf = (cluster: DateCount[]): number =>
    cluster.reduce((sum, { documents }) => sum + documents, -TRICKLE_SHARE * rows);
  const believed: number[] = [];
  for (const date of fresh) {
    const distance = distanceOf(date);
    const isWithinReach = distance <= credence.reach * (last - first);
    const isNear = distance <= credence.nearMs || (isWithinReach && !credence.endless);
    if (!isNear && excessOf(clusterOf(date, all)) < CONVINCING[isWithinReach ? 'withinReach' : 'beyond']) continue;
    believed.push(date.time);
    [first, last] = [Math.min(first, date.time), Math.max(last, date.time)];
  }
  noteStrays(
    meta,
    fresh.filter((date) => distanceOf(date) > 0),
  );
  meta.strays = [];
  for (let left = all.filter((date) => distanceOf(date) > 0); left.length > 0; ) {
    const cluster = new Set(clusterOf(left[0], left));
    const excess = excessOf([...cluster]);
    if (excess > 0 && meta.strays.length < CLUSTERS_REMEMBERED) meta.strays.push([left[0].time, excess]);
    left = left.filter((date) => !cluster.has(date));
  }
  return believed;
}

export function noteStrays(meta: StrayMeta, dates: DateCount[]): void {
  for (const { time, documents } of dates)
    meta.strayed = { documents: (meta.strayed?.documents ?? 0) + documents, time };
}

export function strayWarnings({ strayed }: StrayMeta): string[] {
  if (!strayed) return [];
  const example = new Date(strayed.time).toJSON()?.slice(0, -14);
  return [
    `${Math.round(strayed.documents)} documents have stray dates, far from the rest (one is near ${example}). The timeline was not stretched to them.`,
  ];
}
