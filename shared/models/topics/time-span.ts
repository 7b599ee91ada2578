// The span of a corpus's dates.

/** At most this share of the dates at each end can be set aside as absurd. */
const ABSURD_SHARE = 0.01;
/** A date is absurd if it lies this many times the length of the others' span beyond them. */
const ABSURD_SPANS = 5;

/** The first and last time, less a few that lie absurdly far from the rest. Undefined if there is no time. */
export function ordinarySpan(times: Float64Array): { first: number; last: number } | undefined {
  const sorted = times.filter(Number.isFinite).sort();
  if (sorted.length === 0) return undefined;
  const spare = sorted.length < 5 ? 0 : Math.ceil(sorted.length * ABSURD_SHARE);
  let [low, high] = [spare, sorted.length - 1 - spare];
  const reach = (): number => ABSURD_SPANS * (sorted[high] - sorted[low]);
  while (low > 0 && sorted[low] - sorted[low - 1] <= reach()) low--;
  while (high < sorted.length - 1 && sorted[high + 1] - sorted[high] <= reach()) high++;
  return { first: sorted[low], last: sorted[high] };
}
