// Selects rows of a batch, and joins batches.
import { Dictionary } from '../grow.js';
import type { Batch, Cells, NameLists } from './batch.js';

interface Pick {
  batch: Batch;
  rows: number[];
}

/** Maps indices into one dictionary to indices into another, which grows as they are used. */
function renumberer(names: string[], into: Dictionary): (index: number) => number {
  const known = new Int32Array(names.length).fill(-1);
  return (index) => {
    if (known[index] < 0) known[index] = into.indexOf(names[index]);
    return known[index];
  };
}

function gatherLists(
  picks: Pick[],
  key: 'authors' | 'terms',
  count: number,
): { lists: NameLists; counts: Float32Array } {
  let size = 0;
  for (const { batch, rows } of picks)
    for (const row of rows) size += batch[key].offsets[row + 1] - batch[key].offsets[row];
  const dictionary = new Dictionary();
  const [offsets, indices] = [new Uint32Array(count + 1), new Uint32Array(size)];
  const counts = new Float32Array(key === 'terms' ? size : 0);
  let [to, entry] = [0, 0];
  for (const { batch, rows } of picks) {
    const from = batch[key];
    const renumber = renumberer(from.dictionary, dictionary);
    for (const row of rows) {
      for (let i = from.offsets[row]; i < from.offsets[row + 1]; i++, entry++) {
        indices[entry] = renumber(from.indices[i]);
        if (key === 'terms') counts[entry] = batch.counts[i];
      }
      offsets[++to] = entry;
    }
  }
  return { lists: { dictionary: dictionary.names, offsets, indices }, counts };
}

function gatherCells(picks: Pick[], count: number): Cells {
  const [names, dictionary] = [new Dictionary(), new Dictionary()];
  const columns = picks.map(({ batch }) => batch.cells.names.map((name) => names.indexOf(name)));
  const width = names.names.length;
  const numbers = new Float64Array(count * width).fill(Number.NaN);
  const texts = new Int32Array(count * width).fill(-1);
  let to = 0;
  for (const [p, { batch, rows }] of picks.entries()) {
    const renumber = renumberer(batch.cells.dictionary, dictionary);
    const own = columns[p];
    for (const row of rows) {
      for (let c = 0, from = row * own.length; c < own.length; c++, from++) {
        numbers[to + own[c]] = batch.cells.numbers[from];
        if (batch.cells.texts[from] >= 0) texts[to + own[c]] = renumber(batch.cells.texts[from]);
      }
      to += width;
    }
  }
  return { names: names.names, numbers, texts, dictionary: dictionary.names };
}

function gather(picks: Pick[]): Batch {
  const column = <Value>(of: (batch: Batch) => ArrayLike<Value>): Value[] => {
    const values: Value[] = [];
    for (const { batch, rows } of picks) for (const row of rows) values.push(of(batch)[row]);
    return values;
  };
  const ids = column((batch) => batch.ids);
  const { lists: terms, counts } = gatherLists(picks, 'terms', ids.length);
  return {
    count: ids.length,
    ids,
    positions: new Float64Array(column((batch) => batch.positions)),
    hashes: new Uint32Array(column((batch) => batch.hashes)),
    times: new Float64Array(column((batch) => batch.times)),
    weights: new Float32Array(column((batch) => batch.weights)),
    labels: column((batch) => batch.labels),
    authors: gatherLists(picks, 'authors', ids.length).lists,
    terms,
    counts,
    cells: gatherCells(picks, ids.length),
    ...(picks.some(({ batch }) => batch.pairs) && { pairs: true }),
    ...(picks[0]?.batch.stemmer && { stemmer: picks[0].batch.stemmer }),
  };
}

/** The given rows, in the given order, with dictionaries cut down to what they use. */
export function selectBatch(batch: Batch, rows: ArrayLike<number>): Batch {
  return gather([{ batch, rows: Array.from(rows) }]);
}

export function concatBatches(batches: Batch[]): Batch {
  return gather(batches.map((batch) => ({ batch, rows: Array.from({ length: batch.count }, (_, row) => row) })));
}
