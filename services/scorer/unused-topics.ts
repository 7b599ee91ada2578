// Marks the topics that the data did not need.
import type { TopicView } from '../../shared/models/model.js';
import { leadingRows } from '../../shared/models/topics/telling-words.js';
import { COMPARED_WORDS, findRepeats, USED } from '../../shared/models/topics/unused-topics.js';

/** `leading` has each topic's likeliest words, best first. */
export function findUnused(
  { count, words, shares }: TopicView,
  leading = leadingRows(words, count, COMPARED_WORDS),
): boolean[] {
  const factors = new Float64Array(count).fill(1);
  return findRepeats({ table: words, eta: 0, factors, shares, leading }).map((repeat) => repeat !== USED);
}
