import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import type { Job } from '../../shared/config/job.js';
import { readItems } from '../../shared/corpus/items.js';
import type { Reading } from '../../shared/corpus/reading.js';
import { findModel } from '../../shared/models/registry.js';
import type { JsonObject } from '../../shared/models/tensors.js';
import type { LearnerSetup } from './context.js';

/** Adds the file of items that the job's model names, if it names one. */
export async function withItems<Setup extends Pick<LearnerSetup, 'lexicon' | 'corpus'> & { reading: object }>(
  setup: Setup,
  job: Job,
  base: Checkpoint | undefined,
  tell: (note: string) => void,
): Promise<Setup> {
  const { kind, ...options } = job.model;
  const file = findModel(kind).itemsFile?.(options as JsonObject);
  if (file === undefined) return setup;
  const topics = base && { reading: base.reading as unknown as Reading, lexicon: base.lexicon };
  const { reading, lexicon, rows, notes } = await readItems(file, job.input, setup.lexicon, topics);
  for (const note of notes) tell(`${file}: ${note}`);
  return { ...setup, lexicon, reading: { ...setup.reading, items: reading }, corpus: { ...setup.corpus, items: rows } };
}
