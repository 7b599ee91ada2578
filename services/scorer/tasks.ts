// What scoring runs, on pool threads or in place.
import type { Batch } from '../../shared/corpus/batch/batch.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { createParser, type Reject } from '../../shared/corpus/parse/parse.js';
import { countTokens, type Lexicon, type Rows } from '../../shared/corpus/rows.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { createResolver } from '../../shared/corpus/vocabulary/resolve.js';
import { sum } from '../../shared/math/shares.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import type { JsonObject, StateDict } from '../../shared/memory/tensors.js';
import type { ScoredRow } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import type { Statistics } from '../../shared/models/statistics.js';
import { type GroupedRows, type Grouping, groupRows } from './grouped-rows.js';
import { jsonLines } from './json-lines.js';
import { cellOfValue, keptValues } from './kept-columns.js';
import { scoreColumns, type TablePart } from './score-table.js';

export interface ScoreTask {
  kind: string;
  options: JsonObject;
  snapshot: StateDict;
  lexicon: SharedValue<Lexicon>;
  reading: SharedValue<Reading>;
  chunk: Chunk;
}

export type Result = { id: string } & JsonObject;

export interface Scored {
  /** One for every record, in order. A rejected record has `error` in place of a score. */
  results: Result[];
  rejects: Reject[];
}

const parserOf = valueOpener(createParser);
const namesOf = valueOpener((lexicon: Lexicon) => ({ lexicon, resolve: createResolver(lexicon) }));

export function readChunk(task: ScoreTask): { batch: Batch; rejects: Reject[]; rows: Rows; lexicon: Lexicon } {
  const { batch, rejects } = parserOf(task.reading)(task.chunk);
  const { lexicon, resolve } = namesOf(task.lexicon);
  return { batch, rejects, rows: resolve(batch), lexicon };
}

export function scoreChunk(task: ScoreTask): Scored {
  const { batch, rejects, rows, lexicon } = readChunk(task);
  const scores = rows.count > 0 ? findModel(task.kind).score(task.snapshot, rows, task.options, lexicon) : [];
  const placed: [number, Result][] = scores.map((score, row) => [
    batch.positions[row],
    { id: batch.ids[row], ...score },
  ]);
  for (const { id, position, message } of rejects)
    placed.push([position, { id: id ?? String(position), error: message }]);
  if (rejects.length > 0) placed.sort(([a], [b]) => a - b);
  return { results: placed.map(([, result]) => result), rejects };
}

/** As JSON Lines, so that the main thread only has to write. */
export function scoreToLines(task: ScoreTask): { lines: Uint8Array; rows: number; rejects: Reject[] } {
  const { results, rejects } = scoreChunk(task);
  return { lines: jsonLines(results), rows: results.length - rejects.length, rejects };
}

export function scoreToTable(task: ScoreTask & { kept: string[] }): TablePart {
  const { batch, rejects, rows, lexicon } = readChunk(task);
  const scores = rows.count > 0 ? findModel(task.kind).score(task.snapshot, rows, task.options, lexicon) : [];
  const records = [
    ...scores.map((score, row) => ({ position: batch.positions[row], id: batch.ids[row], score })),
    ...rejects.map(({ id, position }) => ({ position, id: id ?? String(position), score: undefined })),
  ].sort((a, b) => a.position - b.position);
  const values = keptValues(task.chunk, task.kept);
  return {
    ids: records.map(({ id }) => id),
    kept: task.kept.map((_, c) => records.map(({ position }) => cellOfValue(values.get(position)?.[c]))),
    scores: scoreColumns(records.map(({ score }) => score)),
    rejects,
  };
}

export function scoreByGroup(task: ScoreTask & { grouping: Grouping }): GroupedRows & { rejects: Reject[] } {
  const { batch, rejects, rows, lexicon } = readChunk(task);
  const scores = rows.count > 0 ? findModel(task.kind).score(task.snapshot, rows, task.options, lexicon) : [];
  return { ...groupRows(task.chunk, { batch, rows, scores }, task.grouping), rejects };
}

export interface Measured {
  sums: Statistics;
  scored?: ScoredRow[];
  rows: number;
  tokens: number;
  knownTokens: number;
  rejects: Reject[];
}

export function measureChunk(task: ScoreTask, { batch, rejects, rows } = readChunk(task)): Measured {
  const sums = rows.count > 0 ? findModel(task.kind).measure(task.snapshot, rows, task.options) : {};
  return { sums, rows: rows.count, tokens: sum(batch.counts), knownTokens: countTokens(rows), rejects };
}

/** As `measureChunk`, with the rows and their scores in place of sums. */
export function scoreRows(task: ScoreTask): Required<Measured> {
  const { batch, rejects, rows, lexicon } = readChunk(task);
  const model = findModel(task.kind);
  const { dictionary, offsets, indices } = batch.authors;
  const scored = (rows.count > 0 ? model.score(task.snapshot, rows, task.options, lexicon) : []).map((score, row) => ({
    id: batch.ids[row],
    source: task.chunk.source,
    line: batch.positions[row],
    label: batch.labels[row],
    weight: batch.weights[row],
    group: model.groups && offsets[row + 1] > offsets[row] ? dictionary[indices[offsets[row]]] : undefined,
    score,
  }));
  return { scored, sums: {}, rows: rows.count, tokens: sum(batch.counts), knownTokens: countTokens(rows), rejects };
}
