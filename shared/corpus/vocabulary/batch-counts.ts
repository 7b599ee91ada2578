// One batch's part of the census, counted on a thread.

import { listKernels } from '../../kernels/lists/index.js';
import type { Batch, NameLists } from '../batch/batch.js';
import { Dictionary } from '../grow.js';
import type { NumberedBatch } from '../parse/parse.js';
import { stemmerOf } from '../text/stem.js';
import { type NumberedTerms, withDictionary } from '../text/term-table.js';
import { type ColumnCounts, countColumns } from './fields.js';
import { countsOfMap, type NameCounts } from './tally.js';

export interface BatchCounts {
  rows: number;
  /** Rows with at least one term. */
  documents: number;
  tokens: number;
  /** Stems, where words are stemmed; `forms` then counts the words as written. */
  terms: NameCounts;
  forms?: { stemmer: string; counts: NameCounts };
  authors: NameCounts;
  labels: NameCounts;
  columns: ColumnCounts[];
  /** The authors are the items of judgements. */
  pairs?: boolean;
}

function countLists({ dictionary, numbered, indices }: NameLists, amounts?: Float32Array): NameCounts {
  const rows = new Float64Array(dictionary.length);
  const totals = new Float64Array(dictionary.length);
  listKernels().countEntries(indices, amounts ?? new Float32Array(indices.length).fill(1), rows, totals);
  return { names: dictionary, ...numbered, rows, totals };
}

function countStems({ count, terms, counts }: Pick<Batch, 'count' | 'terms' | 'counts'>, stemmer: string): NameCounts {
  const [stems, stemOf] = [new Dictionary(), stemmerOf(stemmer)];
  const stemIndices = terms.dictionary.map((word) => stems.indexOf(stemOf(word)));
  const [rows, totals, latestRow] = [0, 0, -1].map((first) => new Float64Array(stems.names.length).fill(first));
  for (let row = 0; row < count; row++) {
    for (let i = terms.offsets[row]; i < terms.offsets[row + 1]; i++) {
      const stem = stemIndices[terms.indices[i]];
      if (latestRow[stem] !== row) rows[stem]++;
      latestRow[stem] = row;
      totals[stem] += counts[i];
    }
  }
  return { names: stems.names, rows, totals };
}

function countRest(batch: Omit<Batch, 'terms' | 'counts'>, offsets: Uint32Array, words: NameCounts): BatchCounts {
  const labels = new Map<string, number>();
  let [documents, tokens] = [0, 0];
  for (let row = 0; row < batch.count; row++) {
    const label = batch.labels[row];
    if (label !== null && !batch.pairs) labels.set(label, (labels.get(label) ?? 0) + 1);
    if (offsets[row + 1] > offsets[row]) documents++;
  }
  for (let i = 0; i < words.totals.length; i++) tokens += words.totals[i];
  return {
    rows: batch.count,
    documents,
    tokens,
    terms: words,
    authors: countLists(batch.authors),
    labels: countsOfMap(labels),
    columns: countColumns(batch),
    ...(batch.pairs && { pairs: true }),
  };
}

export function countBatch(batch: Batch): BatchCounts {
  const { stemmer, terms } = batch;
  const counts = countRest(batch, terms.offsets, countLists(terms, batch.counts));
  if (!stemmer) return counts;
  const forms = { names: terms.dictionary, rows: counts.terms.rows, totals: counts.terms.totals };
  return { ...counts, terms: countStems(batch, stemmer), forms: { stemmer, counts: forms } };
}

/** As `countBatch`. Terms keep their numbers, unless they are stemmed. */
export function countNumberedBatch(batch: NumberedBatch['batch'], terms: NumberedTerms): BatchCounts {
  if (batch.stemmer) return countBatch({ ...batch, ...withDictionary(terms) });
  const { numbers, rows, totals } = terms.used;
  const words = { names: terms.names, numbers: numbers.slice(), rows: rows.slice(), totals: totals.slice() };
  return countRest(batch, terms.offsets, words);
}
