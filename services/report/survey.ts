// One pass over the input, in bounded memory, for what a checkpoint cannot say by itself.
import type { InputOptions } from '../../shared/corpus/options.js';
import type { Reject } from '../../shared/corpus/parse.js';
import type { ReadingPlan } from '../../shared/corpus/reading.js';
import { openSource } from '../../shared/corpus/source.js';
import { InputError } from '../../shared/errors.js';
import { addStatistics, type Statistics } from '../../shared/models/statistics.js';
import type { JsonObject } from '../../shared/models/tensors.js';
import { leadingWords, summariseTopics } from '../../shared/models/topics/quality.js';
import { type Observation, Observations, withoutAbsurdDates } from '../../shared/models/trend/series.js';
import type { Remote } from '../../shared/threads/pool.js';
import type { Scorer } from '../scorer/scorer.js';
import type { ScoreTask } from '../scorer/tasks.js';
import { topicViewOf } from '../scorer/views.js';
import { reliabilityOf } from './classes.js';
import type { Excerpt, ReliabilityBin, Report } from './data.js';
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

export interface FigureSurvey {
  counted: Counted;
  figures: JsonObject;
  reliability: ReliabilityBin[];
}

async function readAll<Part extends { rows: number; rejects: Reject[] }>(
  scorer: Scorer,
  { paths, note }: Input,
  plan: ReadingPlan,
  run: (task: ScoreTask) => Promise<Part>,
  take: (part: Part) => void,
): Promise<Counted> {
  const source = await openSource(paths, plan);
  for (const message of source.notes) note(message);
  const counted = { rows: 0, rejected: 0 };
  let first: Reject | undefined;
  for await (const part of scorer.map(source, run)) {
    take(part);
    counted.rows += part.rows;
    counted.rejected += part.rejects.length;
    first ??= part.rejects[0];
  }
  const cause = first ? ` The first, ${first.source}, line ${first.position}: ${first.message}` : '';
  if (counted.rows === 0) throw new InputError(`The input holds no row that can be read.${cause}`);
  if (first) note(`${counted.rejected} of ${counted.rows + counted.rejected} rows could not be read.${cause}`);
  return counted;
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
  const run = (task: ScoreTask): Promise<tasks.Surveyed> => tasks.surveyTopics({ ...task, leading });
  const counted = await readAll(scorer, input, plan, run, (part) => {
    sums = addStatistics([sums, part.sums]);
    best = best.map((kept, k) => bestOf([...kept, ...part.candidates[k]]));
    for (const observation of part.observations) observations.add(observation);
  });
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

export async function surveyFigures(scorer: Scorer, input: Input, tasks: Tasks): Promise<FigureSurvey> {
  let [sums, bins]: Statistics[] = [{}, {}];
  const counted = await readAll(scorer, input, scorer.plan('evaluate', input.options), tasks.surveyFigures, (part) => {
    sums = addStatistics([sums, part.sums]);
    bins = addStatistics([bins, part.bins]);
  });
  return {
    counted,
    figures: scorer.model.summarise(sums, scorer.trained),
    reliability: reliabilityOf(bins.reliability.data),
  };
}
