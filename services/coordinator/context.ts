// What a model's global side starts from, whether it streams or fits in memory.
import { totalmem } from 'node:os';
import type { Counters, JobIdentity } from '../../shared/checkpoint/contents.js';
import type { Lexicon } from '../../shared/corpus/rows.js';
import { RunError } from '../../shared/errors.js';
import type { Context, Corpus } from '../../shared/models/model.js';
import { findNonFinite, type Statistics } from '../../shared/models/statistics.js';
import type { JsonObject, Parameters } from '../../shared/models/tensors.js';
import type * as modelTasks from '../../shared/threads/model-tasks.js';
import type { Pool, Remote } from '../../shared/threads/pool.js';

export interface LearnerSetup {
  job: JobIdentity;
  reading: JsonObject;
  lexicon: Lexicon;
  corpus: Corpus;
  pool: Pool;
}

export const MODEL_TASKS = new URL('../../shared/threads/model-tasks.js', import.meta.url);

export function modelTasksOn(pool: Pool): Remote<typeof modelTasks> {
  return pool.remote<typeof modelTasks>(MODEL_TASKS);
}

export function contextOf({ job, lexicon, corpus, pool }: LearnerSetup): Context<JsonObject> {
  const { kind, ...options } = job.model;
  const tasks = modelTasksOn(pool);
  const map = <Result>(task: string, inputs: unknown[]): Promise<Result[]> =>
    Promise.all(inputs.map((input) => tasks.runModelTask({ kind, task, input }) as Promise<Result>));
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return { options, seed: job.seed, lexicon, corpus, threads: { map }, memoryBytes };
}

export function freshCounters(): Counters {
  return {
    step: 0,
    passes: 0,
    documents: 0,
    tokens: 0,
    checksum: 0,
    heldOut: 0,
    skipped: 0,
    warmUpDocuments: 0,
    replayedDocuments: 0,
  };
}

export function refuseNonFinite(named: Statistics | Parameters['tensors'], step: number): void {
  const name = findNonFinite(named);
  if (name === undefined) return;
  throw new RunError(
    `Training diverged at step ${step}: "${name}" is not finite. The last checkpoint is intact. Try the default settings.`,
  );
}
