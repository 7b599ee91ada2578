// Sufficient statistics, and how they add.
import { addRows, bytesOf, countNonFinite, rowKernels } from '../kernels/rows/index.js';
import { Arena } from '../memory/arena.js';
import { type Floats, isShared, type Numbers, typeOf } from '../memory/tensors.js';

/** A sum over rows: dense, or one row of `width` numbers for each distinct key (a word, an author, a time). */
export interface Statistic<Data extends Floats = Floats> {
  data: Data;
  /** Distinct, in any order, and small: merging indexes a table by them. */
  keys?: Uint32Array;
  width?: number;
  /** It may be rounded to three digits on its way between processes. */
  isCoarse?: boolean;
  /** Where the model adds it up by itself: the terms, in order. It then has no data of its own. */
  parts?: Statistic<Data>[];
}

export interface KeyedStatistic<Data extends Floats = Floats> extends Statistic<Data> {
  keys: Uint32Array;
  width: number;
}

/** Those taken from one snapshot add. */
export type Statistics = Record<string, Statistic>;

export interface Compacted {
  /** The distinct keys, ascending: a table is then read in order, and its common words lie together. */
  keys: Uint32Array;
  /** For each input, its key's index in `keys`. */
  places: Uint32Array;
}

/** Numbers the distinct values of a list. */
export function compactKeys(all: Uint32Array, arena = new Arena()): Compacted {
  const [keys, places] = [arena.take(Uint32Array, all.length), arena.take(Uint32Array, all.length)];
  return { keys: keys.subarray(0, rowKernels().numberKeys(all, keys, places)), places };
}

/** The place of the first key that is not under `key`, where all before it are and none after. */
export function placeOf(keys: Uint32Array, key: number): number {
  let [low, high] = [0, keys.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keys[middle] < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Other memory would be copied for every task. */
export function areShared(parts: KeyedStatistic[]): boolean {
  return parts.every(({ keys, data }) => isShared(keys) && isShared(data));
}

export function partsOf<Data extends Floats>(statistic: KeyedStatistic<Data>): KeyedStatistic<Data>[] {
  return (statistic.parts as KeyedStatistic<Data>[] | undefined) ?? [statistic];
}

/**
 * Adds in the order given, since float addition is not associative. The result shares no memory with the parts, but
 * for the statistics named in `unmerged`, which it only lists.
 */
export function addStatistics<Sums extends Statistics>(
  parts: Sums[],
  arena = new Arena(),
  unmerged: string[] = [],
): Sums {
  const sums: Statistics = {};
  for (const name of new Set(parts.flatMap(Object.keys))) {
    const terms = parts.filter((part) => name in part).map((part) => part[name]);
    if (unmerged.includes(name)) sums[name] = { data: new Float32Array(0), parts: terms };
    else sums[name] = terms[0].keys ? addKeyed(terms as KeyedStatistic[], arena) : addDense(terms, arena);
    if (terms[0].isCoarse) sums[name].isCoarse = true;
  }
  return sums as Sums;
}

function addInto(width: number, places: Uint32Array, from: Floats, into: Floats): void {
  if (from instanceof Float32Array && into instanceof Float32Array) rowKernels().addRows(width, places, from, 1, into);
  else addRows(width, places, from, 1, into);
}

function addDense(terms: Statistic[], arena: Arena): Statistic {
  const length = terms.reduce((longest, term) => Math.max(longest, term.data.length), 0);
  const data = arena.zeros(typeOf(terms[0].data), length);
  for (const term of terms) addInto(term.data.length, Uint32Array.of(0), term.data, data);
  return { data };
}

function addKeyed(terms: KeyedStatistic[], arena: Arena): KeyedStatistic {
  const { width } = terms[0];
  const all = arena.take(
    Uint32Array,
    terms.reduce((sum, term) => sum + term.keys.length, 0),
  );
  let start = 0;
  for (const term of terms) {
    rowKernels().copyBytes(bytesOf(term.keys), bytesOf(all), start * all.BYTES_PER_ELEMENT);
    start += term.keys.length;
  }
  const { keys, places } = compactKeys(all, arena);
  const data = arena.zeros(typeOf(terms[0].data), keys.length * width);
  start = 0;
  for (const term of terms) {
    addInto(width, places.subarray(start, start + term.keys.length), term.data, data);
    start += term.keys.length;
  }
  return { data, keys, width };
}

/** The name of the first entry that holds a NaN or an infinity. */
export function findNonFinite(named: Record<string, { data: Numbers }>): string | undefined {
  return Object.keys(named).find((name) => {
    const { data } = named[name];
    if (data instanceof Float32Array) return rowKernels().countNonFinite(data) > 0;
    return data instanceof Float64Array && countNonFinite(data) > 0;
  });
}
