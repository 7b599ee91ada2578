// Seeded topics. Each starts from the documents that hold its seed words, and keeps a share of those words' counts
// after every global step. Counts only move between topics, so no word becomes likelier than the text makes it.
import type { Rows } from '../../corpus/rows.js';
import { sum } from '../../math/shares.js';
import type { Seed } from '../model.js';
import type { Words } from './word-counts.js';

/** The seeds are those of the first topics, in order. */
export type SeededWords = Words & { meta: { seeds?: Seed[]; roster?: { generations: number[] } } };

/** The least share of a seed word's counts that the topics which name it hold between them. */
const HELD_SHARE = Number(process.env.HELD ?? 0.5);
/** The share of a seeded topic's start that comes from its documents. */
const START_SHARE = Number(process.env.START ?? 0.9);
/** Of one word in one document, so that a freak document does not decide the start. */
const MOST_START_COUNT = 20;

/** A topic that has come to mean something else is no longer its seed's. */
function liveSeeds({ meta }: SeededWords): (Seed | undefined)[] {
  return (meta.seeds ?? []).map((seed, k) => ((meta.roster?.generations[k] ?? 1) === 1 ? seed : undefined));
}

export function seedNames(words: SeededWords): (string | undefined)[] {
  return liveSeeds(words).map((seed) => seed?.name);
}

export function seedWarnings({ meta }: SeededWords): string[] {
  const missing = (meta.seeds ?? []).flatMap(({ name, missing }) =>
    missing.map((word) => `${JSON.stringify(word)} (${name})`),
  );
  if (missing.length === 0) return [];
  return [`These seed words are not in the vocabulary, and steer nothing: ${missing.join(', ')}. ${MISSING_CURE}`];
}

export const MISSING_CURE =
  'A word is left out if it is rare (--min-documents), too common (--max-document-share) or a stop word. Two words need --phrases.';

/** By slot: the topics that name it. A stream may have given the slot to another word since. */
function ownersOf(words: SeededWords, terms: string[]): Map<number, number[]> {
  const owners = new Map<number, number[]>();
  for (const [k, seed] of liveSeeds(words).entries()) {
    for (const [i, w] of seed?.slots.entries() ?? [])
      if (terms[w] === seed?.terms[i]) owners.set(w, [...(owners.get(w) ?? []), k]);
  }
  return owners;
}

/** Call after each global step. */
export function holdSeeds(words: SeededWords, terms: string[]): void {
  if (!words.meta.seeds) return;
  const [counts, totals] = [words.tensors.wordCounts.data, words.tensors.topicCounts.data];
  for (const [w, owners] of ownersOf(words, terms)) {
    const row = counts.subarray(w * totals.length, (w + 1) * totals.length);
    const all = sum(row);
    const lacks = owners.map((k) => Math.max(0, (HELD_SHARE * all) / owners.length - row[k]));
    if (!(sum(lacks) > 0)) continue;
    const kept = 1 - sum(lacks) / (all - sum(owners.map((k) => row[k])));
    for (let k = 0; k < totals.length; k++) {
      const before = row[k];
      row[k] = owners.includes(k) ? before + lacks[owners.indexOf(k)] : before * Math.max(0, kept);
      totals[k] = Math.max(0, totals[k] + row[k] - before);
    }
  }
}

/** A document weighs by the square of how many of a topic's seed words it holds, since one may be there by chance. */
export function startSeeds(words: SeededWords, seeds: Seed[] | undefined, sample: Rows, terms: string[]): void {
  if (!seeds) return;
  words.meta.seeds = seeds;
  const [counts, totals] = [words.tensors.wordCounts.data, words.tensors.topicCounts.data];
  const owners = ownersOf(words, terms);
  const found = seeds.map(() => new Float32Array(terms.length));
  for (let d = 0; d < sample.count; d++) {
    const [from, to] = [sample.termOffsets[d], sample.termOffsets[d + 1]];
    const hits = new Map<number, number>();
    for (let i = from; i < to; i++)
      for (const k of owners.get(sample.terms[i]) ?? []) hits.set(k, (hits.get(k) ?? 0) + 1);
    for (const [k, held] of hits) {
      for (let i = from; i < to; i++)
        found[k][sample.terms[i]] += (held * held * Math.min(sample.counts[i], MOST_START_COUNT)) / (to - from);
    }
  }
  for (const [k, own] of found.entries()) {
    const scale = totals[k] / sum(own);
    if (!Number.isFinite(scale)) continue;
    for (let w = 0, at = k; w < own.length; w++, at += totals.length)
      counts[at] += START_SHARE * (scale * own[w] - counts[at]);
  }
  holdSeeds(words, terms);
}
