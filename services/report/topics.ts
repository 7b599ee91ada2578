// The report's data on topics.
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { trainedOf } from '../../shared/checkpoint/load.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import { relevanceOf } from '../../shared/models/topics/telling-words.js';
import { binRatios } from '../../shared/models/trend/series.js';
import { describeTopics } from '../scorer/views.js';
import { findDrift } from '../trend/moving-words.js';
import { spread } from '../trend/show.js';
import { storedShares } from '../trend/subjects.js';
import type { Topics } from './data.js';
import type { Overview } from './overview.js';
import { rounded } from './rounding.js';
import type { Tasks, TopicSurvey } from './survey.js';
import { mapTopics } from './topic-map.js';
import { chooseWords, RELEVANCE_STEPS, SHOWN_WORDS } from './words.js';

/** About as many points as a chart has room for. */
export const MOST_TIMES = 120;
const MOST_DRIFT_TIMES = 32;
const MOVING_WORDS = 5;
const LABEL_WORDS = 6;

export async function topicsOf(
  checkpoint: Checkpoint,
  { view, likeliest, detailed, names }: Overview,
  details: JsonObject,
  tasks: Tasks,
  survey?: TopicSurvey,
): Promise<Topics> {
  const trained = trainedOf(checkpoint);
  const stored = (storedShares(checkpoint) ?? []).map((each) => ({
    ...each,
    counts: detailed.map((k) => each.counts[k]),
  }));
  const observed = survey && survey.observations.length > 1 ? survey.observations : stored;
  const bands = await Promise.all(observed.length > 1 ? binRatios(observed, MOST_TIMES).map(tasks.fitBand) : []);
  const fits = new Map(bands.map((fit, i) => [detailed[i], fit]));
  const live = describeTopics(trained, { whole: view }, LABEL_WORDS, names).filter(
    ({ generation }) => generation !== 0,
  );

  const drifts = Number(details.drift) > 0 && stored.length > 1;
  const driftTimes = drifts ? spread(stored, MOST_DRIFT_TIMES).map(({ time }) => time) : undefined;
  const termsOf = (words: { term: string }[] = []): string[] => words.map(({ term }) => term);
  const drift = drifts ? findDrift(checkpoint, { topics: detailed, top: MOVING_WORDS }).topics : [];
  const moving = new Map(
    drift.map(({ topic, rising, falling }) => [topic, { rising: termsOf(rising), falling: termsOf(falling) }]),
  );
  const extra = new Map(Array.from(moving, ([topic, { rising, falling }]) => [topic, [...rising, ...falling]]));
  const words = chooseWords(trained, { view, likeliest, detailed, times: driftTimes, extra });
  const { places, similar, scale } = mapTopics(view, likeliest, detailed);
  const isDetailed = new Set(detailed);
  const times = fits.get(detailed[0])?.times;

  return {
    list: live.map(({ topic, name, share, unused, generation, tellingWords }) => ({
      topic,
      name,
      label: termsOf(tellingWords),
      ...(generation !== 1 && { generation }),
      ...(!isDetailed.has(topic) && { isBrief: true }),
      share: rounded(share),
      unused,
      words: words[topic],
      place: [rounded(places[topic][0]), rounded(places[topic][1])],
      similar: similar[topic],
      band: fits.get(topic)?.band,
      ...moving.get(topic),
      ...(survey && { coherence: rounded(survey.coherence[topic]), documents: survey.documents[topic] }),
    })),
    shownWords: SHOWN_WORDS,
    relevanceSteps: RELEVANCE_STEPS,
    relevance: relevanceOf(view),
    mapScale: scale,
    trend: times && { times, from: observed === stored ? 'training' : 'input' },
    driftTimes,
  };
}
