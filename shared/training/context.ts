// What a model's global side starts from, whether it streams or fits in memory.
import { totalmem } from 'node:os';
import type { Counters, JobIdentity } from '../checkpoint/contents.js';
import type { Lexicon } from '../corpus/rows.js';
import { RunError } from '../errors.js';
import type { JsonObject, StateDict } from '../memory/tensors.js';
import type { Context, Corpus, Seed } from '../models/model.js';
import { findNonFinite, type Statistics } from '../models/statistics.js';
import type { Pool, Remote } from '../threads/pool.js';
import type * as modelTasks from './tasks.js';

export interface LearnerSetup {
  job: JobIdentity;
  reading: JsonObject;
  lexicon: Lexicon;
  corpus: Corpus;
  pool: Pool;
  seeds?: Seed[];
}

export const MODEL_TASKS = new URL('./tasks.js', import.meta.url);

export function modelTasksOn(pool: Pool): Remote<typeof modelTasks> {
  return pool.remote<typeof modelTasks>(MODEL_TASKS);
}

export function contextOf({ job, lexicon, corpus, pool, seeds }: LearnerSetup): Context<JsonObject> {
  const { kind, ...options } = job.model;
  const tasks = modelTasksOn(pool);
  const map = <Result>(task: string, inputs: unknown[]): Promise<Result[]> =>
    Promise.all(inputs.map((input) => tasks.runModelTask({ kind, task, input }) as Promise<Result>));
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return { options, seed: job.seed, lexicon, corpus, threads: { map }, memoryBytes, seeds };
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

export function refuseNonFinite(named: Statistics | StateDict['tensors'], step: number): void {
  const name = findNonFinite(named);
  if (name === undefined) return;
  throw new RunError(
    `Training diverged at step ${step}: "${name}" is not finite. The last checkpoint is intact. Try the default settings.`,
  );
}
