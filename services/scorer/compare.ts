// Each topic's share in each group of documents, overall or by period.
import { plainName } from '../../shared/corpus/columns.js';
import type { Reject } from '../../shared/corpus/parse/parse.js';
import { listSome, quote } from '../../shared/corpus/reject.js';
import type { Reading, ReadingPlan } from '../../shared/corpus/schema/reading.js';
import type { Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import { groupMeans } from '../../shared/math/group-means.js';
import { GroupTally } from './group-tally.js';
import type { GroupedRows, Grouping } from './grouped-rows.js';
import type { GroupShare } from './results.js';
import type { Scorer } from './scorer.js';
import type { Names } from './topic-names.js';

export const DEFAULT_PERIODS = 20;
/** More results than this are no answer to any question, and would not fit in one string. */
const MOST_RESULTS = 1_000_000;

export interface Question {
  by: string;
  /** Over time: the most periods. */
  periods?: number;
  /** Documents of one author are taken as unrelated. */
  independent?: boolean;
}

export function planComparison(plan: ReadingPlan, { by, periods }: Question): ReadingPlan {
  const time = periods && plan.needs.time === 'unused' ? 'optional' : plan.needs.time;
  return { ...plan, needs: { ...plan.needs, author: 'optional', time }, kept: { columns: [by], flag: '--by' } };
}

const byValue = new Intl.Collator('en', { numeric: true }).compare;

/** Gathers the rows of one input. */
export class Comparison {
  private readonly tally: GroupTally;
  private readonly isIndependent: boolean;
  private readonly counts = { rows: 0, ungrouped: 0, empty: 0, undated: 0, authored: 0 };

  constructor(
    private readonly question: Question & Grouping,
    private readonly reading: Reading,
  ) {
    const { by, topics, periods, independent = false } = question;
    this.tally = new GroupTally(by, topics.length, periods);
    // Where the groups are the authors, the question is about those very authors.
    this.isIndependent = independent || plainName(reading.columns.author?.[0] ?? '') === plainName(by);
  }

  add(part: GroupedRows): void {
    this.tally.add(part, this.isIndependent);
    const { counts } = this;
    counts.rows += part.groups.length;
    counts.ungrouped += part.ungrouped;
    counts.empty += part.empty;
    counts.authored += part.authors.filter((author) => author !== null).length;
    if (this.question.periods) counts.undated += part.times.filter(Number.isNaN).length;
  }

  get periodCount(): number {
    return this.tally.periods.size;
  }

  /** What the intervals assume, and which rows they leave out. */
  notes(): string[] {
    const { ungrouped, empty, undated, authored } = this.counts;
    const reasons = { [`no ${quote(this.question.by)}`]: ungrouped, 'no known word': empty, 'no time': undated };
    const omitted = Object.entries(reasons).flatMap(([why, rows]) => (rows > 0 ? `${rows} with ${why}` : []));
    const assumption = this.isIndependent
      ? 'Documents are taken as independent.'
      : authored > 0
        ? `Intervals allow for documents with the same ${listSome(this.reading.columns.author ?? [])} being alike.`
        : 'Documents are taken as independent. If several come from one author or source, name it with --author-column.';
    return [assumption, ...(omitted.length > 0 ? [`Rows left out: ${omitted.join(', ')}.`] : [])];
  }

  /** By topic, then group, then time. With `only`, the other groups still count in the overall share. */
  results(names: Names = [], only?: Set<string>): GroupShare[] {
    const { by, topics, periods } = this.question;
    if (this.counts.rows === 0)
      throw new InputError(
        `No row has both a value in ${quote(by)} and a word that the model knows. Check --by and --text-column.`,
      );
    if (this.periodCount === 0) throw new InputError('No row has a time to compare over. Name it with --time-column.');
    const cells = [...this.tally.periods].flatMap(([start, period]) => {
      const results = groupMeans([...period.values()]);
      const time = periods ? new Date(start).toISOString() : undefined;
      return Array.from(period, ([group, { count }], g) => ({
        start,
        time,
        group,
        documents: count,
        ...results[g],
      })).filter(({ group }) => only?.has(group) ?? true);
    });
    if (cells.length * topics.length > MOST_RESULTS)
      throw new InputError(`That is ${cells.length * topics.length} shares. Choose some topics with --topic.`);
    cells.sort(
      (a, b) => byValue(a.group, b.group) || (a.group < b.group ? -1 : Number(a.group > b.group)) || a.start - b.start,
    );
    return topics.flatMap((topic, k) =>
      cells.map(({ group, time, means, documents, tooFew }) => ({
        topic,
        ...(names[topic] && { name: names[topic] }),
        group,
        ...(time && { time }),
        ...means[k],
        documents,
        tooFew,
      })),
    );
  }
}

/** The topics asked for, or all that are in use. */
export function liveTopics({ model, trained }: Scorer, wanted: number[] = []): number[] {
  const count = model.history?.(trained).generations.filter((generation) => generation > 0).length;
  if (count === undefined) throw new InputError(`This ${model.kind} model has no topics to compare.`);
  const absent = wanted.find((topic) => !(Number.isInteger(topic) && topic >= 0 && topic < count));
  if (absent !== undefined) throw new InputError(`There is no topic ${absent}. The model has 0 to ${count - 1}.`);
  return wanted.length > 0 ? [...new Set(wanted)] : Array.from({ length: count }, (_, k) => k);
}

/** `source` must follow `planComparison`. */
export async function compare(
  scorer: Scorer,
  source: Source,
  question: Question & Grouping,
  onRejects: (rejects: Reject[]) => void,
): Promise<Comparison> {
  const comparison = new Comparison(question, source.reading);
  const grouping = { by: question.by, topics: question.topics };
  for await (const part of scorer.map(source, (task) => scorer.tasks.scoreByGroup({ ...task, grouping }))) {
    onRejects(part.rejects);
    comparison.add(part);
  }
  return comparison;
}
