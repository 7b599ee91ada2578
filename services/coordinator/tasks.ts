// What a cluster's coordinator runs on pool threads, beside the model's own tasks.
import type { Batch } from '../../shared/corpus/batch.js';
import { type BatchCounts, countBatch } from '../../shared/corpus/census.js';
import { rowsBelow } from '../../shared/corpus/reservoir.js';
import { isHeldOut } from '../../shared/corpus/rows.js';
import { openSlice, type Slice } from '../../shared/transport/slice.js';

export interface Surveyed {
  counts: BatchCounts;
  /** Rows that are not held out, and their tokens. */
  rows: number;
  tokens: number;
  forSample?: Batch;
  forHeldOut?: Batch;
}

export function surveySlice(request: {
  slice: Slice;
  heldOutShare: number;
  sampleBelow: number;
  heldOutBelow: number;
}): Surveyed {
  const batch = openSlice(request.slice);
  const [learned, heldOut] = [[] as number[], [] as number[]];
  const { offsets } = batch.terms;
  let tokens = 0;
  for (let row = 0; row < batch.count; row++) {
    if (isHeldOut(batch.hashes[row], request.heldOutShare)) heldOut.push(row);
    else {
      learned.push(row);
      for (let i = offsets[row]; i < offsets[row + 1]; i++) tokens += batch.counts[i];
    }
  }
  return {
    counts: countBatch(batch),
    rows: learned.length,
    tokens,
    forSample: rowsBelow(request.sampleBelow, batch, learned),
    forHeldOut: rowsBelow(request.heldOutBelow, batch, heldOut),
  };
}
