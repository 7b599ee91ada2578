// A slice: part of a batch, by source offsets.
import { decodeBatch, selectBatch } from '../corpus/batch/arrow.js';
import type { Batch } from '../corpus/batch/batch.js';
import type { Spellings } from '../corpus/batch/spellings.js';

/** The rows of an Arrow batch whose source offsets are in [from, to). */
export interface Slice {
  arrow: Uint8Array;
  from: number;
  to: number;
}

export function openSlice({ arrow, from, to }: Slice, spellings: Spellings): Batch {
  const { batch } = decodeBatch(arrow, spellings);
  const rows: number[] = [];
  for (let row = 0; row < batch.count; row++)
    if (batch.positions[row] >= from && batch.positions[row] < to) rows.push(row);
  return rows.length === batch.count ? batch : selectBatch(batch, rows);
}
