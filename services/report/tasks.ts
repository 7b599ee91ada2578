// What the report runs on pool threads: a chunk of input becomes sums and excerpts.
import type { Batch } from '../../shared/corpus/batch/batch.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { type Content, DocumentReader } from '../../shared/corpus/parse/document.js';
import { forEachRecord } from '../../shared/corpus/parse/records.js';
import { shorten } from '../../shared/corpus/reject.js';
import { type Rows, selectRows } from '../../shared/corpus/rows.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { largest, sum } from '../../shared/math/shares.js';
import { valueOpener } from '../../shared/memory/shared-value.js';
import { findModel } from '../../shared/models/registry.js';
import { measureTopics } from '../../shared/models/topics/quality.js';
import { fitTrend } from '../../shared/models/trend/fit.js';
import { type Observation, Observations, type Series } from '../../shared/models/trend/series.js';
import { type GroupedRows, groupRows } from '../scorer/grouped-rows.js';
import { type Measured, measureChunk, readChunk, type ScoreTask } from '../scorer/tasks.js';
import type { Band, Excerpt, UnusualRow } from './data.js';
import { excerptOf } from './excerpt.js';
import { rounded } from './rounding.js';

export const EXCERPTS_A_TOPIC = 3;
export const UNUSUAL_ROWS = 50;
/** An excerpt comes from this many characters at a document's start. */
const KEPT_LENGTH = 8000;
/** A document of a few words is all one topic by chance, so shares are ranked as if it had this many more words. */
const DOUBT_TOKENS = 20;

export type Candidate = Excerpt & { rank: number };

export interface Surveyed extends Pick<Measured, 'sums' | 'rows' | 'rejects'> {
  observations: Observation[];
  /** For each topic, best first. */
  candidates: Candidate[][];
  grouped?: GroupedRows;
}

const readerOf = valueOpener((reading: Reading) => new DocumentReader(reading));

function textOf(content: Content): string {
  return shorten(typeof content === 'string' ? content : content.terms.join(' '), KEPT_LENGTH);
}

function textsAt(chunk: Chunk, reader: DocumentReader, positions: Set<number>): Map<number, string> {
  const texts = new Map<number, string>();
  forEachRecord(chunk, (position, cursor) => {
    if (positions.has(position)) texts.set(position, textOf(reader.content(cursor.read())));
  });
  return texts;
}

function authorsOf({ authors: { dictionary, offsets, indices } }: Batch, row: number): string[] {
  return Array.from(indices.subarray(offsets[row], offsets[row + 1]), (index) => dictionary[index]);
}

function tokensOf(rows: Rows, row: number): number {
  return sum(rows.counts.subarray(rows.termOffsets[row], rows.termOffsets[row + 1]));
}

export interface SurveyTask extends ScoreTask {
  /** Each topic's leading terms, whose coherence is measured. */
  leading: number[][];
  /** The topics that are followed over time and by group. */
  detailed: number[];
  by?: string;
  /** By topic: how many excerpts it keeps, and the rank that another must beat. */
  wanted: Uint8Array;
  thresholds: Float64Array;
}

export function surveyTopics(task: SurveyTask): Surveyed {
  const { batch, rejects, rows, lexicon } = readChunk(task);
  const scores = rows.count > 0 ? findModel(task.kind).score(task.snapshot, rows, task.options, lexicon) : [];
  const shares = scores.map(({ topics }) => topics as number[]);
  const tokens = shares.map((_, row) => tokensOf(rows, row));

  const observations = new Observations();
  for (const [row, time] of rows.times.entries()) {
    if (tokens[row] > 0 && Number.isFinite(time))
      observations.add({ time, rows: 1, exposure: 1, counts: task.detailed.map((k) => shares[row][k]) });
  }

  const ranks = new Float64Array(rows.count);
  const best = task.leading.map((_, k) => {
    for (let row = 0; row < ranks.length; row++)
      ranks[row] = (shares[row][k] * tokens[row]) / (tokens[row] + DOUBT_TOKENS);
    const leaders = largest(ranks, task.wanted[k]).filter((row) => ranks[row] > task.thresholds[k]);
    return leaders.map((row) => ({ row, rank: ranks[row] }));
  });
  const texts = textsAt(
    task.chunk,
    readerOf(task.reading),
    new Set(best.flat().map(({ row }) => batch.positions[row])),
  );
  const candidates = best.map((leaders, k) =>
    leaders.map(({ row, rank }) => ({
      rank,
      id: batch.ids[row],
      authors: authorsOf(batch, row),
      time: Number.isFinite(rows.times[row]) ? rows.times[row] : null,
      text: texts.get(batch.positions[row]) ?? '',
      share: rounded(shares[row][k]),
    })),
  );
  const sums = measureTopics({ logProbability: 0, count: 0 }, task.leading, rows);
  const grouped =
    task.by === undefined
      ? undefined
      : groupRows(task.chunk, { batch, rows, scores }, { by: task.by, topics: task.detailed });
  return { sums, rows: rows.count, rejects, observations: observations.sorted(), candidates, grouped };
}

/** As `measureChunk`, with the chunk's most unusual rows among those rated above `threshold`. */
export function surveyUnusual(task: ScoreTask & { threshold: number }): Measured & { unusual: UnusualRow[] } {
  const read = readChunk(task);
  const measured = measureChunk(task, read);
  const { batch, rows, lexicon } = read;
  const { unusual } = findModel(task.kind);
  if (!unusual || rows.count === 0) return { ...measured, unusual: [] };
  const rates = Float64Array.from(unusual.rate(task.snapshot, rows, task.options), (rate) =>
    Number.isFinite(rate) ? rate : -Infinity,
  );
  const leaders = largest(rates, UNUSUAL_ROWS).filter((row) => rates[row] > task.threshold);
  if (leaders.length === 0) return { ...measured, unusual: [] };
  const reasons = unusual.explain(task.snapshot, selectRows(rows, leaders), task.options, lexicon);
  const positions = new Set(leaders.map((row) => batch.positions[row]));
  const texts = rows.width === 0 ? textsAt(task.chunk, readerOf(task.reading), positions) : undefined;
  const listed = leaders.map((row, i) => ({
    id: batch.ids[row],
    rate: rates[row],
    reason: reasons[i],
    text: texts && excerptOf(texts.get(batch.positions[row]) ?? '', new Set(reasons[i].split(/[\s,_]+/))),
  }));
  return { ...measured, unusual: listed };
}

/** As `varistream trend` fits a topic, without the forecast. */
export function fitBand(series: Series): { times: number[]; band: Band } {
  const { points } = fitTrend(series, { likelihood: 'bernoulli', until: series.times.at(-1) });
  const [rate, low, high] = (['rate', 'low', 'high'] as const).map((key) => points.map((point) => rounded(point[key])));
  const observed = points.map(({ count, exposure }) => (exposure > 0 ? rounded(count / exposure) : null));
  return { times: points.map(({ time }) => time), band: { rate, low, high, observed } };
}
