// The spool, from which local training reads its rows.
import type { Rows } from '../../shared/corpus/rows.js';
import { rowStarts, unpackRows } from './packed-rows.js';
import { readAt, type ScratchFile, WordBuffer } from './scratch-file.js';

export const INDEX_STRIDE = 64;

/** The training rows on disk, shuffled. It is cheap to post to a thread. */
export interface Spool {
  file: ScratchFile;
  rows: number;
  width: number;
  /** In shared memory: the offset of every INDEX_STRIDE-th row, and then of the end. */
  index: Float64Array;
}

const buffer = new WordBuffer();

export function readSpool({ file, index, width }: Spool, from: number, to: number): Rows {
  const [start, end] = [index[Math.floor(from / INDEX_STRIDE)], index[Math.ceil(to / INDEX_STRIDE)]];
  const words = buffer.take((end - start) / 4);
  readAt(file, words, start);
  return unpackRows(words, rowStarts(words, from % INDEX_STRIDE, to - from), width);
}
