// How every topic model is measured: document completion, and NPMI coherence of the top words.
import type { Rows } from '../../corpus/rows.js';
import { topicOf } from '../../kernels/sparse/cells.js';
import { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';
import type { JsonObject } from '../../memory/tensors.js';
import type { HeldOutScore } from '../model.js';
import type { Statistics } from '../statistics.js';
import { leadingRows } from './telling-words.js';
import { isSparse, type WordSnapshot } from './words.js';

export const COHERENCE_WORDS = 10;
/** A larger count is split in proportion, not token by token. */
const MOST_DRAWN_TOKENS = 10_000;

export function withCounts(rows: Rows, all: Float32Array): Rows {
  const termOffsets = new Uint32Array(rows.count + 1);
  const terms = new Uint32Array(all.length);
  const counts = new Float32Array(all.length);
  let kept = 0;
  for (let d = 0; d < rows.count; d++) {
    for (let i = rows.termOffsets[d]; i < rows.termOffsets[d + 1]; i++) {
      if (all[i] <= 0) continue;
      terms[kept] = rows.terms[i];
      counts[kept++] = all[i];
    }
    termOffsets[d + 1] = kept;
  }
  return { ...rows, termOffsets, terms: terms.subarray(0, kept), counts: counts.subarray(0, kept) };
}

/** A random half of each row's tokens, rounded down, and the rest. The split depends on the row alone. */
export function splitHalves(rows: Rows): { observed: Rows; hidden: Rows } {
  const observed = new Float32Array(rows.counts.length);
  for (let d = 0; d < rows.count; d++) {
    const [from, to] = [rows.termOffsets[d], rows.termOffsets[d + 1]];
    const random = new Random(rows.hashes[d]);
    let left = sum(rows.counts.subarray(from, to));
    let wanted = Math.floor(left / 2);
    for (let i = from; i < to; i++) {
      if (rows.counts[i] > MOST_DRAWN_TOKENS) {
        observed[i] = Math.floor((rows.counts[i] * wanted) / left);
        [wanted, left] = [wanted - observed[i], left - rows.counts[i]];
        continue;
      }
      for (let token = 1; token <= rows.counts[i]; token++, left--) {
        if (random.uniform() * left >= wanted) continue;
        observed[i]++;
        wanted--;
      }
    }
  }
  const hidden = rows.counts.map((count, i) => count - observed[i]);
  return { observed: withCounts(rows, observed), hidden: withCounts(rows, hidden) };
}

/** Each topic's leading words, from any [V, K] table that ranks them. */
export function leadingWords(table: ArrayLike<number>, topics: number, count = COHERENCE_WORDS): number[][] {
  return leadingRows(table, topics, count);
}

/** The same, of a snapshot. A sparse topic may have fewer. */
export function leadingTerms(words: WordSnapshot, count = COHERENCE_WORDS): number[][] {
  const topics = words.tensors.topicCounts.data.length;
  if (!isSparse(words)) return leadingWords(words.tensors.wordCounts.data, topics, count);
  const [cells, bounds] = [words.tensors.cells.data, words.tensors.bounds.data];
  // [K, count], largest first. A topic's cells order as their counts do.
  const [best, terms] = [new Uint32Array(topics * count), new Uint32Array(topics * count)];
  for (let w = 0; 2 * w < bounds.length; w++) {
    for (let c = bounds[2 * w]; c < bounds[2 * w + 1]; c++) {
      const first = topicOf(cells[c]) * count;
      let place = first + count - 1;
      if (cells[c] <= best[place]) continue;
      for (; place > first && best[place - 1] < cells[c]; place--) {
        best[place] = best[place - 1];
        terms[place] = terms[place - 1];
      }
      best[place] = cells[c];
      terms[place] = w;
    }
  }
  return Array.from({ length: topics }, (_, k) =>
    [...terms.subarray(k * count, (k + 1) * count)].filter((_, rank) => best[k * count + rank] > 0),
  );
}

/** The sums behind `summariseTopics`. */
export function measureTopics(completion: HeldOutScore, leading: number[][], rows: Rows): Statistics {
  const places = new Map<number, number[]>();
  for (const [k, words] of leading.entries()) {
    for (const [rank, w] of words.entries()) {
      if (!places.has(w)) places.set(w, []);
      places.get(w)?.push(k * COHERENCE_WORDS + rank);
    }
  }
  // [K, words, words]: the documents that hold both words.
  const together = new Float64Array(leading.length * COHERENCE_WORDS ** 2);
  // [K]: a bit for each of the topic's words that the document holds.
  const present = new Uint16Array(leading.length);
  for (let d = 0; d < rows.count; d++) {
    for (let i = rows.termOffsets[d]; i < rows.termOffsets[d + 1]; i++) {
      for (const place of places.get(rows.terms[i]) ?? []) {
        const [k, rank] = [Math.floor(place / COHERENCE_WORDS), place % COHERENCE_WORDS];
        together[place * COHERENCE_WORDS + rank]++;
        for (let others = present[k]; others > 0; others &= others - 1) {
          const other = 31 - Math.clz32(others & -others);
          together[place * COHERENCE_WORDS + other]++;
          together[(k * COHERENCE_WORDS + other) * COHERENCE_WORDS + rank]++;
        }
        present[k] |= 1 << rank;
      }
    }
    present.fill(0);
  }
  const totals = Float64Array.of(completion.logProbability, completion.count, rows.count);
  return { completion: { data: totals }, together: { data: together } };
}

/** Bouma (2009). Words that never meet score −1, and words that are in every document 0. */
function npmi(both: number, first: number, second: number, documents: number): number {
  if (both === 0) return -1;
  if (both === documents) return 0;
  return Math.log((both * documents) / (first * second)) / Math.log(documents / both);
}

export function summariseTopics(sums: Statistics, terms: number): JsonObject {
  const [logProbability, hiddenTokens, documents] = sums.completion.data;
  const together = sums.together.data;
  const words = Math.min(COHERENCE_WORDS, terms);
  const topicCoherence = Array.from({ length: together.length / COHERENCE_WORDS ** 2 }, (_, k) => {
    const at = (i: number, j: number): number => together[(k * COHERENCE_WORDS + i) * COHERENCE_WORDS + j];
    let total = 0;
    for (let i = 0; i < words; i++) for (let j = 0; j < i; j++) total += npmi(at(i, j), at(i, i), at(j, j), documents);
    return total / Math.max(1, (words * (words - 1)) / 2);
  });
  const completion = hiddenTokens > 0 ? logProbability / hiddenTokens : null;
  return {
    completion,
    perplexity: completion === null ? null : Math.exp(-completion),
    hiddenTokens,
    coherence: sum(topicCoherence) / topicCoherence.length,
    topicCoherence,
  };
}
