// The roster: what each topic's number stands for, and the events that changed it. It is part of the model's state.
import { largest, sum } from '../../../math/shares.js';
import { type StateDict, type Tensor, withRows, zeros } from '../../../memory/tensors.js';
import type { TopicEvent } from '../../model.js';
import type { StaticMeta } from '../static-topics.js';
import { relevanceOf } from '../telling-words.js';
import type { Words, WordTensors } from '../words.js';

export type Roster = {
  /** New documents met, learned from or not, over all the jobs that led to this model. It is the clock of all below. */
  documents: number;
  /** By topic. */
  generations: number[];
  /** The highest of the checkpoints that rollbacks have undone. Scores with those exist, so none is given again. */
  undoneGenerations?: number[];
  usedAt: number[];
  /** The new tokens of each topic since `countedAt`. */
  tokens: number[];
  countedAt: number;
  /** From when new rows are screened for new subjects. Absent if they never are. */
  screensFrom?: number;
  /** Of recent rows, those that fit no topic. */
  strangeShare: number;
  /** Rows that were left out as strange, and as near-copies. */
  setAside: number;
  copies: number;
  /** Recent near-copies, and whether they have been announced as a flood. */
  recentCopies: number;
  isFlooded: boolean;
  /** Births are rationed: the next may come at this time. */
  bearsAt: number;
  hasRetired: boolean;
  /** The last subject that found no slot. */
  waiting?: { documents: number; words: string[] };
  events: TopicEvent[];
  eventCount: number;
};

type RosterTensors = {
  /** [K, MEANING_WORDS]: each topic's leading words when its generation began, and their counts at unit length. */
  meaningTerms?: Tensor<Uint32Array>;
  meaningWeights?: Tensor<Float32Array>;
  /** [floods, SIGNATURE_BINS]: a finite corpus's near-copies. */
  floods?: Tensor<Uint32Array>;
};

/** Any topic model's state. It has a roster once it follows a stream or continues a model. */
export type LivingState = StateDict<StaticMeta & { roster?: Roster }, WordTensors & RosterTensors>;

export type LivingOptions = { topics: number; maxTopics?: number; retireAfter?: number };

/** These hold nearly all of a topic's squared length, and so decide a cosine. */
const MEANING_WORDS = 100;
/** Below this cosine to its former self, a topic means something else. */
const SAME_MEANING = 0.7;
export const EVENT_WORDS = 8;
/** So that an endless job's manifest stays small. */
const MOST_EVENTS = 1000;

export function topicCount({ tensors }: Words): number {
  return tensors.topicCounts.data.length;
}

export function raiseGeneration(roster: Roster, k: number): number {
  roster.generations[k] = Math.max(roster.generations[k] ?? 0, roster.undoneGenerations?.[k] ?? 0) + 1;
  return roster.generations[k];
}

/** `state` takes the place of a later one, whose meta is `undone`. */
export function supersede(state: LivingState, undone: LivingState['meta']): void {
  const { generations = [], undoneGenerations = [] } = undone.roster ?? {};
  const length = Math.max(generations.length, undoneGenerations.length);
  if (length === 0) return;
  const highest = (_: unknown, k: number): number => Math.max(generations[k] ?? 0, undoneGenerations[k] ?? 0);
  openRoster(state).undoneGenerations = Array.from({ length }, highest);
}

export function record(roster: Roster, event: Omit<TopicEvent, 'documents'>): void {
  roster.events.push({ ...event, documents: roster.documents });
  roster.eventCount++;
  if (roster.events.length > MOST_EVENTS) roster.events.shift();
}

export function namesOf(slots: ArrayLike<number>, terms: string[]): string[] {
  return Array.from(slots, (slot) => terms[slot])
    .filter(Boolean)
    .slice(0, EVENT_WORDS);
}

function meaningOf(words: Words, k: number): { terms: number[]; weights: number[] } {
  const [{ data }, topics] = [words.tensors.wordCounts, topicCount(words)];
  const terms = largest(data, MEANING_WORDS, k, topics);
  const counts = terms.map((w) => data[w * topics + k] * words.meta.scale);
  const length = Math.hypot(...counts) || 1;
  return { terms, weights: counts.map((count) => count / length) };
}

