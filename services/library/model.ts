// The library's `loadModel`.

import { loadCheckpoint } from '../../shared/checkpoint/load.js';
import { openRecords } from '../../shared/corpus/source/record-source.js';
import { InputError } from '../../shared/errors.js';
import { compare, liveTopics, planComparison } from '../scorer/compare.js';
import { cellOf } from '../scorer/export.js';
import type { Evaluation, GroupShare, ModelInfo, Score, Topic, TopicEvent } from '../scorer/results.js';
import { Scorer } from '../scorer/scorer.js';
import { namesOf } from '../scorer/topic-names.js';
import { infoOf, listEvents, listTopics, tableOf, timeOf } from '../scorer/views.js';

/** A record with the columns of the input files, such as `{ id, text, author, time }`. A string stands for `{ text }`. */
export type Document = string | object;
export type Documents = Iterable<Document> | AsyncIterable<Document>;

type Time = string | number | Date;

/** A loaded checkpoint. It works on the calling thread, and holds nothing that needs closing. */
export interface Model {
  /** As `varistream inspect --json`. */
  readonly info: ModelInfo;
  /** One result a document, in order. */
  score(documents: Documents): Promise<Score[]>;
  /** As `varistream evaluate --json`. */
  evaluate(documents: Documents): Promise<Evaluation>;
  /** As `varistream topics --json`. */
  topics(options?: { top?: number; at?: Time; names?: Record<number, string> }): Topic[];
  /** As `varistream compare --json`. With `periods`, over time. */
  compare?(
    documents: Documents,
    options: {
      by: string;
      topics?: number[];
      periods?: number;
      independent?: boolean;
      authorColumn?: string;
      timeColumn?: string;
    },
  ): Promise<GroupShare[]>;
  /** As `varistream events --json`. */
  events?(): TopicEvent[];
  /** The rows that `varistream export` writes. */
  table(name: string, options?: { at?: Time[] }): Record<string, string | number | Date | null>[];
}

export function requireDocuments(documents: Documents): Documents {
  const isList =
    typeof documents === 'object' && documents && (Symbol.iterator in documents || Symbol.asyncIterator in documents);
  if (!isList) throw new InputError('Documents must come as an array or another iterable, even if there is only one.');
  return documents;
}

/**
 * `location` is a directory or `s3://bucket/prefix`. The latest checkpoint is loaded unless `version` names another.
 *
 * @example
 * const model = await loadModel('model');
 * const [{ topics }] = await model.score(['Taxes and the federal budget']);
 */
export async function loadModel(location: string, options: { version?: string } = {}): Promise<Model> {
  const checkpoint = await loadCheckpoint(location, options.version);
  const scorer = new Scorer(checkpoint);
  return {
    info: infoOf(checkpoint),
    async score(documents) {
      const scores: Score[] = [];
      for await (const { results } of scorer.score(
        await openRecords(requireDocuments(documents), scorer.plan('score')),
      )) {
        scores.push(...(results as Score[]));
      }
      return scores;
    },
    evaluate: async (documents) =>
      scorer.evaluate(await openRecords(requireDocuments(documents), scorer.plan('evaluate'))),
    topics({ top = 10, at, names = {} } = {}) {
      if (!(Number.isInteger(top) && top > 0))
        throw new InputError(`top must be a whole number above 0, and is ${top}.`);
      return listTopics(
        scorer.trained,
        top,
        at === undefined ? undefined : timeOf(at),
        namesOf(scorer.trained, Object.entries(names)),
      );
    },
    async compare(documents, { authorColumn, timeColumn, ...question }) {
      const { by, periods = 1 } = question;
      if (typeof by !== 'string') throw new InputError("compare needs `by`, the column with each document's group.");
      if (!(Number.isInteger(periods) && periods > 0))
        throw new InputError(`periods must be a whole number above 0, and is ${periods}.`);
      const topics = liveTopics(scorer, question.topics);
      const plan = planComparison(scorer.plan('score', { authorColumn, timeColumn }), question);
      const source = await openRecords(requireDocuments(documents), plan);
      const comparison = await compare(scorer, source, { ...question, topics }, ([reject]) => {
        if (reject) throw new InputError(`Document ${reject.position} cannot be read: ${reject.message}.`);
      });
      return comparison.results(namesOf(scorer.trained));
    },
    events: () => listEvents(checkpoint),
    table(name, { at = [] } = {}) {
      const { columns } = tableOf(scorer.trained, name, at.map(timeOf));
      return Array.from({ length: columns[0].values.length }, (_, row) =>
        Object.fromEntries(columns.map((column) => [column.name, cellOf(column, row)])),
      );
    },
  };
}
