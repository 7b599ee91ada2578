// What a model's global side starts from, whether it streams or fits in memory.
import { totalmem } from 'node:os';
import type { Counters, JobIdentity } from '../checkpoint/contents.js';
import type { Lexicon } from '../corpus/rows.js';
import { diverged } from '../errors.js';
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

export function modelTasksOn(pool: Pool, isUrgent = false): Remote<typeof modelTasks> {
  return pool.remote<typeof modelTasks>(MODEL_TASKS, isUrgent);
}

export function contextOf({ job, lexicon, corpus, pool, seeds }: LearnerSetup): Context<JsonObject> {
  const { kind, ...options } = job.model;
  // The model stands still until these are done, so they go ahead of the local steps.
  const tasks = modelTasksOn(pool, true);
  const map = <Result>(task: string, inputs: unknown[]): Promise<Result[]> =>
    Promise.all(inputs.map((input) => tasks.runModelTask({ kind, task, input }) as Promise<Result>));
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return { options, seed: job.seed, lexicon, corpus, threads: { map, size: pool.size }, memoryBytes, seeds };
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
  if (name !== undefined) throw diverged(name, step);
}
