// Finds the topics that the data did not need.
// With more topics than the data has, a spare one either stays empty or shares a real topic's text with it.
import { normalised } from '../../math/shares.js';
import { leadingWords } from './quality.js';
import { topicTotals, type Words } from './words.js';

/** A topic with less than this part of an even share explains next to nothing. */
const EMPTY_SHARE = 0.02;
/** A topic repeats another that gives its leading words this much of their probability. Real ones reached 0.6. */
const REPEATED_MASS = 0.65;
export const COMPARED_WORDS = 30;

/** What a topic is, where it is no copy of another. */
export const [USED, EMPTY] = [-1, -2];

/** β_kw = (eta + table[w, k]) · factors[k] */
export interface ComparedTopics {
  table: Float32Array | Float64Array;
  eta: number;
  factors: Float64Array;
  shares: Float64Array;
}

export function comparedOf(words: Words): ComparedTopics {
  const [{ eta, scale }, { wordCounts, topicCounts }] = [words.meta, words.tensors];
  const factors = topicTotals(words).map((total) => scale / total);
  return { table: wordCounts.data, eta: eta / scale, factors, shares: normalised(topicCounts.data) };
}

/** For the topics from `first` on, whose words `leading` has, best first: USED, EMPTY, or the larger topic that each repeats. */
export function findRepeats(
  task: ComparedTopics & { leading: number[][]; first?: number; repeatedMass?: number },
): number[] {
  const { table, eta, factors, shares, leading, first = 0, repeatedMass = REPEATED_MASS } = task;
  const count = shares.length;
  const [rivals, lacks] = [new Uint32Array(count), new Float64Array(count)];
  return leading.map((words, i) => {
    const k = first + i;
    if (shares[k] < EMPTY_SHARE / count || words.length === 0) return EMPTY;
    const own = words.slice(0, COMPARED_WORDS).map((w) => (eta + table[w * count + k]) * factors[k]);
    const mostLacking = (1 - repeatedMass) * own.reduce((sum, probability) => sum + probability);
    // The larger topics. Nearly all lack too much of the first few words, and drop out.
    let left = 0;
    for (let j = 0; j < count; j++) if (shares[j] > shares[k] || (shares[j] === shares[k] && j < k)) rivals[left++] = j;
    lacks.fill(0);
    for (let rank = 0; rank < own.length && left > 0; rank++) {
      const [row, wanted, before] = [words[rank] * count, own[rank], left];
      left = 0;
      for (let r = 0; r < before; r++) {
        const j = rivals[r];
        const lack = wanted - (eta + table[row + j]) * factors[j];
        lacks[j] += (lack + Math.abs(lack)) / 2;
        rivals[left] = j;
        left += Number(lacks[j] < mostLacking);
      }
    }
    return left > 0 ? rivals.subarray(0, left).reduce((best, j) => (lacks[j] < lacks[best] ? j : best)) : USED;
  });
}

/** With few topics, the user hears of it only if there are any. */
export function describeUnused(words: Words): string | undefined {
  const compared = comparedOf(words);
  const topics = compared.shares.length;
  const leading = leadingWords(compared.table, topics, COMPARED_WORDS);
  const unused = findRepeats({ ...compared, leading }).filter((repeat) => repeat !== USED).length;
  if (unused === 0 && !words.meta.sparsity) return undefined;
  const advice = unused > 0 ? ' `varistream topics` marks them. With many, fewer --topics would do as well.' : '';
  return `${unused} of ${topics} topics ended unused: empty, or copies of a larger one.${advice}`;
}
