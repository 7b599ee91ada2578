// A batch: parsed rows that carry their own names, before there is a lexicon to number them.
import type { Numbered } from './spellings.js';

/** The label of a judgement that neither item won. */
export const TIE_LABEL = 'tie';

/** Lists of names, dictionary-encoded against the batch's own dictionary. Offsets start at 0. */
export interface NameLists {
  dictionary: string[];
  /** The dictionary again, by its reader's numbers, under which work on a name can be kept from batch to batch. */
  numbered?: Numbered;
  offsets: Uint32Array;
  indices: Uint32Array;
}

/** The feature cells of a table's rows, before anyone has decided which columns are numbers. */
export interface Cells {
  names: string[];
  /** [count, names]; NaN where the cell is empty or no number. */
  numbers: Float64Array;
  /** [count, names]: an index into `dictionary` where the cell is text that is no number, else −1. */
  texts: Int32Array;
  dictionary: string[];
}

/** The columns of an Arrow record batch, as plain arrays. It needs no vocabulary, so ingest keeps no state. */
export interface Batch {
  count: number;
  ids: string[];
  /** Where each row was in its source: a line or record number, or a Kafka offset. */
  positions: Float64Array;
  /** A hash of the row's content, which does not depend on its position, source or file format. */
  hashes: Uint32Array;
  /** Milliseconds since 1970 in UTC; NaN where there is none. */
  times: Float64Array;
  weights: Float32Array;
  labels: (string | null)[];
  authors: NameLists;
  /** The distinct terms of each row. */
  terms: NameLists;
  /** Parallel to `terms.indices`. */
  counts: Float32Array;
  cells: Cells;
  /** The Snowball algorithm by which forms of a word count as one term, if any. */
  stemmer?: string;
  /** Each row is a judgement, and its authors are the winner and the loser. */
  pairs?: boolean;
}
