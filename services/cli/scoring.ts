// What the commands that score an input have in common.
import { loadCheckpoint } from '../../shared/checkpoint/load.js';
import { hasLearned } from '../../shared/checkpoint/warnings.js';
import type { InputOptions } from '../../shared/corpus/options.js';
import type { Reject } from '../../shared/corpus/parse/parse.js';
import type { ReadingPlan } from '../../shared/corpus/schema/reading.js';
import { openSource, type Source, tellNotes } from '../../shared/corpus/source/source.js';
import { warnOfSlowKernels } from '../../shared/kernels/load.js';
import { Pool } from '../../shared/threads/pool.js';
import { Scorer } from '../scorer/scorer.js';
import { withGrowingSample } from '../scorer/slow-source.js';
import { commandLog } from './messages.js';

const REJECTS_NAMED = 10;

export interface ScoringRun {
  purpose: 'score' | 'evaluate';
  location: string;
  inputs: string[];
  options: InputOptions;
  threads: number | undefined;
  /** For a command that reads more of the input than scoring does. */
  plan?(usual: ReadingPlan): ReadingPlan;
}

/** Opens a checkpoint and an input on a pool. `use` passes the rows that could not be read to `report`. */
export async function withScorer<Result>(
  { purpose, location, inputs, options, threads, plan: widen }: ScoringRun,
  use: (scorer: Scorer, source: Source, report: (rejects: Reject[]) => void) => Promise<Result>,
): Promise<Result> {
  const log = commandLog(purpose);
  warnOfSlowKernels((message) => log.warn({}, message));
  const pool = new Pool(threads);
  let rejected = 0;
  const report = (rejects: Reject[]): void => {
    for (const { source, position, reason, message } of rejects) {
      if (rejected++ < REJECTS_NAMED)
        log.warn({ source, line: position, reason }, `${source}, line ${position}: ${message}`);
    }
  };
  try {
    const scorer = new Scorer(await loadCheckpoint(location), pool);
    if (!hasLearned(scorer.checkpoint))
      log.warn({}, `The job at ${location} has taken no step yet, so its scores mean little.`);
    const usual = scorer.plan(purpose, options);
    const plan = widen?.(usual) ?? usual;
    const opened = await openSource(inputs, plan);
    const tell = (note: string): void => log.info({}, note);
    tellNotes(opened, tell);
    const isLive = purpose === 'score' && opened.progress() === undefined;
    const source = isLive ? withGrowingSample(opened, plan, tell) : opened;
    const result = await use(scorer, source, report);
    if (rejected > REJECTS_NAMED) log.warn({ rejected }, `${rejected} rows in all could not be read.`);
    return result;
  } finally {
    await pool.close();
  }
}
