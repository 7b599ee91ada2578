// The words by which a topic is known: those that are both likely in it and peculiar to it. V words, K topics.
import type { TopicView } from '../model.js';

/** The λ that Sievert & Shirley (2014) found best with readers. */
const RELEVANCE = 0.6;
/** In topics of few tokens a peculiar word is mostly a chance one, so λ rises to 1 between these mean sizes. */
const TOPIC_TOKENS = { enough: 12_000, tooFew: 3000 };

/** In tenths, which are the steps of the report's slider. */
export function relevanceOf({ tokens = Infinity, count }: Pick<TopicView, 'tokens' | 'count'>): number {
  const { enough, tooFew } = TOPIC_TOKENS;
  const lack = Math.min(1, Math.max(0, (enough - tokens / count) / (enough - tooFew)));
  return Math.round(10 * (RELEVANCE + lack * (1 - RELEVANCE))) / 10;
}

/** [V]: p(w) = Σ_k p(k) p(w | k) */
export function overallOf({ words, shares, count }: TopicView): Float64Array {
  const overall = new Float64Array(words.length / count);
  for (let w = 0; w < overall.length; w++) {
    let total = 0;
    for (let k = 0; k < count; k++) total += shares[k] * words[w * count + k];
    overall[w] = total;
  }
  return overall;
}

/**
 * [V]: p(w)^(λ − 1), by which p(w | k) is multiplied to rank as the relevance λ log p(w | k) + (1 − λ) log(p(w | k) / p(w)).
 * It is 0 for a retired word.
 */
export function relevanceFactors(overall: Float64Array, lambda: number, terms: string[]): Float64Array {
  return overall.map((share, w) => (terms[w] && share > 0 ? share ** (lambda - 1) : 0));
}

/** Sorting a column is quicker than inserting into a longer list than this. */
const MOST_INSERTED = 500;

/**
 * For each column of a [V, K] table, the rows of the `top` largest values times their row's factor, best first. Rows
 * of factor 0 are left out. It reads the table once, in order, which thousands of topics need.
 */
export function leadingRows(table: ArrayLike<number>, width: number, top: number, factors?: Float64Array): number[][] {
  const height = table.length / width;
  const valueAt = (w: number, k: number): number => table[w * width + k] * (factors?.[w] ?? 1);
  if (top > MOST_INSERTED) {
    const rows = Array.from({ length: height }, (_, w) => w).filter((w) => factors?.[w] !== 0);
    return Array.from({ length: width }, (_, k) =>
      rows.toSorted((a, b) => valueAt(b, k) - valueAt(a, k)).slice(0, top),
    );
  }
  const [rows, values] = [new Int32Array(width * top).fill(-1), new Float64Array(width * top).fill(-Infinity)];
  const least = new Float64Array(width).fill(-Infinity);
  for (let w = 0; w < height; w++) {
    const factor = factors?.[w] ?? 1;
    if (factor === 0) continue;
    for (let k = 0, at = w * width; k < width; k++, at++) {
      const value = table[at] * factor;
      if (!(value > least[k])) continue;
      let place = (k + 1) * top - 1;
      for (; place > k * top && values[place - 1] < value; place--) {
        values[place] = values[place - 1];
        rows[place] = rows[place - 1];
      }
      values[place] = value;
      rows[place] = w;
      least[k] = values[(k + 1) * top - 1];
    }
  }
  return Array.from({ length: width }, (_, k) => [...rows.subarray(k * top, (k + 1) * top)].filter((w) => w >= 0));
}

/** Each topic's `top` words by relevance. At λ = 1 they are its likeliest. `whole` gives p(w) if `view` is of one time. */
export function tellingWords(
  view: TopicView,
  terms: string[],
  top: number,
  lambda = relevanceOf(view),
  whole = view,
): number[][] {
  const overall = lambda === 1 ? new Float64Array(terms.length).fill(1) : overallOf(whole);
  return leadingRows(view.words, view.count, top, relevanceFactors(overall, lambda, terms));
}
