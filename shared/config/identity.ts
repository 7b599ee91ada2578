// The part of a job's settings that identifies it.
import type { JobIdentity } from '../checkpoint/contents.js';
import type { JsonObject } from '../memory/tensors.js';
import type { Job } from './job.js';

/** Threads, passes and intervals are left out: they may differ when a job is run again. */
export function identityOf({ model, input, training }: Job, source: JsonObject): JobIdentity {
  return { model, input, seed: training.seed, heldOutShare: training.heldOutShare, source };
}
