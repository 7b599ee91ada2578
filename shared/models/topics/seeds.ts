// Seeded topics. Each starts from the documents that hold its seed words. After every global step it keeps a share of
// the counts of those words, and of the words that are mostly found beside them. Counts only move between topics, so
// no word becomes likelier than the text makes it.
import type { Rows } from '../../corpus/rows.js';
import { largest, sum } from '../../math/shares.js';
import type { Seed } from '../model.js';
import { MOST_START_COUNT } from './word-counts.js';
import type { Words } from './words.js';

/** The seeds are those of the first topics, in order. */
export type SeededWords = Words & { meta: { seeds?: Seed[]; roster?: { generations: number[] } } };

/** The least share of a seed word's counts that its topic holds. */
export const SEED_SHARE = 0.9;
/** A topic also holds this many companions: words of which at least this share is in its documents. */
const COMPANIONS = { count: 100, leastShare: 0.2 };
/** One seed word may be there by chance. A document with n of them is the topic's by n² / (n² + this). */
const DOUBT = 2;
/** The share of a seeded topic's start that comes from its documents. */
const START_SHARE = 0.9;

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

/** By slot: the topics that hold it, and their shares. A stream may have given the slot to another word since. */
function holdersOf(words: SeededWords, terms: string[]): Map<number, Map<number, number>> {
  const holders = new Map<number, Map<number, number>>();
  for (const [k, seed] of liveSeeds(words).entries()) {
    for (const { term, slot, share } of seed?.held ?? [])
      if (terms[slot] === term) holders.set(slot, (holders.get(slot) ?? new Map()).set(k, share));
  }
  return holders;
}

/** Call after each global step. */
export function holdSeeds(words: SeededWords, terms: string[]): void {
  if (!words.meta.seeds) return;
  const [counts, totals] = [words.tensors.wordCounts.data, words.tensors.topicCounts.data];
  const floors = new Float64Array(totals.length);
  for (const [w, shares] of holdersOf(words, terms)) {
    const row = counts.subarray(w * totals.length, (w + 1) * totals.length);
    // Topics that claim more than that between them divide it.
    const unit = sum(row) * Math.min(1, SEED_SHARE / sum([...shares.values()]));
    floors.fill(0);
    for (const [k, share] of shares) floors[k] = share * unit;
    let [lack, spare] = [0, 0];
    for (let k = 0; k < row.length; k++) {
      lack += Math.max(0, floors[k] - row[k]);
      spare += Math.max(0, row[k] - floors[k]);
    }
    for (let k = 0; k < row.length && lack > 0 && spare > 0; k++) {
      const before = row[k];
      row[k] = floors[k] + Math.max(0, before - floors[k]) * Math.max(0, 1 - lack / spare);
      totals[k] = Math.max(0, totals[k] + row[k] - before);
    }
  }
}

/** [V]: the sample's counts in all, and for each seed those in its documents. */
function countBeside(seeds: Seed[], sample: Rows, terms: number): { all: Float32Array; beside: Float32Array[] } {
  const owners = new Map<number, number[]>();
  for (const [k, { held }] of seeds.entries())
    for (const { slot } of held) owners.set(slot, [...(owners.get(slot) ?? []), k]);
  const [all, ...beside] = Array.from({ length: seeds.length + 1 }, () => new Float32Array(terms));
  for (let d = 0; d < sample.count; d++) {
    const [from, to] = [sample.termOffsets[d], sample.termOffsets[d + 1]];
    const hits = new Map<number, number>();
    for (let i = from; i < to; i++) {
      all[sample.terms[i]] += Math.min(sample.counts[i], MOST_START_COUNT);
      for (const k of owners.get(sample.terms[i]) ?? []) hits.set(k, (hits.get(k) ?? 0) + Math.sqrt(sample.counts[i]));
    }
    const total = DOUBT + sum(Array.from(hits.values(), (held) => held * held));
    for (const [k, held] of hits) {
      for (let i = from; i < to; i++)
        beside[k][sample.terms[i]] += ((held * held) / total) * Math.min(sample.counts[i], MOST_START_COUNT);
    }
  }
  return { all, beside };
}

export function startSeeds(words: SeededWords, seeds: Seed[] | undefined, sample: Rows, terms: string[]): void {
  if (!seeds) return;
  const [counts, totals] = [words.tensors.wordCounts.data, words.tensors.topicCounts.data];
  const { all, beside } = countBeside(seeds, sample, terms.length);
  const given = new Set(seeds.flatMap(({ held }) => held.map(({ slot }) => slot)));
  words.meta.seeds = seeds.map((seed, k) => {
    const [own, base] = [beside[k], sum(beside[k]) / sum(all)];
    // Documents are mixtures, so a word counts by how far its share in them is above that of any word, and above chance.
    const excess = own.map((count, w) =>
      count > 0 && base < 1
        ? Math.max(0, (count - base * all[w] - Math.sqrt(base * count)) / (all[w] * (1 - base)))
        : 0,
    );
    const start = excess.map((share, w) => share * all[w]);
    const size = sum(start);
    if (size === 0) return seed;
    for (let w = 0, at = k; w < own.length; w++, at += totals.length)
      counts[at] += START_SHARE * ((totals[k] * start[w]) / size - counts[at]);
    const weights = start.map((count, w) => (excess[w] >= COMPANIONS.leastShare && !given.has(w) ? count : 0));
    const companions = largest(weights, COMPANIONS.count).filter((w) => weights[w] > 0);
    return {
      ...seed,
      held: [
        ...seed.held,
        ...companions.map((slot) => ({ term: terms[slot], slot, share: Math.min(SEED_SHARE, excess[slot]) })),
      ],
    };
  });
  holdSeeds(words, terms);
}
