import { isDeepStrictEqual } from 'node:util';
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import type { Job } from '../../shared/config/job.js';
import { joinWords } from '../../shared/config/settings.js';
import { InputError } from '../../shared/errors.js';
import { findModel } from '../../shared/models/registry.js';
import { loadCheckpoint } from '../scorer/load.js';

/** A checkpoint that a job continues (`--from`) or that its model builds on. */
export interface Base {
  checkpoint: Checkpoint;
  isContinued: boolean;
}

/** A continued model keeps its options, so none need be given again; one that is given must agree. */
function continuedOptions(job: Job, stored: Job['model'], from: string): Job['model'] {
  const { kind } = job.model;
  const model = findModel(kind);
  if (stored.kind !== kind)
    throw new InputError(`${from} holds a model of kind ${stored.kind}, so ${kind} cannot continue it.`);
  if (!model.carryOn) throw new InputError(`--from continues topic models; ${kind} has to be trained on all its data.`);
  for (const key of job.givenOptions) {
    if (isDeepStrictEqual(job.model[key], stored[key])) continue;
    const was = stored[key] === undefined ? 'the default' : JSON.stringify(stored[key]);
    throw new InputError(`--${joinWords(key, '-')} is ${was} in ${from} and cannot change with --from. Leave it out.`);
  }
  return stored;
}

export async function loadBase(job: Job): Promise<{ job: Job; base?: Base }> {
  const { from } = job.training;
  const { kind, ...options } = job.model;
  const location = from ?? findModel(kind).baseLocation?.(options);
  if (location === undefined) return { job };
  const checkpoint = await loadCheckpoint(location);
  if (from === undefined) return { job, base: { checkpoint, isContinued: false } };
  return {
    job: { ...job, model: continuedOptions(job, checkpoint.job.model, from) },
    base: { checkpoint, isContinued: true },
  };
}