/** Its telling words, among those that make its meaning. */
export function leadingNames(words: Words, k: number, terms: string[]): string[] {
  const [{ wordCounts, topicCounts }, topics] = [words.tensors, topicCount(words)];
  const lambda = relevanceOf({ tokens: words.meta.scale * topicCounts.data[k], count: 1 });
  const { terms: slots, weights } = meaningOf(words, k);
  const overall = slots.map((w) => sum(wordCounts.data.subarray(w * topics, (w + 1) * topics)) || Infinity);
  const relevances = weights.map((weight, i) => weight * overall[i] ** (lambda - 1));
  return namesOf(
    largest(relevances, slots.length).map((i) => slots[i]),
    terms,
  );
}

/** Topic k's present words become those that it is compared with. */
export function fixMeaning(state: LivingState, k: number): void {
  const { tensors } = state;
  const { terms, weights } = meaningOf(state, k);
  tensors.meaningTerms ??= zeros(Uint32Array, topicCount(state), MEANING_WORDS);
  tensors.meaningWeights ??= zeros(Float32Array, topicCount(state), MEANING_WORDS);
  if (k >= tensors.meaningTerms.shape[0]) {
    tensors.meaningTerms = withRows(tensors.meaningTerms, k + 1);
    tensors.meaningWeights = withRows(tensors.meaningWeights, k + 1);
  }
  tensors.meaningTerms.data.set(terms, k * MEANING_WORDS);
  tensors.meaningWeights.data.set(weights, k * MEANING_WORDS);
}

/** The state's roster, begun now if it has none. */
export function openRoster(state: LivingState): Roster {
  if (state.meta.roster) return state.meta.roster;
  const each = (value: number): number[] => new Array<number>(topicCount(state)).fill(value);
  for (let k = 0; k < topicCount(state); k++) fixMeaning(state, k);
  state.meta.roster = {
    documents: 0,
    generations: each(1),
    usedAt: each(0),
    tokens: each(0),
    countedAt: 0,
    strangeShare: 0,
    setAside: 0,
    copies: 0,
    recentCopies: 0,
    isFlooded: false,
    bearsAt: 0,
    hasRetired: false,
    events: [],
    eventCount: 0,
  };
  return state.meta.roster;
}

/** Raises the generation of every topic that has come to mean something else. */
export function noteChanges(state: LivingState, names: string[]): void {
  const { roster } = state.meta;
  const { meaningTerms, meaningWeights } = state.tensors;
  if (!roster || !meaningTerms || !meaningWeights) return;
  for (let k = 0; k < topicCount(state); k++) {
    const { terms, weights } = meaningOf(state, k);
    const now = new Map(terms.map((w, i) => [w, weights[i]]));
    const before = meaningTerms.data.subarray(k * MEANING_WORDS, (k + 1) * MEANING_WORDS);
    const cosine = before.reduce(
      (sum, w, i) => sum + meaningWeights.data[k * MEANING_WORDS + i] * (now.get(w) ?? 0),
      0,
    );
    if (cosine >= SAME_MEANING) continue;
    const generation = raiseGeneration(roster, k);
    record(roster, {
      kind: 'change',
      topic: k,
      generation,
      words: leadingNames(state, k, names),
      formerWords: namesOf(before, names),
    });
    fixMeaning(state, k);
  }
}

/** Use is judged over this many documents. */
const USE_DOCUMENTS = 1000;
/** Chance gives any topic a few tokens. One with less than this part of an even share has had no text. */
const LEAST_USE = 0.1;

/** `tokens` are those that new rows gave each topic. */
export function noteUse(roster: Roster, tokens: ArrayLike<number>): void {
  roster.tokens = roster.tokens.map((sum, k) => sum + tokens[k]);
  if (roster.documents - roster.countedAt < USE_DOCUMENTS) return;
  const least = (LEAST_USE * roster.tokens.reduce((sum, count) => sum + count)) / roster.tokens.length;
  for (const [k, count] of roster.tokens.entries()) if (count >= least) roster.usedAt[k] = roster.documents;
  roster.tokens.fill(0);
  roster.countedAt = roster.documents;
}
