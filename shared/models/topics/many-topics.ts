// What changes when there are many topics: the defaults, and a start from documents.
import type { Rows } from '../../corpus/rows.js';
import type { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';
import { MOST_START_COUNT } from './word-counts.js';
import type { Sparsity, Words } from './words.js';

/** From here on the sparse step predicts as well as the dense one, and is faster. */
const MANY_TOPICS = 100;
/** The best tempering falls evenly with log K, from the first at 100 topics to the second at 1,000 and above. */
const TEMPERINGS = [0.78, 0.65];
const WORD_PRIOR = 0.01;
/** A short document's active topics, under 200 topics and from there on. */
const ACTIVE_TOPICS = [16, 32];
/** Zeroing counts of 0.1 costs 0.015 nats a word, since a count that is zeroed seldom comes back. */
const LEAST_COUNT = 0.03;

interface Sized {
  topics: number;
  wordStep?: string;
}

export function hasManyTopics({ topics, wordStep = 'collapsed' }: Sized): boolean {
  return topics >= MANY_TOPICS && wordStep === 'collapsed';
}

/** A small topic's counts are noisy, and less sharp rates let it find its words. */
export function suitedOptions(options: Sized): { tempering?: number; wordPrior?: number } {
  if (!hasManyTopics(options)) return {};
  const [most, least] = TEMPERINGS;
  const tempering = Math.max(least, most - (most - least) * Math.log10(options.topics / MANY_TOPICS));
  return { tempering: Number(tempering.toFixed(2)), wordPrior: WORD_PRIOR };
}

export function sparsityFor({ topics, tempering }: { topics: number; tempering: number }): Sparsity {
  return { power: tempering, active: ACTIVE_TOPICS[topics < 2 * MANY_TOPICS ? 0 : 1], least: LEAST_COUNT };
}

/** Gives a topic `tokens` more, in the proportions of row d's words. */
export function seedTopic({ meta, tensors }: Words, k: number, rows: Rows, d: number, tokens: number): void {
  const [from, to] = [rows.termOffsets[d], rows.termOffsets[d + 1]];
  const counts = rows.counts.subarray(from, to).map((count) => Math.min(count, MOST_START_COUNT));
  const [factor, topics] = [tokens / meta.scale / sum(counts), tensors.topicCounts.data.length];
  for (const [i, count] of counts.entries()) {
    tensors.wordCounts.data[rows.terms[from + i] * topics + k] += factor * count;
    tensors.topicCounts.data[k] += factor * count;
  }
}

/** Noise cannot tell a thousand topics apart. So each gets as many tokens again from a document of its own. */
export function seedTopics(words: Words, sample: Rows, random: Random): void {
  const first = random.below(sample.count);
  for (const [k, count] of words.tensors.topicCounts.data.entries())
    seedTopic(words, k, sample, (first + k) % sample.count, count * words.meta.scale);
}
