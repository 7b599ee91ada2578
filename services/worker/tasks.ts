// What a cluster's worker runs on pool threads.

import { encodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Batch, NameLists } from '../../shared/corpus/batch/batch.js';
import { rowsBelow } from '../../shared/corpus/batch/reservoir.js';
import { Spellings } from '../../shared/corpus/batch/spellings.js';
import { plainName } from '../../shared/corpus/columns.js';
import {
  concatRows,
  countTokens,
  type Field,
  isEmptyRow,
  isHeldOut,
  type Lexicon,
  type Rows,
  selectRows,
} from '../../shared/corpus/rows.js';
import { createResolver, termFinder } from '../../shared/corpus/vocabulary/resolve.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import type { NameRows } from '../../shared/transport/messages.js';
import { openSlice, type Slice } from '../../shared/transport/slice.js';

const resolverOf = valueOpener(createResolver);
const spellings = new Spellings();

/** Every row of the slices, in order, held-out and empty ones too. */
export function resolveSlices({ slices, lexicon }: { slices: Slice[]; lexicon: SharedValue<Lexicon> }): Rows {
  const parts = slices.map((slice) => resolverOf(lexicon)(openSlice(slice, spellings)));
  return parts.length === 1 ? parts[0] : concatRows(parts);
}

export function resolveBatch({ batch, lexicon }: { batch: Batch; lexicon: SharedValue<Lexicon> }): Rows {
  return resolverOf(lexicon)(batch);
}

export interface StreamRequest {
  slice: Slice;
  lexicon: SharedValue<Lexicon>;
  heldOutShare: number;
  /** The thresholds of the replay and held-out reservoirs. */
  replayBelow: number;
  heldOutBelow: number;
}

export interface Opened {
  /** Those to learn from. */
  rows: Rows;
  heldOut: number;
  skipped: number;
  unknownTokens: number;
  unknown: { terms: NameRows; authors: NameRows; categories: NameRows; labels: string[] };
  forReplay?: Batch;
  /** An Arrow batch. */
  forHeldOut?: Uint8Array;
}

const knowledgeOf = valueOpener((lexicon: Lexicon) => {
  const finders = new Map<string | undefined, (term: string) => number | undefined>();
  return {
    authors: new Set(lexicon.authors),
    fields: lexicon.fields,
    finderFor(stemmer: string | undefined): (term: string) => number | undefined {
      const find = finders.get(stemmer) ?? termFinder(lexicon.terms, stemmer);
      finders.set(stemmer, find);
      return find;
    },
  };
});

function countUnknown({ dictionary, indices }: NameLists, isKnown: (name: string) => boolean): NameRows {
  const rows = new Uint32Array(dictionary.length);
  for (let i = 0; i < indices.length; i++) rows[indices[i]]++;
  const unknown: NameRows = [];
  for (let i = 0; i < dictionary.length; i++) if (!isKnown(dictionary[i])) unknown.push([dictionary[i], rows[i]]);
  return unknown;
}

function unknownCategories({ cells }: Batch, { count, width, features }: Rows, fields: Field[]): NameRows {
  const rows = new Map<string, number>();
  for (const [field, { name, kind }] of fields.entries()) {
    const column = kind === 'category' ? columnOf(cells.names, name) : -1;
    for (let row = 0; column >= 0 && row < count; row++) {
      if (features[row * width + field] !== -1) continue;
      const at = row * cells.names.length + column;
      const key = `${field}:${cells.dictionary[cells.texts[at]] ?? cells.numbers[at]}`;
      rows.set(key, (rows.get(key) ?? 0) + 1);
    }
  }
  return [...rows];
}

function columnOf(names: string[], name: string): number {
  return names.includes(name) ? names.indexOf(name) : names.findIndex((each) => plainName(each) === plainName(name));
}

/** Sorts a slice of an endless stream into rows to learn from and the rest, and lists the names that are new. */
export function openStreamSlice({ slice, lexicon, heldOutShare, replayBelow, heldOutBelow }: StreamRequest): Opened {
  const batch = openSlice(slice, spellings);
  const all = resolverOf(lexicon)(batch);
  const [learned, heldOut, labels] = [[] as number[], [] as number[], new Set<string>()];
  for (let row = 0; row < all.count; row++) {
    const label = batch.labels[row];
    if (label !== null && all.labels[row] < 0) labels.add(label);
    else if (!isEmptyRow(all, row)) (isHeldOut(all.hashes[row], heldOutShare) ? heldOut : learned).push(row);
  }
  const knowledge = knowledgeOf(lexicon);
  const findTerm = knowledge.finderFor(batch.stemmer);
  const forHeldOut = rowsBelow(heldOutBelow, batch, heldOut);
  return {
    rows: selectRows(all, learned),
    heldOut: heldOut.length,
    skipped: all.count - learned.length - heldOut.length,
    unknownTokens: batch.counts.reduce((sum, count) => sum + count, 0) - countTokens(all),
    unknown: {
      terms: countUnknown(batch.terms, (term) => findTerm(term) !== undefined),
      authors: countUnknown(batch.authors, (author) => knowledge.authors.has(author)),
      categories: unknownCategories(batch, all, knowledge.fields),
      labels: [...labels],
    },
    forReplay: rowsBelow(replayBelow, batch, learned),
    forHeldOut: forHeldOut && encodeBatch(forHeldOut),
  };
}
