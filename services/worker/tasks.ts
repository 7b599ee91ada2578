// What a cluster's worker runs on pool threads.

import { encodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Batch, NameLists } from '../../shared/corpus/batch/batch.js';
import { concatBatches, selectBatch } from '../../shared/corpus/batch/gather.js';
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
import { CopyWindow } from '../../shared/math/near-copies.js';
import { largest, sum } from '../../shared/math/shares.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import type { StateDict } from '../../shared/memory/tensors.js';
import type { Sifted } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import { POOLED_STRANGENESS } from '../../shared/models/topics/living/births.js';
import { commonWords, findCopies } from '../../shared/training/copies.js';
import type { NameRows, UpdateBody } from '../../shared/transport/messages.js';
import { openSlice, type Slice } from '../../shared/transport/slice.js';

const STRANGE_ROWS_A_ROUND = 100;
/** A row that has less than this share of known words counts as this strange. */
const MOSTLY_UNKNOWN = { known: 0.5, strangeness: 0.05 };
/** A row's partition and offset make one number. Rows that share one by chance only miss a comparison. */
const NAMED_PARTITIONS = 10_007;

const resolverOf = valueOpener(createResolver);
const spellings = new Spellings();
/** A stream's names go out of use, so fewer are worth remembering. */
const streamSpellings = new Spellings(2 ** 16);

/** Every row of the slices, in order, held-out and empty ones too. */
export function resolveSlices({ slices, lexicon }: { slices: Slice[]; lexicon: SharedValue<Lexicon> }): Rows {
  const parts = slices.map((slice) => resolverOf(lexicon)(openSlice(slice, spellings)));
  return parts.length === 1 ? parts[0] : concatRows(parts);
}

export function resolveBatch({
  batch,
  lexicon,
}: {
  batch: Omit<Batch, 'ids' | 'positions'>;
  lexicon: SharedValue<Lexicon>;
}): Rows {
  return resolverOf(lexicon)(batch);
}

export interface StreamRequest {
  slice: Slice;
  lexicon: SharedValue<Lexicon>;
  heldOutShare: number;
  /** The thresholds of the replay and held-out reservoirs. */
  replayBelow: number;
  heldOutBelow: number;
  /** To set floods aside: the worker's `CopyWindow`, and the slice's partition. */
  copies?: { window: SharedArrayBuffer; partition: number };
  /** To screen the rows for new subjects. */
  model?: { kind: string; snapshot: StateDict };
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
  sifted: Sifted;
  /** The rows that may belong to a new subject. */
  strange?: { batch: Batch; strangeness: number[] };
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

/** Near-copies leave first, so that they reach neither the vocabulary nor any sample. */
function withoutCopies(
  batch: Batch,
  { copies }: StreamRequest,
): { batch: Batch; copies: number; copiedWords: string[] } {
  if (!copies) return { batch, copies: 0, copiedWords: [] };
  const nameOf = (row: number): number => 1 + copies.partition + NAMED_PARTITIONS * batch.positions[row];
  const copied = findCopies(batch, new CopyWindow(copies.window), nameOf);
  const kept = [...batch.hashes.keys()].filter((row) => !copied.has(row));
  return {
    batch: copied.size > 0 ? selectBatch(batch, kept) : batch,
    copies: copied.size,
    copiedWords: commonWords(batch, copied),
  };
}

/** `screened` is the strangeness of the `usable` rows. A row mostly of unknown words may be strange once they are known. */
function strangest(batch: Batch, all: Rows, usable: number[], screened: Float32Array): Opened['strange'] {
  const { offsets } = batch.terms;
  const strangeness = new Float32Array(all.count).map((_, row) => {
    const known = (all.termOffsets[row + 1] - all.termOffsets[row]) / (offsets[row + 1] - offsets[row]);
    return known < MOSTLY_UNKNOWN.known ? MOSTLY_UNKNOWN.strangeness : 0;
  });
  for (const [i, row] of usable.entries()) strangeness[row] = Math.max(strangeness[row], screened[i]);
  const rows = largest(strangeness, STRANGE_ROWS_A_ROUND).filter((row) => strangeness[row] > POOLED_STRANGENESS);
  if (rows.length === 0) return undefined;
  return { batch: selectBatch(batch, rows), strangeness: rows.map((row) => strangeness[row]) };
}

/** Sorts a slice of an endless stream into rows to learn from and the rest, and lists the names that are new. */
export function openStreamSlice(request: StreamRequest): Opened {
  const { slice, lexicon, heldOutShare, replayBelow, heldOutBelow, model } = request;
  const { batch, ...copied } = withoutCopies(openSlice(slice, streamSpellings), request);
  const all = resolverOf(lexicon)(batch);
  const [usable, heldOut, labels] = [[] as number[], [] as number[], new Set<string>()];
  for (let row = 0; row < all.count; row++) {
    const label = batch.labels[row];
    if (label !== null && all.labels[row] < 0) labels.add(label);
    else if (!isEmptyRow(all, row)) (isHeldOut(all.hashes[row], heldOutShare) ? heldOut : usable).push(row);
  }
  const rows = selectRows(all, usable);
  const screening = model && findModel(model.kind).living?.screen(model.snapshot, rows);
  const aside = new Set(screening?.setsAside ? screening.strange : []);
  const learned = usable.filter((_, i) => !aside.has(i));
  const knowledge = knowledgeOf(lexicon);
  const findTerm = knowledge.finderFor(batch.stemmer);
  const forHeldOut = rowsBelow(heldOutBelow, batch, heldOut);
  return {
    rows: aside.size > 0 ? selectRows(all, learned) : rows,
    heldOut: heldOut.length,
    skipped: all.count - learned.length - heldOut.length + copied.copies,
    unknownTokens: batch.counts.reduce((sum, count) => sum + count, 0) - countTokens(all),
    unknown: {
      terms: countUnknown(batch.terms, (term) => findTerm(term) !== undefined),
      authors: countUnknown(batch.authors, (author) => knowledge.authors.has(author)),
      categories: unknownCategories(batch, all, knowledge.fields),
      labels: [...labels],
    },
    forReplay: rowsBelow(replayBelow, batch, learned),
    forHeldOut: forHeldOut && encodeBatch(forHeldOut),
    sifted: { ...copied, strange: screening?.strange.length ?? 0, setAside: aside.size },
    strange: screening && strangest(batch, all, usable, screening.strangeness),
  };
}

/** What a round's slices set aside, and the strangest of their rows. */
export function joinSifted(opened: Opened[]): { sifted: Sifted; strange: UpdateBody['strange'] } {
  const total = (name: 'strange' | 'setAside' | 'copies'): number => sum(opened.map(({ sifted }) => sifted[name]));
  const [flooded] = opened.toSorted((a, b) => b.sifted.copies - a.sifted.copies);
  const copiedWords = flooded?.sifted.copiedWords ?? [];
  const sifted = { strange: total('strange'), setAside: total('setAside'), copies: total('copies'), copiedWords };
  const parts = opened.flatMap(({ strange }) => strange ?? []);
  if (parts.length === 0) return { sifted, strange: undefined };
  const strangeness = parts.flatMap((part) => part.strangeness);
  const rows = largest(strangeness, STRANGE_ROWS_A_ROUND);
  const arrow = encodeBatch(selectBatch(concatBatches(parts.map(({ batch }) => batch)), rows));
  return { sifted, strange: { arrow, strangeness: sum(rows.map((row) => strangeness[row] ** 2)) } };
}
