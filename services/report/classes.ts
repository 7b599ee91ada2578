// The charts of any model whose scores hold class probabilities.
import type { Rows } from '../../shared/corpus/rows.js';
import { largest, sum } from '../../shared/math/shares.js';
import { binOf, CALIBRATION_BINS } from '../../shared/models/classify/figures.js';
import type { JsonObject } from '../../shared/models/tensors.js';
import type { Classes, Relevance, ReliabilityBin } from './data.js';
import { rounded } from './rounding.js';

/** A larger confusion matrix cannot be read, so the rarest classes are summed. */
const MOST_CLASSES = 30;
const MOST_FEATURES = 500;

/** [bins, 3]: the weight of the rows in each of `evaluate`'s bins, and their weighted confidence and hits. */
export function sumReliability(scores: JsonObject[], rows: Rows, labels: string[]): Float64Array {
  const sums = new Float64Array(3 * CALIBRATION_BINS);
  for (const [i, { label, probabilities }] of scores.entries()) {
    if (!probabilities || rows.labels[i] < 0) continue;
    const confidence = (probabilities as Record<string, number>)[label as string];
    const at = 3 * binOf(confidence, CALIBRATION_BINS);
    sums[at] += rows.weights[i];
    sums[at + 1] += rows.weights[i] * confidence;
    sums[at + 2] += rows.weights[i] * Number(label === labels[rows.labels[i]]);
  }
  return sums;
}

export function reliabilityOf(sums: ArrayLike<number>): ReliabilityBin[] {
  return Array.from({ length: CALIBRATION_BINS }, (_, bin) => ({
    rows: sums[3 * bin],
    confidence: sums[3 * bin + 1] / sums[3 * bin],
    accuracy: sums[3 * bin + 2] / sums[3 * bin],
  })).filter(({ rows }) => rows > 0);
}

export type Confusion = Record<string, Record<string, number>>;

export function classesOf(named: Confusion, reliability: ReliabilityBin[]): Classes {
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
  return { labels, confusion, reliability };
}

export function relevanceOf(lengthScales: Record<string, number>): Relevance {
  const features = Object.entries(lengthScales)
    .sort(([, a], [, b]) => a - b)
    .map(([name, length]) => ({ name, length: rounded(length) }));
  return { features: features.slice(0, MOST_FEATURES), total: features.length };
}
