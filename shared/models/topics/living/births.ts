// Gives a new subject a slot: a spare one, or that of a topic which has long had no text.
import { type Rows, selectRows, sliceRows } from '../../../corpus/rows.js';
import { Random } from '../../../math/random.js';
import { largest, sum } from '../../../math/shares.js';
import type { Context } from '../../model.js';
import { clearStaticTopic } from '../static-topics.js';
import { Trial } from './flat-topic.js';
import {
  EVENT_WORDS,
  fixMeaning,
  type LivingOptions,
  type LivingState,
  leadingNames,
  namesOf,
  openRoster,
  raiseGeneration,
  record,
  topicCount,
} from './roster.js';
import { findSubject, fitSubject } from './subject.js';

/** A topic as it is born. */
export interface Newborn {
  /** One more than the last topic's number, or that of a retired one. */
  topic: number;
  /** Its words, and its count of each. */
  keys: Uint32Array;
  counts: Float32Array;
  /** The median date of its documents, or NaN. */
  time: number;
}

/** Makes a model's priors, personas or chains follow a birth. The static topics have the newborn already. */
export type Adopt<State, Options> = (state: State, newborn: Newborn, context: Context<Options>) => void;

/** A row with more strangeness than this may belong to a new subject, and this many such rows are searched at once. */
export const POOLED_STRANGENESS = 0.03;
export const POOL_ROWS = 400;
const DEFAULT_RETIRE_AFTER = 50_000;
/** A stream may have this many births at once, and earns another with every so many documents. */
const RATION = { births: 3, documents: 2500 };
/** A finite corpus's sample is screened this many rows at a time. */
const SCREENED_ROWS = 2000;

export function retireAfter({ retireAfter }: LivingOptions): number {
  return retireAfter ?? DEFAULT_RETIRE_AFTER;
}

/** The slot that the next birth would take. */
export function nextSlot(state: LivingState, options: LivingOptions): number | undefined {
  if (topicCount(state) < (options.maxTopics ?? 0)) return topicCount(state);
  const { usedAt, documents } = openRoster(state);
  const oldest = Math.min(...usedAt);
  return documents - oldest >= retireAfter(options) ? usedAt.indexOf(oldest) : undefined;
}

export function propose(state: LivingState, pool: Rows, context: Context<LivingOptions>): number[] | undefined {
  const roster = openRoster(state);
  if (context.corpus.endless && roster.documents < roster.bearsAt) return undefined;
  const subject = findSubject(state, pool, new Random(context.seed, roster.documents, roster.eventCount));
  if (!subject || nextSlot(state, context.options) !== undefined) return subject?.rows;
  const leading = largest(subject.counts, EVENT_WORDS).map((w) => subject.keys[w]);
  roster.waiting = { documents: roster.documents, words: namesOf(leading, context.lexicon.terms) };
  return undefined;
}

function medianTime(pool: Rows, rows: number[]): number {
  const times = Float64Array.from(rows, (d) => pool.times[d]).filter(Number.isFinite);
  return times.sort()[times.length >> 1] ?? Number.NaN;
}

export function bear(
  state: LivingState,
  pool: Rows,
  witnesses: number[],
  context: Context<LivingOptions>,
  adopt: Adopt<LivingState, LivingOptions>,
): number[] {
  const roster = openRoster(state);
  const { terms } = context.lexicon;
  const { keys, counts, rows } = fitSubject(state, pool, witnesses);
  const topic = nextSlot(state, context.options) as number;
  if (topic < topicCount(state)) {
    const words = leadingNames(state, topic, terms);
    record(roster, { kind: 'retirement', topic, generation: roster.generations[topic], words });
    roster.hasRetired = true;
  }
  clearStaticTopic(state, topic);
  const [{ wordCounts, topicCounts }, { scale }] = [state.tensors, state.meta];
  for (const [i, w] of keys.entries()) wordCounts.data[w * topicCount(state) + topic] = counts[i] / scale;
  topicCounts.data[topic] = sum(counts) / scale;
  const time = medianTime(pool, witnesses);
  adopt(state, { topic, keys, counts, time }, context);

  const generation = raiseGeneration(roster, topic);
  [roster.usedAt[topic], roster.tokens[topic]] = [roster.documents, 0];
  const earliest = roster.documents - (RATION.births - 1) * RATION.documents;
  roster.bearsAt = Math.max(roster.bearsAt, earliest) + RATION.documents;
  delete roster.waiting;
  fixMeaning(state, topic);
  const dated = Number.isNaN(time) ? {} : { documentTime: new Date(time).toISOString() };
  record(roster, { kind: 'birth', topic, generation, words: leadingNames(state, topic, terms), ...dated });
  return [...new Set([...witnesses, ...rows])];
}

/** Before a finite corpus is learned from, its sample is searched as a stream would be. */
export function bearFromSample(
  state: LivingState,
  sample: Rows,
  context: Context<LivingOptions>,
  adopt: Adopt<LivingState, LivingOptions>,
): void {
  let pooled: number[] = [];
  for (let from = 0; from < sample.count; from += SCREENED_ROWS) {
    const trial = new Trial(state, sliceRows(sample, from, from + SCREENED_ROWS));
    const strange = [...trial.rows.hashes.keys()].filter((d) => trial.strangeness(d) > POOLED_STRANGENESS);
    pooled = [...pooled, ...strange.map((d) => from + d)].slice(-POOL_ROWS);
    const pool = selectRows(sample, pooled);
    const witnesses = propose(state, pool, context);
    if (!witnesses) continue;
    const explained = new Set(bear(state, pool, witnesses, context, adopt));
    pooled = pooled.filter((_, d) => !explained.has(d));
    // The last rows of a small corpus may hold another subject.
    if (from + SCREENED_ROWS >= sample.count && openRoster(state).usedAt.length < (context.options.maxTopics ?? 0)) {
      from -= SCREENED_ROWS;
      pooled = [];
    }
  }
}
