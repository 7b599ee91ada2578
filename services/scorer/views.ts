// What a checkpoint says by itself: its facts, its topics and its tables.

import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { historyOf, type Loaded, trainedOf } from '../../shared/checkpoint/load.js';
import { searchOf } from '../../shared/checkpoint/topic-search.js';
import { warningsOf } from '../../shared/checkpoint/warnings.js';
import { parseTime } from '../../shared/corpus/schema/time.js';
import { InputError } from '../../shared/errors.js';
import type { Model, Table, TopicView, Trained } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import { relevanceOf, tellingWords } from '../../shared/models/topics/telling-words.js';
import { COMPARED_WORDS } from '../../shared/models/topics/unused-topics.js';
import type { ModelInfo, Topic, TopicEvent } from './results.js';
import { type Names, namesOf } from './topic-names.js';
import { findUnused } from './unused-topics.js';

export function infoOf(checkpoint: Loaded): ModelInfo {
  const { version, createdAt, done, counters, history, kernels, lexicon, job } = checkpoint;
  const trained = trainedOf(checkpoint);
  const search = searchOf(checkpoint.state);
  const warnings = warningsOf(checkpoint);
  const generations = historyOf(checkpoint)?.generations;
  return {
    model: trained.kind,
    version,
    createdAt,
    done,
    ...counters,
    heldOutScore: history.at(-1)?.heldOutScore ?? null,
    kernels,
    terms: lexicon.terms.filter(Boolean).length,
    authors: lexicon.authors.filter(Boolean).length,
    labels: lexicon.labels,
    seed: job.seed,
    options: trained.options,
    details: findModel(trained.kind).describe(trained),
    ...(generations && { generations }),
    ...(search && { search }),
    ...(warnings.length > 0 && { warnings }),
  };
}

export function timeOf(value: string | number | Date): number {
  const time = value instanceof Date ? value.getTime() : parseTime(value);
  if (Number.isNaN(time))
    throw new InputError(`${JSON.stringify(value)} is no time. Write it as 1987, 1987-10 or 1987-10-19T14:30:00Z.`);
  return time;
}

export function topicViewOf(trained: Trained, time?: number): TopicView {
  const view = findModel(trained.kind).topics?.(trained, time);
  if (!view)
    throw new InputError(`This ${trained.kind} model has no topics. \`varistream inspect\` says what it holds.`);
  return view;
}

export function listTopics(trained: Trained, top: number, time?: number, names = namesOf(trained)): Topic[] {
  const whole = topicViewOf(trained);
  return describeTopics(trained, { whole, view: time === undefined ? whole : topicViewOf(trained, time) }, top, names);
}

/** `view` may be that of one time. */
export function describeTopics(
  trained: Trained,
  { whole, view = whole }: { whole: TopicView; view?: TopicView },
  top: number,
  names: Names,
): Topic[] {
  const { count, words, shares } = view;
  const { terms } = trained.lexicon;
  const likeliest = tellingWords(view, terms, Math.max(top, COMPARED_WORDS), 1);
  const telling = relevanceOf(view) === 1 ? likeliest : tellingWords(view, terms, top, relevanceOf(view), whole);
  const unused = findUnused(whole, view === whole ? likeliest : undefined);
  const generations = findModel(trained.kind).history?.(trained).generations ?? [];
  const wordsOf = (ranked: number[][], topic: number): Topic['words'] =>
    ranked[topic].slice(0, top).map((w) => ({ term: terms[w], probability: words[w * count + topic] }));
  const empty = (topic: number): Topic => ({
    topic,
    share: 0,
    unused: true,
    generation: 0,
    words: [],
    tellingWords: [],
  });
  const live = (topic: number): Topic => ({
    topic,
    ...(names[topic] && { name: names[topic] }),
    share: shares[topic],
    unused: unused[topic],
    generation: generations[topic],
    words: wordsOf(likeliest, topic),
    tellingWords: wordsOf(telling, topic),
  });
  return Array.from({ length: view.slots ?? count }, (_, topic) => (topic < count ? live : empty)(topic));
}

/** Oldest first. A name goes only with the topic's present generation. */
export function listEvents(checkpoint: Checkpoint & { createdAt: string }, names: Names = []): TopicEvent[] {
  const history = historyOf(checkpoint);
  if (!history) throw new InputError(`This ${checkpoint.job.model.kind} model has no topics, and so no events.`);
  return history.events.map(({ kind, time = checkpoint.createdAt, ...facts }) => {
    const { topic = -1, generation } = facts;
    const name = generation === history.generations[topic] ? names[topic] : undefined;
    return { kind, time, ...facts, ...(name && { name }) };
  });
}

/** A row for each term and time; each topic's column sums to 1 for each time, and an empty slot's is 0. */
function topicsTable(trained: Trained, times: number[]): Table {
  const { terms } = trained.lexicon;
  const slots = [...terms.keys()].filter((slot) => terms[slot] !== '');
  const moments = times.length > 0 ? times : [Number.NaN];
  let columns: Float64Array[] = [];
  for (const [i, time] of moments.entries()) {
    const { count, words, slots: width = count } = topicViewOf(trained, Number.isNaN(time) ? undefined : time);
    if (i === 0) columns = Array.from({ length: width }, () => new Float64Array(slots.length * moments.length));
    for (const [topic, column] of columns.slice(0, count).entries()) {
      const total = slots.reduce((sum, slot) => sum + words[slot * count + topic], 0);
      for (let row = 0; row < slots.length; row++)
        column[i * slots.length + row] = words[slots[row] * count + topic] / total;
    }
  }
  return {
    columns: [
      { name: 'term', kind: 'text', values: moments.flatMap(() => slots.map((slot) => terms[slot])) },
      { name: 'time', kind: 'time', values: moments.flatMap((time) => slots.map(() => time)) },
      ...columns.map((values, topic) => ({ name: `topic_${topic}`, kind: 'number' as const, values })),
    ],
  };
}

function searchTable({ state }: Trained): Table {
  const { candidates = [], chosen } = searchOf(state) ?? {};
  const rows = candidates.map((candidate) => ({ ...candidate, chosen: Number(candidate.topics === chosen) }));
  const names = ['topics', 'completion', 'coherence', 'chosen'] as const;
  return { columns: names.map((name) => ({ name, kind: 'number', values: rows.map((row) => row[name]) })) };
}

export function tableOf(trained: Trained, name: string, times: number[] = [], rows?: number): Table {
  const model = findModel(trained.kind);
  const general = {
    ...(model.topics && { topics: topicsTable }),
    ...(searchOf(trained.state) && { search: searchTable }),
  };
  const tables = new Map<string, NonNullable<Model['tables']>[string]>(Object.entries({ ...general, ...model.tables }));
  const make = tables.get(name);
  if (make && rows !== undefined && name !== 'samples')
    throw new InputError(`Only samples are drawn by number. Leave --rows out for the table "${name}".`);
  if (make) return make(trained, times, rows);
  throw new InputError(
    `This ${model.kind} model has no table "${name}". It has: ${[...tables.keys()].join(', ') || 'none'}.`,
  );
}
