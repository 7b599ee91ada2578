// The checkpoint that a job continues (`training.from`) or that its model builds on.
import { isDeepStrictEqual } from 'node:util';
import { type Loaded, loadCheckpoint } from '../checkpoint/load.js';
import type { Job } from '../config/job.js';
import { joinWords } from '../config/settings.js';
import type { Reading } from '../corpus/schema/reading.js';
import { InputError } from '../errors.js';
import type { JsonObject } from '../memory/tensors.js';
import { findModel } from '../models/registry.js';
import { retireStopWords, reviseReading } from './stop-words.js';

export interface Base {
  checkpoint: Loaded;
  isContinued: boolean;
  /** The slots of words that the job's stop file has taken out of the checkpoint's lexicon. */
  retired: number[];
  /** Of settings that a base model leaves no say. */
  warnings: string[];
}

/** Of the model's future, not of what it has learned. */
const FREE_OPTIONS = ['maxTopics', 'retireAfter'];

/** A continued model keeps its options, so none need be given again; one that is given must agree. */
function checkContinuation(job: Job, stored: Job['model'], from: string): void {
  const { kind } = job.model;
  if (stored.kind !== kind)
    throw new InputError(`${from} holds a model of kind ${stored.kind}, so ${kind} cannot continue it.`);
  if (!findModel(kind).carryOn)
    throw new InputError(`--from (training.from) continues topic models; ${kind} has to be trained on all its data.`);
  for (const key of job.givenOptions) {
    if (FREE_OPTIONS.includes(key) || isDeepStrictEqual(job.model[key], stored[key])) continue;
    const was = stored[key] === undefined ? 'the default' : JSON.stringify(stored[key]);
    throw new InputError(
      `--${joinWords(key, '-')} is ${was} in ${from} and cannot change with --from (model.${key} and training.from in a job file). Leave it out.`,
    );
  }
}

/** They decide what a word is, so a model's vocabulary fixes them. */
const WORD_SETTINGS = ['language', 'stem', 'phrases', 'minWordLength', 'stopWords'] as const;

/** `resumed` is the reading of the job's own checkpoint, if it has one. */
export async function loadBase(job: Job, resumed?: JsonObject): Promise<Base | undefined> {
  const { from } = job.training;
  const { kind, ...options } = job.model;
  const location = from ?? findModel(kind).baseLocation?.(options);
  if (location === undefined) return undefined;
  const checkpoint = await loadCheckpoint(location);
  if (from !== undefined) checkContinuation(job, checkpoint.job.model, from);
  const isContinued = from !== undefined;
  const warnings = WORD_SETTINGS.filter(
    (key) => job.input[key] !== undefined && job.input[key] !== checkpoint.job.input[key],
  )
    .filter((key) => key !== 'stopWords' || !isContinued)
    .map(
      (key) =>
        `--${joinWords(key, '-')} (input.${key}) has no effect: words are read as the model at ${location} reads them.`,
    );
  // A job that began without the file's words must read its input as it did.
  const wasUnrevised = resumed && !(resumed as unknown as Reading).tokeniser.fileStopWords;
  if (!isContinued || wasUnrevised) return { checkpoint, isContinued, retired: [], warnings };
  const reading = await reviseReading(checkpoint.reading as unknown as Reading, job);
  const { lexicon, slots: retired } = retireStopWords(checkpoint.lexicon, reading);
  return {
    checkpoint: { ...checkpoint, lexicon, reading: reading as unknown as JsonObject },
    isContinued,
    retired,
    warnings,
  };
}

/** A job that continues a model takes over the options that it was not given, from its base or its own checkpoint. */
export function withInheritedOptions(job: Job, stored: Job['model'] | undefined): Job {
  if (job.training.from === undefined || stored?.kind !== job.model.kind) return job;
  const given = Object.fromEntries(job.givenOptions.map((key) => [key, job.model[key]]));
  return { ...job, model: { ...stored, ...given } };
}

/** Sets the defaults that depend on other options. A job that has begun keeps those of `stored`, its own record. */
export function withSuitedOptions(job: Job, stored: Job['model'] | undefined): Job {
  const { kind, ...options } = job.model;
  if (job.training.from !== undefined) return job;
  const model = { ...job.model };
  for (const [key, value] of Object.entries(findModel(kind).suitedOptions?.(options) ?? {})) {
    if (!job.givenOptions.includes(key)) model[key] = (stored?.kind === kind ? stored[key] : undefined) ?? value;
  }
  return { ...job, model };
}
