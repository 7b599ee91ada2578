// A line of LDA-C, `3 0:2 7:1 9:4`, or of LIBSVM, `+1 1:0.5 7:2`.
import type { Fields } from '../columns.js';
import { quote, Unreadable } from '../reject.js';
import { parseNumber } from '../table/numbers.js';

/** The names of terms by their number in the file, where a file names them. */
export interface TermNames {
  names: string[];
  /** The number of the first. */
  base: number;
}

/** Counts by term, as a record's `tokens`. */
export function bagOf(entries: Iterable<[number, number]>, terms: TermNames | undefined): Fields {
  const bag: Record<string, number> = Object.create(null);
  for (const [index, count] of entries) {
    const term = terms ? terms.names[index - terms.base] : String(index);
    if (term === undefined) {
      throw new Unreadable(
        'bad-text',
        `term ${index} is not among the ${terms?.names.length} of the terms file; check --terms`,
      );
    }
    bag[term] = (bag[term] ?? 0) + count;
  }
  return bag;
}

function entryOf(item: string): [number, number] {
  const found = /^(\d{1,15}):(.+)$/.exec(item);
  const value = found ? parseNumber(found[2]) : Number.NaN;
  if (!found || (Number.isNaN(value) && !/^nan$/i.test(found[2])))
    throw new Unreadable('malformed', `${quote(item)} is not index:value`);
  return [Number(found[1]), value];
}

export function parseLdac(line: string, terms: TermNames | undefined): Fields {
  const [stated, ...items] = line.trim().split(/\s+/);
  if (Number(stated) !== items.length) {
    throw new Unreadable('malformed', `the line announces ${quote(stated)} terms and has ${items.length}`);
  }
  return { tokens: bagOf(items.map(entryOf), terms) };
}

/** With a range of indices, a table's row, in which absent features are 0. Without, a bag of words. */
export function parseLibsvm(line: string, range: [number, number] | undefined, terms: TermNames | undefined): Fields {
  const items = line.replace(/#.*/s, '').trim().split(/\s+/);
  const label = items[0].includes(':') ? undefined : items.shift();
  const entries = items.filter((item) => !item.startsWith('qid:')).map(entryOf);
  if (!range) return { label, tokens: bagOf(entries, terms) };
  const record: Fields = { label };
  for (let index = range[0]; index <= range[1]; index++) record[index] = 0;
  for (const [index, value] of entries) {
    if (index < range[0] || index > range[1]) {
      throw new Unreadable(
        'malformed',
        `feature ${index} was not seen at the start of the pipe; give the input as a file`,
      );
    }
    record[index] = value;
  }
  return record;
}
