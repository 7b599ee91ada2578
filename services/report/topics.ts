// The report's data on topics.
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { trainedOf } from '../../shared/checkpoint/load.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import { binRatios } from '../../shared/models/trend/series.js';
import { listTopics } from '../scorer/views.js';
import { findDrift } from '../trend/moving-words.js';
import { spread } from '../trend/show.js';
import { storedShares } from '../trend/subjects.js';
import type { Topics } from './data.js';
import { rounded } from './rounding.js';
import type { Tasks, TopicSurvey } from './survey.js';
import { chooseWords, RELEVANCE_STEPS, SHOWN_WORDS } from './words.js';

/** About as many points as a chart has room for. */
export const MOST_TIMES = 120;
const MOST_DRIFT_TIMES = 32;
const MOVING_WORDS = 5;

export async function topicsOf(
  checkpoint: Checkpoint,
  details: JsonObject,
  tasks: Tasks,
  survey?: TopicSurvey,
): Promise<Topics> {
  const trained = trainedOf(checkpoint);
  const stored = storedShares(checkpoint) ?? [];
  const observed = survey && survey.observations.length > 1 ? survey.observations : stored;
  const live = listTopics(trained, 1).filter(({ generation }) => generation !== 0);
  const fits =
    observed.length > 1
      ? await Promise.all(binRatios(observed, MOST_TIMES).slice(0, live.length).map(tasks.fitBand))
      : [];

  const drifts = Number(details.drift) > 0 && stored.length > 1;
  const driftTimes = drifts ? spread(stored, MOST_DRIFT_TIMES).map(({ time }) => time) : undefined;
  const moving = (drifts ? findDrift(checkpoint, { topics: [], top: MOVING_WORDS }).topics : []).map((topic) => ({
    rising: topic.rising.map(({ term }) => term),
    falling: topic.falling.map(({ term }) => term),
  }));
  const words = chooseWords(
    trained,
    driftTimes,
    moving.map(({ rising, falling }) => [...rising, ...falling]),
  );

  return {
    list: live.map(({ topic, share, unused, generation }) => ({
      topic,
      ...(generation !== 1 && { generation }),
      share: rounded(share),
      unused,
      words: words[topic],
      band: fits[topic]?.band,
      ...moving[topic],
      ...(survey && { coherence: rounded(survey.coherence[topic]), documents: survey.documents[topic] }),
    })),
    shownWords: SHOWN_WORDS,
    relevanceSteps: RELEVANCE_STEPS,
    trend: fits[0] && { times: fits[0].times, from: observed === stored ? 'training' : 'input' },
    driftTimes,
  };
}
