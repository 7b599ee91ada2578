// Finds the topics that the data did not need.
// With more topics than the data has, a spare one either stays empty or shares a real topic's text with it.
import { sum } from '../../shared/math/shares.js';
import type { TopicView } from '../../shared/models/model.js';
import { leadingRows } from '../../shared/models/topics/telling-words.js';

/** A topic with less than this part of an even share explains next to nothing. */
const EMPTY_SHARE = 0.02;
/** A topic repeats another that gives its leading words this much of their probability. Real ones reached 0.6. */
const REPEATED_MASS = 0.65;
export const COMPARED_WORDS = 30;

/** `likeliest` has each topic's words, best first. */
export function findUnused(
  { count, words, shares }: TopicView,
  likeliest = leadingRows(words, count, COMPARED_WORDS),
): boolean[] {
  const common = new Float64Array(count);
  return likeliest.map((leading, k) => {
    if (shares[k] < EMPTY_SHARE / count) return true;
    const own = leading.slice(0, COMPARED_WORDS).map((w) => words[w * count + k]);
    let spare = (1 - REPEATED_MASS) * sum(own);
    const least = sum(own) - spare;
    // The larger topics, less those that already lack too much of the first few words.
    let rivals: number[] = [];
    for (let j = 0; j < count; j++) if (shares[j] > shares[k] || (shares[j] === shares[k] && j < k)) rivals.push(j);
    common.fill(0);
    for (let rank = 0; rank < own.length && rivals.length > 0; rank++) {
      for (const j of rivals) common[j] += Math.min(own[rank], words[leading[rank] * count + j]);
      spare -= own[rank];
      if (spare < 0) rivals = rivals.filter((j) => common[j] > -spare);
    }
    return rivals.some((j) => common[j] > least);
  });
}
