// The charts of any classifier.
import { largest, sum } from '../../shared/math/shares.js';
import type { Reliability } from '../../shared/models/classify/figures.js';
import type { Classes, Relevance } from './data.js';
import { rounded } from './rounding.js';

/** A larger confusion matrix cannot be read, so the rarest classes are summed. */
const MOST_CLASSES = 30;
const MOST_FEATURES = 500;

export type Confusion = Record<string, Record<string, number>>;

export function classesOf(named: Confusion, bins?: Reliability): Classes {
  const all = Object.keys(named).sort(new Intl.Collator('en', { numeric: true }).compare);
  const sizes = all.map((label) => sum(Object.values(named[label])));
  const kept = new Set(largest(sizes, MOST_CLASSES));
  const labels = all.filter((_, c) => kept.has(c));
  const places = new Map(labels.map((label, c) => [label, c]));
  const size = Math.min(all.length, MOST_CLASSES + 1);
  const confusion = Array.from({ length: size }, () => new Array<number>(size).fill(0));
  for (const truth of all) {
    for (const [guess, rows] of Object.entries(named[truth]))
      confusion[places.get(truth) ?? MOST_CLASSES][places.get(guess) ?? MOST_CLASSES] += rows;
  }
  const reliability = bins?.rows.map((rows, i) => ({
    rows,
    confidence: bins.confidence[i],
    accuracy: bins.accuracy[i],
  }));
  return { labels, confusion, reliability: reliability ?? [] };
}

export function relevanceOf(lengthScales: Record<string, number>): Relevance {
  const features = Object.entries(lengthScales)
    .sort(([, a], [, b]) => a - b)
    .map(([name, length]) => ({ name, length: rounded(length) }));
  return { features: features.slice(0, MOST_FEATURES), total: features.length };
}
