// The `drift` command: the words that rise and fall in a topic.
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { trainedOf } from '../../shared/checkpoint/load.js';
import { InputError } from '../../shared/errors.js';
import { largest } from '../../shared/math/shares.js';
import type { TopicView } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import type { Names } from '../scorer/topic-names.js';
import { listTopics, topicViewOf } from '../scorer/views.js';
import { chooseTopics } from './subjects.js';

export interface MovingWord {
  term: string;
  /** Its probability in the topic at the two times. */
  from: number;
  to: number;
}

export interface MovingWords {
  topic: number;
  /** The topic's leading words over all times, to know it by. */
  words: string[];
  tellingWords: string[];
  name?: string;
  rising: MovingWord[];
  falling: MovingWord[];
}

export interface Drift {
  from: string;
  to: string;
  topics: MovingWords[];
}

const NAMING_WORDS = 6;
/** A smaller relative change is rounding, not drift. */
const LEAST_LOG_RATIO = 1e-3;

/**
 * Ranks a topic's words by (q − p)·log(q/p), their part of the symmetric divergence between two times. The ratio
 * alone would favour rare words, and the difference alone common ones.
 */
function movingWords(
  views: TopicView[],
  terms: string[],
  topic: number,
  top: number,
): Pick<MovingWords, 'topic' | 'rising' | 'falling'> {
  const [before, after] = views.map(({ words, count }) => terms.map((_, w) => words[w * count + topic]));
  const moving = (sign: number): MovingWord[] => {
    const scores = terms.map((term, w) => {
      const logRatio = Math.log(after[w] / before[w]);
      return term !== '' && sign * logRatio > LEAST_LOG_RATIO ? (after[w] - before[w]) * logRatio : 0;
    });
    const leading = largest(scores, top).filter((w) => scores[w] > 0);
    return leading.map((w) => ({ term: terms[w], from: before[w], to: after[w] }));
  };
  return { topic, rising: moving(1), falling: moving(-1) };
}

/** The fastest rising and falling words of some topics, or with none named of all. The times default to the ends. */
export function findDrift(
  checkpoint: Checkpoint,
  wanted: { topics: number[]; top: number; from?: number; to?: number; names?: Names },
): Drift {
  const trained = trainedOf(checkpoint);
  const { drift, firstTime, lastTime } = findModel(trained.kind).describe(trained);
  if (drift === undefined)
    throw new InputError(`The words of this ${trained.kind} model do not drift. Train cdtm for that.`);
  const { from = Date.parse(String(firstTime)), to = Date.parse(String(lastTime)) } = wanted;
  if (from > to)
    throw new InputError(`--from must come before --to. The timeline runs from ${firstTime} to ${lastTime}.`);
  const views = [from, to].map((time) => topicViewOf(trained, time));
  const listed = listTopics(trained, NAMING_WORDS, undefined, wanted.names);
  const topics = chooseTopics(wanted.topics, checkpoint).map((topic) => ({
    ...movingWords(views, trained.lexicon.terms, topic, wanted.top),
    words: listed[topic].words.map(({ term }) => term),
    tellingWords: listed[topic].tellingWords?.map(({ term }) => term) ?? [],
    ...(listed[topic].name && { name: listed[topic].name }),
  }));
  return { from: new Date(from).toISOString(), to: new Date(to).toISOString(), topics };
}
