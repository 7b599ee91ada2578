// A file of the input, and what its readers share.

import type { Lend } from '../bytes/file-windows.js';
import type { Stored } from '../bytes/stored.js';
import type { IsRead } from '../columnar/selection.js';
import type { Fields } from '../columns.js';
import type { ReadingPlan } from '../schema/reading.js';

export interface InputFile extends Stored {
  /** Columns that the path gives. */
  constants?: Fields;
  /** Set where the whole file is one document, unless its content says otherwise. */
  document?: { facts: Fields; note?: string };
  /** For a small JSON file whose records need what another file says. */
  rewrite?(record: Fields): Fields;
}

export interface ReadContext {
  plan: ReadingPlan;
  /** All files of the input. */
  files: InputFile[];
  notes: string[];
  /** Of the files as they are stored. */
  bytesRead: number;
  /** For Parquet and Arrow. */
  isRead: IsRead;
  libsvmRange?: [number, number];
  /** See `Source.readInto`. */
  lend?: Lend;
}

/** Whoever scores from a pipe waits for each line. Training must not depend on when its bytes come. */
export function isLive({ size }: InputFile, { purpose }: ReadingPlan): boolean {
  return size === undefined && purpose === 'score';
}

/** Whether a text file's content may say that it is an export. The user's --format settles that, as does an old job. */
export function findsExports({ options, resumed }: ReadingPlan): boolean {
  return options.format === undefined && resumed === undefined;
}

/** A million files of one kind bring one note. */
export function noteOnce({ notes }: ReadContext, note: string | undefined): void {
  if (note !== undefined && !notes.includes(note)) notes.push(note);
}
