// When the documents were written: a histogram whose bins follow the data (Ben-Haim & Tom-Tov 2010).
import type { Tensor } from '../../../memory/tensors.js';
import type { DateCount } from '../stray-dates.js';

/** The candidate times of dating. Up to this many distinct dates are kept exactly. */
const CALENDAR_DATES = 256;

export function datesOf({ data }: Tensor<Float64Array>): DateCount[] {
  return Array.from({ length: data.length / 2 }, (_, i) => ({ time: data[2 * i], documents: data[2 * i + 1] }));
}

/** Joins the neighbours whose merging adds least to the squared error of the times (Ward's rule), until they fit. */
export function addDates(calendar: Tensor<Float64Array>, more: DateCount[]): Tensor<Float64Array> {
  const dates = [...datesOf(calendar), ...more].sort((a, b) => a.time - b.time);
  const costOf = (i: number): number =>
    (dates[i + 1].time - dates[i].time) ** 2 / (1 / dates[i].documents + 1 / dates[i + 1].documents);
  const costs = dates.slice(1).map((_, i) => costOf(i));
  while (costs.length > 0) {
    let i = 0;
    for (let other = 1; other < costs.length; other++) if (costs[other] < costs[i]) i = other;
    if (dates.length <= CALENDAR_DATES && costs[i] > 0) break;
    const [a, b] = [dates[i], dates[i + 1]];
    const documents = a.documents + b.documents;
    dates.splice(i, 2, { time: a.time + ((b.time - a.time) * b.documents) / documents, documents });
    costs.splice(i, 1);
    if (i > 0) costs[i - 1] = costOf(i - 1);
    if (i < costs.length) costs[i] = costOf(i);
  }
  return {
    shape: [dates.length, 2],
    data: Float64Array.from(dates.flatMap(({ time, documents }) => [time, documents])),
  };
}
