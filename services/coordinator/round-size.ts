// How many rows a round has. Each round moves a snapshot and an update, whatever its size, so a long job grows them.
import type { Corpus, Pace } from '../../shared/models/model.js';
import type { Learner } from '../../shared/training/learner.js';

/** A bounded job takes at least this many steps a pass. */
const MIN_STEPS_A_PASS = 16;
/** Growth ends where a round moves this few bytes for each token, since traffic then costs little beside the work. */
export const BYTES_A_TOKEN = 1;
/** A row of a table, which has no tokens, is as much work as this many. */
const MIN_TOKENS_A_ROW = 32;

/** `earnedRows` is a small share of all that was learned: early steps stay small, and decide the optimum. */
export function grownRound(paceRows: number, corpus: Corpus, earnedRows: number, roundBytes: number): number {
  const rowTokens = Math.max(MIN_TOKENS_A_ROW, corpus.tokens / corpus.rows);
  const grown = Math.min(
    earnedRows,
    corpus.endless ? Infinity : corpus.rows / MIN_STEPS_A_PASS,
    roundBytes / BYTES_A_TOKEN / rowTokens,
  );
  return Math.max(paceRows, Math.floor(grown));
}

/** How many updates are gathered before a step, so that staleness does not grow with the number of workers. */
export function quorumOf(workers: number, { isBrisk }: Pace): number {
  return isBrisk ? workers : Math.ceil(workers / 2);
}

/** The pace of one worker, whose round is its part of a step's. `tripBytes` is a snapshot's size and an update's. */
export function workerPace(learner: Learner, workers: number, growth: number, tripBytes: number): Pace {
  const pace = learner.pace();
  const quorum = quorumOf(workers, pace);
  const earnedRows = pace.isBrisk ? 0 : learner.counters.documents * growth;
  const rows = grownRound(pace.roundRows, learner.context.corpus, earnedRows, quorum * tripBytes);
  return { ...pace, roundRows: Math.ceil(rows / quorum) };
}
