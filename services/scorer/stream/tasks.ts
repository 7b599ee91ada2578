// What `stream-scores` runs on pool threads.
import { isSkip, type Reject } from '../../../shared/corpus/reject.js';
import { invariant } from '../../../shared/errors.js';
import { jsonLines } from '../json-lines.js';
import { type ScoreTask, scoreChunk } from '../tasks.js';

export interface ScoredRecords {
  /** A line for each record, in order. */
  lines: Uint8Array;
  rows: number;
  /** Of the unreadable ones. */
  rejected: number;
  firstReject?: Reject;
}

export function scoreRecords(task: ScoreTask & { version: string; partition: number }): ScoredRecords {
  const { version, partition, chunk } = task;
  const { results, rejects } = scoreChunk(task);
  invariant(chunk.kind === 'messages' && results.length === chunk.positions.length, 'every record gets one score');
  const skips = new Map(rejects.filter(isSkip).map(({ position, reason }) => [position, reason]));
  for (const [i, result] of results.entries()) {
    const offset = chunk.positions[i];
    if (skips.has(offset)) result.skipped = skips.get(offset);
    result.version = version;
    result.source = { topic: chunk.source, partition, offset };
  }
  const counts = { rows: results.length - rejects.length, rejected: rejects.length - skips.size };
  return { lines: jsonLines(results), ...counts, firstReject: rejects.find((reject) => !isSkip(reject)) };
}
