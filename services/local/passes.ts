// The local driver: passes over the spool, with measurements and checkpoints.
import type { CheckpointWriter } from '../../shared/checkpoint/write.js';
import type { Job } from '../../shared/config/job.js';
import type { Pool } from '../../shared/threads/pool.js';
import type { Learner } from '../../shared/training/learner.js';
import type { Listener } from './events.js';
import { Rounds } from './rounds.js';
import type { Spool } from './spool.js';

/** A local run's place, as a checkpoint keeps it. */
export type LocalPosition = {
  /** The next row of the spool. */
  cursor: number;
  /** The held-out score after each pass. */
  passScores: number[];
  seconds: number;
};

/**
 * A pass is cut into stretches, after each of which nothing is in flight: there the model settles, is measured, and
 * may be saved. They depend on the data alone, so a resumed run equals an unbroken one.
 */
const STRETCH_TOKENS = { leastAtFirst: 6e6, least: 15e6, most: 30e6 };
const STRETCHES_A_PASS = 40;
/** A table's row costs about as much as this many tokens. */
const TOKENS_A_TABLE_ROW = 30;
/** The gain a pass, in nats, at which training is guessed to stop; only the progress bar relies on it. */
const GUESSED_LAST_GAIN = 0.0005;

export interface PassPlan {
  job: Job;
  learner: Learner;
  spool: Spool;
  pool: Pool;
  position: LocalPosition;
  /** Called before the first checkpoint is due. */
  writer(): Promise<CheckpointWriter>;
  signal: AbortSignal | undefined;
  listener: Listener;
}

function stretchRows({ learner, spool }: PassPlan): number {
  const work = learner.context.corpus.tokens || spool.rows * TOKENS_A_TABLE_ROW;
  // Threads idle at each end, and after the first pass the score moves slowly.
  const least = learner.counters.passes === 0 ? STRETCH_TOKENS.leastAtFirst : STRETCH_TOKENS.least;
  const tokens = Math.min(Math.max(work / STRETCHES_A_PASS, least), STRETCH_TOKENS.most);
  return Math.ceil(spool.rows / Math.max(1, Math.round(work / tokens)));
}

/** Gains fall about as the square of the passes made. */
function guessPasses(scores: number[]): number {
  if (scores.length < 2) return 10;
  const gain = Math.max(scores[scores.length - 1] - scores[scores.length - 2], GUESSED_LAST_GAIN);
  return Math.min(scores.length * Math.sqrt(gain / GUESSED_LAST_GAIN), scores.length + 10) + 1;
}

export function isFinished({ job, learner, position }: Pick<PassPlan, 'job' | 'learner' | 'position'>): boolean {
  const { passes } = learner.counters;
  if (position.cursor > 0 || passes === 0) return false;
  if (job.training.passes !== undefined) return passes >= job.training.passes;
  return learner.model.isDone(learner.state, position.passScores, learner.context);
}

/** Trains until done or told to stop, and ends with a checkpoint. Returns whether the job is done. */
export async function runPasses(plan: PassPlan): Promise<boolean> {
  const { job, learner, spool, position, signal, listener } = plan;
  const { counters } = learner;
  const rounds = new Rounds(learner, spool, plan.pool);
  const atStart = { ...counters };
  let [timedUpTo, savedAt] = [performance.now(), performance.now()];
  let heldOutScore = learner.history.at(-1)?.heldOutScore;
  for (;;) {
    const end = Math.min(position.cursor + stretchRows(plan), spool.rows);
    await rounds.run(position.cursor, end, (report) => {
      const share =
        (counters.passes + report.cursor / spool.rows) / (job.training.passes ?? guessPasses(position.passScores));
      const [documents, tokens] = [counters.documents - atStart.documents, counters.tokens - atStart.tokens];
      listener({ kind: 'stepped', counters, report });
      listener({
        kind: 'progress',
        progress: { stage: 'training', share, documents, tokens, pass: counters.passes + 1, heldOutScore },
      });
    });
    await learner.settle();
    heldOutScore = await learner.heldOutScore();
    position.cursor = end % spool.rows;
    if (position.cursor === 0) {
      counters.passes++;
      position.passScores.push(heldOutScore ?? 0);
    }
    position.seconds += (performance.now() - timedUpTo) / 1000;
    timedUpTo = performance.now();
    if (heldOutScore !== undefined) {
      learner.record(heldOutScore, position.seconds);
      listener({ kind: 'measured', counters, heldOutScore, seconds: position.seconds });
    }

    const done = isFinished(plan);
    const isLast = done || signal?.aborted;
    if (isLast || performance.now() - savedAt >= 1000 * job.checkpoint.everySeconds) {
      const started = performance.now();
      const checkpoint = learner.checkpoint({ meta: position, tensors: {} }, done);
      const { version } = await (await plan.writer()).write(checkpoint);
      savedAt = performance.now();
      listener({ kind: 'saved', version, seconds: (savedAt - started) / 1000 });
    }
    if (isLast) return done;
  }
}
