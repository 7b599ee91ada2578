// Which of a model's topics a page shows in full.
import { largest } from '../../shared/math/shares.js';
import type { TopicView, Trained } from '../../shared/models/model.js';
import { tellingWords } from '../../shared/models/topics/telling-words.js';
import type { Names } from '../scorer/topic-names.js';
import { topicViewOf } from '../scorer/views.js';
import { SEARCHED_WORDS } from './words.js';

/** Of more topics than this, only the largest have trends, all their words and three excerpts. */
const MOST_DETAILED = 200;

/** What the survey and the page both need of a model's topics. */
export interface Overview {
  view: TopicView;
  /** Each topic's words, best first. */
  likeliest: number[][];
  /** The topics that are shown in full, by rising number. */
  detailed: number[];
  names: Names;
}

export function overviewOf(trained: Trained, names: Names): Overview {
  const view = topicViewOf(trained);
  const likeliest = tellingWords(view, trained.lexicon.terms, SEARCHED_WORDS, 1);
  const weights = view.shares.map((share, k) => share + (names[k] ? 1 : 0));
  return { view, likeliest, detailed: largest(weights, MOST_DETAILED).sort((a, b) => a - b), names };
}
