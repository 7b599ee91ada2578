// The `trend` command, and topic trends for whoever holds a checkpoint.
import { stat } from 'node:fs/promises';
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { loadCheckpoint, withStore } from '../../shared/checkpoint/load.js';
import { latestVersion } from '../../shared/checkpoint/read.js';
import { InputError } from '../../shared/errors.js';
import { fitTrend, type Trend, type TrendSettings } from '../../shared/models/trend/fit.js';
import { binRatios } from '../../shared/models/trend/series.js';
import type { NamedTrend } from './show.js';
import {
  chooseTopics,
  type NamedSeries,
  type Request,
  type SeriesColumns,
  storedShares,
  tableSeries,
  topicSeries,
  wordSeries,
} from './subjects.js';

export interface TrendRequest extends Omit<Request, 'inputs'>, SeriesColumns {
  /** Input files, after a checkpoint's location if there is one. */
  sources: string[];
  words: string[];
  topics: number[];
  settings: Omit<TrendSettings, 'likelihood'>;
}

/** A folder may be a checkpoint or a corpus. */
async function checkpointAt(source: string): Promise<Checkpoint | undefined> {
  const isRemote = source.includes('://');
  if (!isRemote && !(await stat(source).catch(() => undefined))?.isDirectory()) return undefined;
  return isRemote || (await withStore(source, latestVersion)) ? loadCheckpoint(source) : undefined;
}

async function findSeries(asked: TrendRequest): Promise<NamedSeries[]> {
  const { sources, words, topics } = asked;
  const checkpoint = await checkpointAt(sources[0]);
  const request = { ...asked, inputs: sources.slice(checkpoint ? 1 : 0) };
  const hasColumns = (asked.countColumn ?? asked.exposureColumn) !== undefined;
  if (
    [words.length > 0, topics.length > 0 || (checkpoint && words.length === 0), hasColumns].filter(Boolean).length > 1
  ) {
    throw new InputError('Ask for one kind of trend at a time: words, the topics of a model, or a column of counts.');
  }
  if (words.length > 0) {
    if (request.inputs.length > 0) return wordSeries(words, request, checkpoint);
    throw new InputError("A word's trend is counted in text. Give the documents: varistream trend INPUT --word WORD.");
  }
  if (checkpoint) return topicSeries(chooseTopics(topics, checkpoint), request, checkpoint);
  if (topics.length === 0) return [await tableSeries(asked, request)];
  throw new InputError(`--topic needs a model's location first, and there is no checkpoint at ${sources[0]}.`);
}

export async function findTrends(request: TrendRequest): Promise<NamedTrend[]> {
  return (await findSeries(request)).map(({ name, label, unit, likelihood, series }) => ({
    name,
    label,
    unit,
    ...fitTrend(series, { ...request.settings, likelihood }),
  }));
}

/** Every topic's share over time, from the checkpoint alone. Undefined for a model that holds no shares over time. */
export function storedTopicTrends(checkpoint: Checkpoint, settings: Partial<TrendSettings> = {}): Trend[] | undefined {
  const observations = storedShares(checkpoint);
  const fit = { likelihood: 'bernoulli' as const, ...settings };
  return observations && binRatios(observations).map((series) => fitTrend(series, fit));
}
