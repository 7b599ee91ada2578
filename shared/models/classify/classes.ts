// Labels: whether they can be learned, how often each occurs, and what each weighs.
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import type { Corpus } from '../model.js';

/** Up to this many classes are believed, however few the rows. */
const PLAUSIBLE_CLASSES = 20;
const LABELS_SHOWN = 10;
/** Else the first row of a class that is new to a long stream would outweigh all the others. */
const MAX_BALANCED_WEIGHT = 1000;

export function listLabels(labels: string[]): string {
  const shown = labels.slice(0, LABELS_SHOWN).map((label) => JSON.stringify(label));
  return [...shown, ...(labels.length > LABELS_SHOWN ? ['…'] : [])].join(', ');
}

/** The weight of the rows in each class. */
export function countClasses({ count, labels, weights }: Rows, counts: Float64Array): Float64Array {
  for (let i = 0; i < count; i++) if (labels[i] >= 0 && labels[i] < counts.length) counts[labels[i]] += weights[i];
  return counts;
}

/** A stream may begin with one class, since more can follow. */
export function checkLabels(labels: string[], { endless, rows, sample }: Corpus): void {
  if (endless) return;
  const counts = countClasses(sample, new Float64Array(labels.length));
  const present = sample.count < rows ? labels : labels.filter((_, c) => counts[c] > 0);
  if (present.length === 0) {
    throw new InputError('No training row has both a label and a weight above 0. Check the label and weight columns.');
  }
  if (present.length === 1) {
    throw new InputError(
      `The label column holds ${listLabels(present)} in all ${rows} training rows, and a classifier needs two ` +
        'classes or more. Add rows of another class, or name another column with --label-column.',
    );
  }
  if (labels.length > PLAUSIBLE_CLASSES && labels.length > rows / 2) {
    throw new InputError(
      `The label column has ${labels.length} different values in ${rows} rows (${listLabels(labels)}), so it holds ` +
        'ids or measurements, not classes. Name another column with --label-column.',
    );
  }
}

/** A label may hold "," and "=": an entry ends at the first "=number" that a comma or the end follows. */
const WEIGHT_ENTRY = /(.+?)=(\d*\.?\d+(?:e[-+]?\d+)?)(?:,|$)/gisy;

function parseClassWeights(text: string): Map<string, number> {
  const entries = [...text.matchAll(WEIGHT_ENTRY)];
  const weights = new Map(entries.map(([, label, weight]) => [label, Number(weight)]));
  const isWhole = entries.reduce((length, [entry]) => length + entry.length, 0) === text.length;
  if (isWhole && [...weights.values()].every((weight) => weight > 0 && weight < Infinity)) return weights;
  throw new InputError(`--class-weights is "${text}". Give "balanced", or weights above 0 such as "spam=5,ham=1".`);
}

export function checkClassWeights(setting: string | undefined, labels: string[], { endless }: Corpus): void {
  if (setting === undefined || setting === 'balanced') return;
  const unknown = [...parseClassWeights(setting).keys()].filter((label) => !labels.includes(label));
  if (unknown.length === 0 || endless) return;
  throw new InputError(`--class-weights names ${listLabels(unknown)}, but the labels are ${listLabels(labels)}.`);
}

/** [C]. Balanced weights give every class the same total, going by `counts`; a class not yet counted has 1. */
export function weighClasses(setting: string | undefined, labels: string[], counts: Float64Array): Float64Array {
  if (setting === 'balanced') {
    const even = counts.reduce((sum, count) => sum + count, 0) / counts.filter((count) => count > 0).length;
    return counts.map((count) => (count > 0 ? Math.min(even / count, MAX_BALANCED_WEIGHT) : 1));
  }
  const named = setting === undefined ? undefined : parseClassWeights(setting);
  return Float64Array.from(labels, (label) => named?.get(label) ?? 1);
}

/** Each row's own weight times its class's; 0 without a known label. */
export function weighRows({ count, labels, weights }: Rows, classWeights: Float64Array): Float64Array {
  const weighed = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    if (labels[i] >= 0 && labels[i] < classWeights.length) weighed[i] = weights[i] * classWeights[labels[i]];
  }
  return weighed;
}

/** Gives the classes' shares of the training rows to each text that has no known word, in place. */
export function giveBaseRates(
  probabilities: Float64Array,
  rows: Rows,
  counts: Float64Array,
  classWeights: Float64Array,
): void {
  const weights = counts.map((count, c) => count * classWeights[c]);
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const rates = weights.map((weight) => (total > 0 ? weight / total : 1 / weights.length));
  for (let i = 0; i < rows.count; i++)
    if (rows.termOffsets[i] === rows.termOffsets[i + 1]) probabilities.set(rates, i * rates.length);
}
