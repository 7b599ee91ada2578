// What `trend` runs on pool threads: a chunk of input becomes sums by time.
import type { Batch } from '../../shared/corpus/batch/batch.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { createParser, type Reject } from '../../shared/corpus/parse/parse.js';
import { quote } from '../../shared/corpus/reject.js';
import { isEmptyRow, type Lexicon } from '../../shared/corpus/rows.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { createResolver } from '../../shared/corpus/vocabulary/resolve.js';
import { sum } from '../../shared/math/shares.js';
import { type SharedValue, valueOpener } from '../../shared/memory/shared-value.js';
import type { JsonObject, StateDict } from '../../shared/memory/tensors.js';
import { findModel } from '../../shared/models/registry.js';
import { type Observation, Observations } from '../../shared/models/trend/series.js';

/** What to count in each row. With `binary`, a count is out of a number of trials. */
export type Subject =
  | { kind: 'words'; words: string[]; binary: boolean }
  | { kind: 'topics'; model: string; options: JsonObject; lexicon: Lexicon }
  | { kind: 'columns'; count?: string; exposure?: string; binary: boolean };

/** A row's part; the reason why it is unreadable; or nothing, if it has nothing to say. */
type Outcome = Pick<Observation, 'counts' | 'exposure'> | string | undefined;
type Observer = (batch: Batch, snapshot?: StateDict) => (row: number) => Outcome;

function wordObserver(words: string[], binary: boolean): Observer {
  const resolvers = words.map((word) => createResolver({ terms: [word], authors: [], labels: [], fields: [] }));
  return (batch) => {
    const found = resolvers.map((resolve) => resolve(batch));
    return (row) => {
      const tokens = sum(batch.counts.subarray(batch.terms.offsets[row], batch.terms.offsets[row + 1]));
      const counts = found.map((rows) => (isEmptyRow(rows, row) ? 0 : binary ? 1 : rows.counts[rows.termOffsets[row]]));
      return tokens > 0 ? { counts, exposure: binary ? 1 : tokens } : undefined;
    };
  };
}

function topicObserver({ model, options, lexicon }: Subject & { kind: 'topics' }): Observer {
  const resolve = createResolver(lexicon);
  return (batch, snapshot) => {
    const rows = resolve(batch);
    const results = findModel(model).score(snapshot as StateDict, rows, options, lexicon);
    return (row) => (isEmptyRow(rows, row) ? undefined : { counts: results[row].topics as number[], exposure: 1 });
  };
}

function columnObserver({ count, exposure, binary }: Subject & { kind: 'columns' }): Observer {
  return ({ cells }) => {
    const [counted, exposed] = [count, exposure].map((name) => {
      const column = cells.names.indexOf(name ?? '');
      return (row: number): number =>
        name === undefined ? 1 : column < 0 ? Number.NaN : cells.numbers[row * cells.names.length + column];
    });
    return (row) => {
      const [y, trials] = [counted(row), exposed(row)];
      if (!(y >= 0 && y < Infinity)) return `${quote(count)} must be a number, 0 or more`;
      if (y === 0 && trials === 0) return undefined;
      if (!(trials > 0 && trials < Infinity)) return `${quote(exposure)} must be a number above 0`;
      if (binary && y > trials) return `${y} successes cannot come of ${trials} trials; see --exposure-column`;
      return { counts: [y], exposure: trials };
    };
  };
}

function observerOf(subject: Subject): Observer {
  if (subject.kind === 'words') return wordObserver(subject.words, subject.binary);
  return subject.kind === 'topics' ? topicObserver(subject) : columnObserver(subject);
}

export interface Setup {
  reading: Reading;
  subject: Subject;
}

const open = valueOpener(({ reading, subject }: Setup) => ({
  parse: createParser(reading),
  observe: observerOf(subject),
}));

export interface Observed {
  observations: Observation[];
  rows: number;
  rejects: Pick<Reject, 'source' | 'position' | 'message'>[];
}

/** `snapshot` is the topic model's, in shared memory. */
export function observeChunk(input: { setup: SharedValue<Setup>; chunk: Chunk; snapshot?: StateDict }): Observed {
  const { parse, observe } = open(input.setup);
  const { batch, rejects: unparsed } = parse(input.chunk);
  const outcomeOf = observe(batch, input.snapshot);
  const [observations, rejects]: [Observations, Observed['rejects']] = [new Observations(), [...unparsed]];
  for (let row = 0; row < batch.count; row++) {
    const outcome = outcomeOf(row);
    if (typeof outcome === 'string')
      rejects.push({ source: input.chunk.source, position: batch.positions[row], message: outcome });
    else if (outcome) observations.add({ time: batch.times[row], rows: 1, ...outcome });
  }
  return { observations: observations.sorted(), rows: batch.count + unparsed.length, rejects };
}
