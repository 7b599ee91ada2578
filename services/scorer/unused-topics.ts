// Finds the topics that the data did not need.
// With more topics than the data has, a spare one either stays empty or shares a real topic's text with it.
import { largest, sum } from '../../shared/math/shares.js';
import type { TopicView } from '../../shared/models/model.js';

/** A topic with less than this part of an even share explains next to nothing. */
const EMPTY_SHARE = 0.02;
/** A topic repeats another that gives its leading words this much of their probability. Real ones reached 0.6. */
const REPEATED_MASS = 0.65;
const COMPARED_WORDS = 30;

export function findUnused({ count, words, shares }: TopicView): boolean[] {
  const bySize = largest(shares, count);
  return Array.from({ length: count }, (_, k) => {
    if (shares[k] < EMPTY_SHARE / count) return true;
    const leading = largest(words, COMPARED_WORDS, k, count);
    const massInCommon = (j: number): number =>
      sum(leading.map((w) => Math.min(words[w * count + k], words[w * count + j])));
    const least = REPEATED_MASS * massInCommon(k);
    return bySize.slice(0, bySize.indexOf(k)).some((larger) => massInCommon(larger) > least);
  });
}
