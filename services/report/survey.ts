// One pass over the input, in bounded memory, for what a checkpoint cannot say by itself.
import type { InputOptions } from '../../shared/corpus/options.js';
import type { Reject } from '../../shared/corpus/parse/parse.js';
import type { ReadingPlan } from '../../shared/corpus/schema/reading.js';
import { openSource, type Source, tellNotes } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import { addStatistics, type Statistics } from '../../shared/models/statistics.js';
import { COHERENCE_WORDS, summariseTopics } from '../../shared/models/topics/quality.js';
import { type Observation, Observations, withoutAbsurdDates } from '../../shared/models/trend/series.js';
import type { Remote } from '../../shared/threads/pool.js';
import { Comparison, DEFAULT_PERIODS, planComparison, type Question } from '../scorer/compare.js';
import type { Scorer } from '../scorer/scorer.js';
import type { Measured, ScoreTask } from '../scorer/tasks.js';
import type { Excerpt, Groups, Report, UnusualRow } from './data.js';
import { excerptOf } from './excerpt.js';
import { groupsOf } from './groups.js';
import type { Overview } from './overview.js';
import type * as tasks from './tasks.js';
import { type Candidate, EXCERPTS_A_TOPIC, UNUSUAL_ROWS } from './tasks.js';

export type Tasks = Remote<typeof tasks>;

export interface Input {
  paths: string[];
  options: InputOptions;
  /** Asks for a comparison of groups. */
  question?: Question;
  /** Takes what the user should know. */
  note(message: string): void;
}

type Counted = NonNullable<Report['input']>;

export interface TopicSurvey {
  counted: Counted;
  coherence: number[];
  /** Of the topics that are shown in full. */
  observations: Observation[];
  documents: Excerpt[][];
  groups?: Groups;
}

async function openInput({ paths, note }: Input, plan: ReadingPlan): Promise<Source> {
  const source = await openSource(paths, plan);
  tellNotes(source, note);
  return source;
}

function causeOf(first: Reject | undefined): string {
  return first ? ` The first, ${first.source}, line ${first.position}: ${first.message}` : '';
}

function noteRejects({ note }: Input, { rows, rejected }: Counted, first: Reject | undefined): void {
  if (rejected > 0) note(`${rejected} of ${rows + rejected} rows could not be read.${causeOf(first)}`);
}

/** Of equal ranks the earlier stays, and a text that is repeated shows once. */
function bestOf(candidates: Candidate[], count: number): Candidate[] {
  return candidates
    .sort((a, b) => b.rank - a.rank)
    .filter(({ text }, i, all) => all.findIndex((other) => other.text === text) === i)
    .slice(0, count);
}

export async function surveyTopics(
  scorer: Scorer,
  { likeliest, detailed }: Overview,
  input: Input,
  tasks: Tasks,
): Promise<TopicSurvey> {
  const leading = likeliest.map((words) => words.slice(0, COHERENCE_WORDS));
  const wanted = new Uint8Array(leading.length).fill(1);
  for (const k of detailed) wanted[k] = EXCERPTS_A_TOPIC;
  const { question } = input;
  const usual = scorer.plan('score', input.options);
  const plan = question ? planComparison(usual, question) : usual;
  // Times and authors are shown even where the model has no use for them.
  plan.needs = { ...plan.needs, time: 'optional', author: 'optional' };
  let sums: Statistics = {};
  let best: Candidate[][] = leading.map(() => []);
  const observations = new Observations();
  const counted = { rows: 0, rejected: 0 };
  let first: Reject | undefined;
  const source = await openInput(input, plan);
  const comparisons =
    question &&
    [undefined, DEFAULT_PERIODS].map(
      (periods) => new Comparison({ ...question, periods, topics: detailed }, source.reading),
    );
  const thresholds = (): Float64Array => Float64Array.from(best, (kept, k) => kept[wanted[k] - 1]?.rank ?? 0);
  for await (const part of scorer.map(source, (task) =>
    tasks.surveyTopics({ ...task, leading, detailed, by: question?.by, wanted, thresholds: thresholds() }),
  )) {
    for (const comparison of comparisons ?? []) if (part.grouped) comparison.add(part.grouped);
    sums = addStatistics([sums, part.sums]);
    best = best.map((kept, k) => bestOf([...kept, ...part.candidates[k]], wanted[k]));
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
    groups: question && comparisons && groupsOf(question.by, comparisons[0], comparisons[1]),
    documents: best.map((kept, k) => {
      const terms = new Set(leading[k].flatMap((slot) => scorer.trained.lexicon.terms[slot].split('_')));
      return kept.map(({ rank: _, text, ...facts }) => ({ ...facts, text: excerptOf(text, terms) }));
    }),
  };
}

/** The figures of `evaluate`, apart from its counts, and the most unusual rows if the model can tell them. */
export async function surveyFigures(
  scorer: Scorer,
  input: Input,
  tasks: Tasks,
): Promise<{ counted: Counted; figures: JsonObject; unusual: UnusualRow[] }> {
  const source = await openInput(input, scorer.plan('evaluate', input.options));
  let first: Reject | undefined;
  let unusual: UnusualRow[] = [];
  let merged = Promise.resolve();
  const measure = async (task: ScoreTask): Promise<Measured> => {
    const part = tasks.surveyUnusual({ ...task, threshold: unusual[UNUSUAL_ROWS - 1]?.rate ?? -Infinity });
    // In the input's order, so that of equal rates the earlier row stays.
    merged = Promise.all([part, merged]).then(([{ unusual: more }]) => {
      unusual = [...unusual, ...more].sort((a, b) => b.rate - a.rate).slice(0, UNUSUAL_ROWS);
    });
    await merged;
    return part;
  };
  const onRejects = (rejects: Reject[]): void => {
    first ??= rejects[0];
  };
  const all = await scorer.evaluate(source, onRejects, measure);
  const { model: _, tokens: __, documents, rejected, ...figures } = all;
  const counted = { rows: Number(documents), rejected: Number(rejected) };
  noteRejects(input, counted, first);
  return { counted, figures, unusual };
}
