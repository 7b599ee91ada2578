// From a batch's names to the lexicon's numbers.

import { listKernels } from '../../kernels/lists/index.js';
import { type Batch, type NameLists, TIE_LABEL } from '../batch/batch.js';
import { plainName } from '../columns.js';
import { atLeast, withRoom } from '../grow.js';
import { type Field, JUDGEMENT, type Lexicon, type Rows, TIE } from '../rows.js';
import { foldWord } from '../text/letters.js';
import { stemmerOf } from '../text/stem.js';

/** The first name wins where `key` makes two alike. A retired slot has no name. */
function indexNames(names: string[], key = (name: string): string => name): Map<string, number> {
  const indices = new Map<string, number>();
  for (let i = names.length - 1; i >= 0; i--) if (names[i] !== '') indices.set(key(names[i]), i);
  return indices;
}

type Translate = (lists: NameLists) => Int32Array;

/** Gives the lexicon's number, or −1, for each name of a dictionary. A numbered name is looked up only once. */
function translator(find: (name: string) => number | undefined): Translate {
  /** By number: 2 + the translation, or 0 before the look-up. */
  const memories = new WeakMap<string[], Int32Array>();
  return ({ dictionary, numbered }) => {
    const known = new Int32Array(dictionary.length);
    if (!numbered) return known.map((_, i) => find(dictionary[i]) ?? -1);
    const { names, numbers } = numbered;
    const memory = withRoom(memories.get(names) ?? new Int32Array(0), names.length);
    memories.set(names, memory);
    for (let i = 0; i < known.length; i++) {
      memory[numbers[i]] ||= 2 + (find(dictionary[i]) ?? -1);
      known[i] = memory[numbers[i]] - 2;
    }
    return known;
  };
}

/** Working space, reused from call to call. */
const room = { found: new Uint32Array(0), counts: new Float32Array(0), latest: new Uint32Array(0) };

function resolveLists(
  lists: NameLists,
  translate: Translate,
  size: number,
  amounts: Float32Array = new Float32Array(lists.indices.length),
): { offsets: Uint32Array; indices: Uint32Array; counts: Float32Array } {
  const { length } = lists.indices;
  room.found = atLeast(room.found, length);
  room.counts = atLeast(room.counts, length);
  // 1 + each name's latest entry.
  room.latest = atLeast(room.latest, size).fill(0, 0, length > 0 ? size : 0);
  const offsets = new Uint32Array(lists.offsets.length);
  const entries = listKernels().translate({ ...lists, ...room, amounts, known: translate(lists), ends: offsets });
  return { offsets, indices: room.found.slice(0, entries), counts: room.counts.slice(0, entries) };
}

function resolveCells(
  { count, cells }: Pick<Batch, 'count' | 'cells'>,
  fields: Field[],
  categories: (Map<string, number> | undefined)[],
): Float64Array {
  const features = new Float64Array(count * fields.length).fill(Number.NaN);
  const [exact, plain] = [
    new Map(cells.names.map((name, column) => [name, column])),
    indexNames(cells.names, plainName),
  ];
  const { numbers, texts, dictionary } = cells;
  const [width, stride] = [fields.length, cells.names.length];
  for (const [field, { name }] of fields.entries()) {
    const column = exact.get(name) ?? plain.get(plainName(name));
    if (column === undefined) continue;
    const known = categories[field];
    for (let row = 0, from = column, to = field; row < count; row++, from += stride, to += width) {
      if (!known) features[to] = numbers[from];
      else if (texts[from] >= 0) features[to] = known.get(dictionary[texts[from]]) ?? -1;
      else if (!Number.isNaN(numbers[from])) features[to] = known.get(String(numbers[from])) ?? -1;
    }
  }
  return features;
}

export function nameFinder(names: string[]): (name: string) => number | undefined {
  const indices = indexNames(names);
  return (name) => indices.get(name);
}

export function termFinder(terms: string[], stemmer: string | undefined): (term: string) => number | undefined {
  const exact = indexNames(terms);
  if (stemmer) {
    const stemOf = stemmerOf(stemmer);
    const stems = indexNames(terms, stemOf);
    return (term) => stems.get(stemOf(term));
  }
  // Text is folded to lower case, and must still find a given vocabulary's "Paris".
  for (const [index, term] of terms.entries()) {
    const folded = /^[a-z]*$/.test(term) ? term : foldWord(term);
    if (folded !== term && !exact.has(folded)) exact.set(folded, index);
  }
  return (term) => exact.get(term);
}

const outcomeOf = (label: string | null): number => (label === TIE_LABEL ? TIE : JUDGEMENT);

/** Looks a batch's names up in the lexicon. Every row stays, even one with no known term. */
export function createResolver(lexicon: Lexicon): (batch: Omit<Batch, 'ids' | 'positions'>) => Rows {
  const labels = indexNames(lexicon.labels);
  const categories = lexicon.fields.map((field) =>
    field.kind === 'category' ? indexNames(field.categories) : undefined,
  );
  const translateAuthors = translator(nameFinder(lexicon.authors));
  const byStemmer = new Map<string | undefined, Translate>();
  return (batch) => {
    const translateTerms = byStemmer.get(batch.stemmer) ?? translator(termFinder(lexicon.terms, batch.stemmer));
    byStemmer.set(batch.stemmer, translateTerms);
    const terms = resolveLists(batch.terms, translateTerms, lexicon.terms.length, batch.counts);
    const written = resolveLists(batch.authors, translateAuthors, lexicon.authors.length);
    return {
      count: batch.count,
      hashes: batch.hashes.slice(),
      times: batch.times.slice(),
      weights: batch.weights.slice(),
      labels: new Int32Array(batch.labels.map(batch.pairs ? outcomeOf : (label) => labels.get(label ?? '') ?? -1)),
      authorOffsets: written.offsets,
      authors: written.indices,
      termOffsets: terms.offsets,
      terms: terms.indices,
      counts: terms.counts,
      width: lexicon.fields.length,
      features: resolveCells(batch, lexicon.fields, categories),
    };
  };
}
