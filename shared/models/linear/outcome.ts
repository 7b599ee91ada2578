// The outcome that a linear classifier predicts.
// A linear classifier tells one class, the positive one, from all the others.
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { checkLabels, countClasses, listLabels } from '../classify/classes.js';
import type { Corpus } from '../model.js';

const AFFIRMATIVE = /^(\+?1(\.0)?|y|yes|t|true|pos|positive)$/i;
/** On a stream that has not yet shown the positive class. */
const UNSEEN = -1;

function refuseMoreClasses(labels: string[]): void {
  if (labels.length <= 2) return;
  throw new InputError(
    `This model tells two classes apart, but the label column has ${labels.length}: ${listLabels(labels)}. ` +
      'Name one with --positive to set it against the rest, or train multinomial or gpc.',
  );
}

/** The positive label's index: the one given, else one that says yes, else the rarer. */
export function choosePositive(given: string | undefined, labels: string[], corpus: Corpus): number {
  checkLabels(labels, corpus);
  if (given !== undefined) {
    if (labels.includes(given) || corpus.endless) return labels.indexOf(given);
    throw new InputError(`--positive is ${JSON.stringify(given)}, but the labels are ${listLabels(labels)}.`);
  }
  refuseMoreClasses(labels);
  const affirmative = labels.findIndex((label) => AFFIRMATIVE.test(label));
  if (affirmative >= 0 || labels.length < 2) return affirmative;
  const counts = countClasses(corpus.sample, new Float64Array(2));
  return counts[0] < counts[1] ? 0 : 1;
}

/** The same index, once a stream has shown more labels. */
export function followPositive(given: string | undefined, labels: string[], positive: number): number {
  if (given !== undefined) return labels.indexOf(given);
  refuseMoreClasses(labels);
  return positive === UNSEEN && labels.length === 2 ? 1 : positive;
}

/** The names of class 0 and class 1. */
export function nameClasses(given: string | undefined, labels: string[], positive: number): string[] {
  const others = labels.filter((_, c) => c !== positive);
  const name = labels[positive] ?? given ?? `not ${others[0]}`;
  return [others.length === 1 ? others[0] : `not ${name}`, name];
}

/** The same rows with the labels 0 and 1. A label that is unknown stays so, unless the positive class was named. */
export function asBinary(rows: Rows, positive: number, given: string | undefined): Rows {
  const labels = rows.labels.map((label) => (label >= 0 ? Number(label === positive) : given === undefined ? -1 : 0));
  return { ...rows, labels };
}
