// What a cluster's coordinator runs on pool threads, beside the model's own tasks.
import type { Batch } from '../../shared/corpus/batch/batch.js';
import { rowsBelow } from '../../shared/corpus/batch/reservoir.js';
import { Spellings } from '../../shared/corpus/batch/spellings.js';
import { isHeldOut } from '../../shared/corpus/rows.js';
import { type BatchCounts, countBatch } from '../../shared/corpus/vocabulary/census.js';
import { type Gained, tellNames } from '../../shared/corpus/vocabulary/numberings.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import { openSlice, type Slice } from '../../shared/transport/slice.js';

export interface Surveyed {
  counts: BatchCounts;
  /** Where the terms of `counts` are numbered. */
  gained?: Gained;
  /** Rows that are not held out, and their tokens. */
  rows: number;
  tokens: number;
  forSample?: Batch;
  forHeldOut?: Batch;
}

const spellingsOf = valueOpener((_: null) => new Spellings());

export function surveySlice(request: {
  /** Tells one survey from another, since each must hear every name. */
  survey: SharedValue<null>;
  slice: Slice;
  heldOutShare: number;
  sampleBelow: number;
  heldOutBelow: number;
}): Surveyed {
  const batch = openSlice(request.slice, spellingsOf(request.survey));
  const counts = countBatch(batch);
  const [learned, heldOut] = [[] as number[], [] as number[]];
  const { offsets } = batch.terms;
  let { tokens } = counts;
  for (let row = 0; row < batch.count; row++) {
    if (!isHeldOut(batch.hashes[row], request.heldOutShare)) learned.push(row);
    else {
      heldOut.push(row);
      for (let i = offsets[row]; i < offsets[row + 1]; i++) tokens -= batch.counts[i];
    }
  }
  return {
    counts,
    gained: counts.terms.numbers && tellNames(counts.terms.names, counts.terms),
    rows: learned.length,
    tokens,
    forSample: rowsBelow(request.sampleBelow, batch, learned),
    forHeldOut: rowsBelow(request.heldOutBelow, batch, heldOut),
  };
}
