import type { Batch, NameLists } from './batch.js';
import { plainName } from './columns.js';
import { type Field, JUDGEMENT, type Lexicon, type Rows } from './rows.js';
import { stemmerOf } from './text/stem.js';
import { foldWord } from './text/words.js';

/** The first name wins where `key` makes two alike. A retired slot has no name. */
function indexNames(names: string[], key = (name: string): string => name): Map<string, number> {
  const indices = new Map<string, number>();
  for (let i = names.length - 1; i >= 0; i--) if (names[i] !== '') indices.set(key(names[i]), i);
  return indices;
}

function resolveLists(
  { dictionary, offsets, indices }: NameLists,
  find: (name: string) => number | undefined,
  size: number,
  amounts?: Float32Array,
): { offsets: Uint32Array; indices: Uint32Array; counts: Float32Array } {
  const known = new Int32Array(dictionary.length);
  for (let i = 0; i < known.length; i++) known[i] = find(dictionary[i]) ?? -1;
  const [ends, found, counts] = [
    new Uint32Array(offsets.length),
    new Uint32Array(indices.length),
    new Float32Array(indices.length),
  ];
  // 1 + each name's latest entry: two forms of a word in one row become one entry.
  const latest = new Uint32Array(indices.length > 0 ? size : 0);
  let entries = 0;
  for (let row = 0; row + 1 < offsets.length; row++) {
    for (let i = offsets[row], start = entries; i < offsets[row + 1]; i++) {
      const index = known[indices[i]];
      if (index < 0) continue;
      if (latest[index] <= start) {
        found[entries] = index;
        latest[index] = ++entries;
      }
      if (amounts) counts[latest[index] - 1] += amounts[i];
    }
    ends[row + 1] = entries;
  }
  return { offsets: ends, indices: found.slice(0, entries), counts: counts.slice(0, entries) };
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

/** Looks a batch's names up in the lexicon. Every row stays, even one with no known term. */
export function createResolver(lexicon: Lexicon): (batch: Omit<Batch, 'ids' | 'positions'>) => Rows {
  const [authors, labels] = [indexNames(lexicon.authors), indexNames(lexicon.labels)];
  const categories = lexicon.fields.map((field) =>
    field.kind === 'category' ? indexNames(field.categories) : undefined,
  );
  const finders = new Map<string | undefined, (term: string) => number | undefined>();
  return (batch) => {
    const findTerm = finders.get(batch.stemmer) ?? termFinder(lexicon.terms, batch.stemmer);
    finders.set(batch.stemmer, findTerm);
    const terms = resolveLists(batch.terms, findTerm, lexicon.terms.length, batch.counts);
    const written = resolveLists(batch.authors, (name) => authors.get(name), lexicon.authors.length);
    return {
      count: batch.count,
      hashes: batch.hashes.slice(),
      times: batch.times.slice(),
      weights: batch.weights.slice(),
      labels: new Int32Array(batch.labels.map((label) => (batch.pairs ? JUDGEMENT : (labels.get(label ?? '') ?? -1)))),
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
