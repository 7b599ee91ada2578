// One pass over the input, in bounded memory, for what a checkpoint cannot say by itself.
import type { InputOptions } from '../../shared/corpus/options.js';
import type { Reject } from '../../shared/corpus/parse/parse.js';
import type { ReadingPlan } from '../../shared/corpus/schema/reading.js';
import { openSource, type Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import { addStatistics, type Statistics } from '../../shared/models/statistics.js';
import { leadingWords, summariseTopics } from '../../shared/models/topics/quality.js';
import { type Observation, Observations, withoutAbsurdDates } from '../../shared/models/trend/series.js';
import type { Remote } from '../../shared/threads/pool.js';
import type { Scorer } from '../scorer/scorer.js';
import { topicViewOf } from '../scorer/views.js';
import type { Excerpt, Report } from './data.js';
import { excerptOf } from './excerpt.js';
import type * as tasks from './tasks.js';
import { type Candidate, EXCERPTS_A_TOPIC } from './tasks.js';

export type Tasks = Remote<typeof tasks>;

export interface Input {
  paths: string[];
  options: InputOptions;
  /** Takes what the user should know. */
  note(message: string): void;
}

type Counted = NonNullable<Report['input']>;

export interface TopicSurvey {
  counted: Counted;
  coherence: number[];
  observations: Observation[];
  documents: Excerpt[][];
}

async function openInput({ paths, note }: Input, plan: ReadingPlan): Promise<Source> {
  const source = await openSource(paths, plan);
  for (const message of source.notes) note(message);
  return source;
}

function causeOf(first: Reject | undefined): string {
  return first ? ` The first, ${first.source}, line ${first.position}: ${first.message}` : '';
}

function noteRejects({ note }: Input, { rows, rejected }: Counted, first: Reject | undefined): void {
  if (rejected > 0) note(`${rejected} of ${rows + rejected} rows could not be read.${causeOf(first)}`);
}

/** Of equal ranks the earlier stays, and a text that is repeated shows once. */
function bestOf(candidates: Candidate[]): Candidate[] {
  return candidates
    .sort((a, b) => b.rank - a.rank)
    .filter(({ text }, i, all) => all.findIndex((other) => other.text === text) === i)
    .slice(0, EXCERPTS_A_TOPIC);
}

export async function surveyTopics(scorer: Scorer, input: Input, tasks: Tasks): Promise<TopicSurvey> {
  const { words, count } = topicViewOf(scorer.trained);
  const leading = leadingWords(words, count);
  const plan = scorer.plan('score', input.options);
  // Times and authors are shown even where the model has no use for them.
  plan.needs = { ...plan.needs, time: 'optional', author: 'optional' };
  let sums: Statistics = {};
  let best: Candidate[][] = leading.map(() => []);
  const observations = new Observations();
  const counted = { rows: 0, rejected: 0 };
  let first: Reject | undefined;
  for await (const part of scorer.map(await openInput(input, plan), (task) =>
    tasks.surveyTopics({ ...task, leading }),
  )) {
    sums = addStatistics([sums, part.sums]);
    best = best.map((kept, k) => bestOf([...kept, ...part.candidates[k]]));
    for (const observation of part.observations) observations.add(observation);
    counted.rows += part.rows;
    counted.rejected += part.rejects.length;
    first ??= part.rejects[0];
  }
  if (counted.rows === 0) throw new InputError(`The input holds no row that can be read.${causeOf(first)}`);
  noteRejects(input, counted, first);
  if (best.every((kept) => kept.length === 0))
    throw new InputError('The input holds no word that the model knows. Check the files, and --text-column.');
  return {
    counted,
    coherence: summariseTopics(sums, scorer.trained.lexicon.terms.length).topicCoherence as number[],
    observations: withoutAbsurdDates(observations.sorted()),
    documents: best.map((kept, k) => {
      const terms = new Set(leading[k].map((slot) => scorer.trained.lexicon.terms[slot]));
      return kept.map(({ rank: _, text, ...facts }) => ({ ...facts, text: excerptOf(text, terms) }));
    }),
  };
}

/** The figures of `evaluate`, apart from its counts. */
export async function surveyFigures(scorer: Scorer, input: Input): Promise<{ counted: Counted; figures: JsonObject }> {
  const source = await openInput(input, scorer.plan('evaluate', input.options));
  let first: Reject | undefined;
  const all = await scorer.evaluate(source, (rejects) => {
    first ??= rejects[0];
  });
  const { model: _, tokens: __, documents, rejected, ...figures } = all;
  const counted = { rows: Number(documents), rejected: Number(rejected) };
  noteRejects(input, counted, first);
  return { counted, figures };
}
