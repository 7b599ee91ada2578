// The span of a corpus's dates.

/** A date is absurd if it lies this many times the length of the others' span beyond them. */
const ABSURD_SPANS = 5;
const DECADE_MS = 3.156e11;
/** At each end, a tenth of the dates can be set aside if they are also a decade off, and then a hundredth of any. */
const TRIMS = [
  { share: 0.1, leastGapMs: DECADE_MS },
  { share: 0.01, leastGapMs: 0 },
];

function trim(sorted: Float64Array, { share, leastGapMs }: (typeof TRIMS)[number]): Float64Array {
  const spare = sorted.length < 5 ? 0 : Math.ceil(sorted.length * share);
  let [low, high] = [spare, sorted.length - 1 - spare];
  const reach = (): number => Math.max(leastGapMs, ABSURD_SPANS * (sorted[high] - sorted[low]));
  while (low > 0 && sorted[low] - sorted[low - 1] <= reach()) low--;
  while (high < sorted.length - 1 && sorted[high + 1] - sorted[high] <= reach()) high++;
  return sorted.subarray(low, high + 1);
}

export interface Span {
  first: number;
  last: number;
}

/** The first and last time, less a few that lie absurdly far from the rest. Undefined if there is no time. */
export function ordinarySpan(times: Float64Array): Span | undefined {
  const sorted = TRIMS.reduce(trim, times.filter(Number.isFinite).sort());
  return sorted.length === 0 ? undefined : { first: sorted[0], last: sorted[sorted.length - 1] };
}
