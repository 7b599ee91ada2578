// The words that a page needs of each topic, so that its sliders work without the whole vocabulary.
import type { TopicView, Trained } from '../../shared/models/model.js';
import { leadingRows, overallOf, relevanceFactors, relevanceOf } from '../../shared/models/topics/telling-words.js';
import { topicViewOf } from '../scorer/views.js';
import type { Word } from './data.js';
import { rounded } from './rounding.js';

export const SHOWN_WORDS = 15;
export const RELEVANCE_STEPS = 10;
/** Search reaches this far down a topic's words, and topics are compared on them. */
export const SEARCHED_WORDS = 50;
/** All that a page holds of a topic that is not shown in full. */
const BRIEF_WORDS = 8;

/** [V, topics] */
function columnsOf({ words, count }: TopicView, topics: number[]): TopicView['words'] {
  if (topics.length === count) return words;
  const columns = new Float64Array((words.length / count) * topics.length);
  for (let w = 0, at = 0; at < columns.length; w++) for (const k of topics) columns[at++] = words[w * count + k];
  return columns;
}

export interface WordRequest {
  view: TopicView;
  /** Each topic's SEARCHED_WORDS. */
  likeliest: number[][];
  /** Rising. These topics get the words that lead at any step of the relevance slider. */
  detailed: number[];
  /** With times, they also keep the words that lead at any of them and their `extra` terms, all with their paths. */
  times?: number[];
  extra: Map<number, string[]>;
}

export function chooseWords(trained: Trained, { view, likeliest, detailed, times = [], extra }: WordRequest): Word[][] {
  const { terms } = trained.lexicon;
  const { words, count } = view;
  const overall = overallOf(view);
  const slotOf = new Map(terms.map((term, slot) => [term, slot]));
  const leading = (table: TopicView['words'], width: number, top: number, lambda: number): number[][] =>
    leadingRows(table, width, top, relevanceFactors(overall, lambda, terms));
  const chosen = leading(words, count, BRIEF_WORDS, relevanceOf(view)).map((own) => new Set(own));
  const keep = (lists: number[][]): void => {
    for (const [i, list] of lists.entries()) for (const slot of list) chosen[detailed[i]].add(slot);
  };
  keep(detailed.map((k) => [...likeliest[k], ...(extra.get(k) ?? []).flatMap((term) => slotOf.get(term) ?? [])]));
  const columns = columnsOf(view, detailed);
  for (let step = 0; step < RELEVANCE_STEPS; step++)
    keep(leading(columns, detailed.length, SHOWN_WORDS, step / RELEVANCE_STEPS));
  // Each view is as large as the model, so it is made twice rather than kept.
  for (const time of times) {
    const then = columnsOf(topicViewOf(trained, time), detailed);
    for (const lambda of new Set([1, relevanceOf(view)])) keep(leading(then, detailed.length, SHOWN_WORDS, lambda));
  }
  const ordered = chosen.map((own, k) => [...own].sort((a, b) => words[b * count + k] - words[a * count + k] || a - b));
  const paths = times.map((time) => {
    const then = topicViewOf(trained, time).words;
    return new Map(detailed.map((k) => [k, ordered[k].map((slot) => rounded(then[slot * count + k]))]));
  });
  return ordered.map((own, k) =>
    own.map((slot, i) => ({
      term: terms[slot],
      probability: rounded(words[slot * count + k]),
      overall: rounded(overall[slot]),
      ...(paths[0]?.has(k) && { path: paths.map((atTime) => atTime.get(k)?.[i] ?? 0) }),
    })),
  );
}
