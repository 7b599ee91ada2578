// How a job starts, on one machine or on a cluster: its reading, its lexicon, its samples and its first state.
import { historyOf, trainedOf } from '../checkpoint/load.js';
import { searchLines } from '../checkpoint/topic-search.js';
import type { Job } from '../config/job.js';
import { type Lexicon, type Rows, sliceRows } from '../corpus/rows.js';
import type { Reading, ReadingPlan } from '../corpus/schema/reading.js';
import { readItems } from '../corpus/source/items.js';
import type { Census } from '../corpus/vocabulary/census.js';
import type { Corpus } from '../models/model.js';
import { findModel } from '../models/registry.js';
import type { Base } from './base-model.js';
import type { LearnerSetup } from './context.js';
import { Learner } from './learner.js';
import { findSeeds, readSeedWords } from './seed-words.js';
import { searchTopics } from './topic-search.js';

/** The most rows that a model's start sees. */
export const SAMPLE_ROWS = 20_000;

export function readingPlanOf({ model: { kind, ...options }, input }: Job, base?: Base): ReadingPlan {
  const saved = base?.checkpoint.reading as Reading | undefined;
  return { options: input, needs: findModel(kind).needs(options), purpose: 'train', saved };
}

/** A model that builds on another keeps that one's words, and one that continues another adds its own. */
export async function chooseLexicon(
  job: Job,
  census: Census,
  base: Base | undefined,
  reading: Reading,
): Promise<{ lexicon: Lexicon; notes: string[] }> {
  const { lexicon, notes } = await census.lexicon(job.input, base?.checkpoint.lexicon, reading.tokeniser);
  return { lexicon: base && !base.isContinued ? { ...lexicon, terms: base.checkpoint.lexicon.terms } : lexicon, notes };
}

export type Samples = Pick<Corpus, 'sample' | 'heldOut' | 'heldOutIsTraining'>;

/** Where no row is held out, the first `standInRows` of the sample stand in. */
export function samplesOf(sample: Rows, heldOut: Rows, standInRows: number): Samples {
  const heldOutIsTraining = heldOut.count === 0;
  return { sample, heldOut: heldOutIsTraining ? sliceRows(sample, 0, standInRows) : heldOut, heldOutIsTraining };
}

/** Adds the file of items that the job's model names, if it names one. */
export async function withItems<Setup extends Pick<LearnerSetup, 'lexicon' | 'corpus'> & { reading: object }>(
  setup: Setup,
  job: Job,
  base: Base | undefined,
  tell: (note: string) => void,
): Promise<Setup> {
  const { kind, ...options } = job.model;
  const file = findModel(kind).itemsFile?.(options);
  if (file === undefined) return setup;
  const topics = base && { reading: base.checkpoint.reading as unknown as Reading, lexicon: base.checkpoint.lexicon };
  const { reading, lexicon, rows, notes } = await readItems(
    file,
    job.input,
    setup.lexicon,
    topics,
    (setup.reading as Reading).items,
  );
  for (const note of notes) tell(`${file}: ${note}`);
  return { ...setup, lexicon, reading: { ...setup.reading, items: reading }, corpus: { ...setup.corpus, items: rows } };
}

/** `tell` hears how a search for the number of topics goes. */
export async function startLearner(
  given: LearnerSetup,
  base: Base | undefined,
  { givenOptions }: Job,
  tell?: (note: string) => void,
): Promise<Learner> {
  if (base?.isContinued) {
    // A local run stores no time with its events, so that its state is the same bytes whenever it runs.
    for (const event of historyOf(base.checkpoint)?.events ?? []) event.time ??= base.checkpoint.createdAt;
    return Learner.carryOn(given, base.checkpoint.state, base.retired);
  }
  const { job, reading, lexicon } = given;
  const seedWords = await readSeedWords(job.model);
  const setup = { ...given, seeds: seedWords && findSeeds(seedWords, reading as unknown as Reading, lexicon) };
  if (job.model.topics !== 'auto') return Learner.start(setup, base && trainedOf(base.checkpoint));
  const search = await searchTopics(setup, ({ topics }) => tell?.(`Tried ${topics} topics.`));
  for (const line of searchLines(search)) tell?.(line);
  // Some defaults follow the number of topics.
  const suited = Object.entries(
    findModel(job.model.kind).suitedOptions?.({ ...job.model, topics: search.chosen }) ?? {},
  );
  const changes = [['topics', search.chosen] as const, ...suited.filter(([key]) => !givenOptions.includes(key))];
  const asked = Object.fromEntries(changes.map(([key]) => [key, job.model[key]]));
  const chosen = { ...job, model: { ...job.model, ...Object.fromEntries(changes) } as Job['model'], asked };
  const learner = await Learner.start({ ...setup, job: chosen });
  learner.state.meta.topicSearch = search;
  return learner;
}
