// The series behind each kind of trend: a word's, a topic's, and a plain dated table's.
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { historyOf, trainedOf } from '../../shared/checkpoint/load.js';
import { plainName } from '../../shared/corpus/columns.js';
import { chunkOfRecords } from '../../shared/corpus/formats/chunk.js';
import type { InputOptions } from '../../shared/corpus/options.js';
import { createParser } from '../../shared/corpus/parse/parse.js';
import { listSome, quote } from '../../shared/corpus/reject.js';
import type { Needs } from '../../shared/corpus/rows.js';
import type { Reading } from '../../shared/corpus/schema/reading.js';
import { openSource, type Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import { sum } from '../../shared/math/shares.js';
import type { CountLikelihoodName } from '../../shared/math/state-space-likelihoods.js';
import { SnapshotMemory } from '../../shared/memory/snapshot-memory.js';
import { findModel } from '../../shared/models/registry.js';
import { binEvents, binRatios, type Observation, type Series } from '../../shared/models/trend/series.js';
import { readNames } from '../scorer/topic-names.js';
import { listTopics } from '../scorer/views.js';
import { type Observing, observe } from './observe.js';
import { unitFor } from './units.js';

export interface NamedSeries {
  name: string;
  /** Of a topic: its name, or its telling words. */
  label?: string;
  /** What the rate measures, such as "per year" or "of words". */
  unit: string;
  likelihood: CountLikelihoodName;
  series: Series;
}

export interface Request extends Observing {
  inputs: string[];
  options: InputOptions;
  bins?: number;
  /** The file of topics' names. */
  names?: string;
  likelihood?: CountLikelihoodName;
}

const LABEL_WORDS = 6;
const DATED_TEXT: Needs = { content: 'text', time: 'required', author: 'unused', label: 'unused' };

/** The topics asked for, or all of them. */
export function chooseTopics(wanted: number[], checkpoint: Checkpoint): number[] {
  const count = historyOf(checkpoint)?.generations.filter((generation) => generation > 0).length;
  if (count === undefined) throw new InputError(`This ${checkpoint.job.model.kind} model has no topics.`);
  const absent = wanted.find((topic) => topic >= count);
  if (absent !== undefined) throw new InputError(`There is no topic ${absent}. The model has 0 to ${count - 1}.`);
  return wanted.length > 0 ? wanted : Array.from({ length: count }, (_, k) => k);
}

function savedReading(checkpoint: Checkpoint): Reading {
  return checkpoint.reading as unknown as Reading;
}

/** The term that the tokeniser makes of a word. Anything else is kept as given, for input that is already tokens. */
function termOf(word: string, reading: Reading): string | undefined {
  const plain: Reading = {
    ...reading,
    needs: { ...reading.needs, author: 'unused', time: 'unused' },
    columns: { text: ['text'] },
  };
  const { terms } = createParser(plain)(chunkOfRecords('--word', [word], 1)).batch;
  return terms.indices.length === 1 ? terms.dictionary[terms.indices[0]] : undefined;
}

/** Each word's share of the words, or under `bernoulli` of the documents. A checkpoint lends its tokeniser. */
export async function wordSeries(words: string[], request: Request, checkpoint?: Checkpoint): Promise<NamedSeries[]> {
  const { inputs, options, bins, likelihood = 'poisson' } = request;
  const saved = checkpoint && savedReading(checkpoint);
  const source = await openSource(inputs, { options, needs: DATED_TEXT, purpose: 'evaluate', saved });
  const terms = words.map((word) => termOf(word, source.reading));
  const binary = likelihood === 'bernoulli';
  // A word is looked up as it was given too, since a `tokens` column is not tokenised.
  const forms = words.flatMap((word, i) => [word, terms[i] ?? word]);
  const found = binRatios(await observe(source, { kind: 'words', words: forms, binary }, request), bins);
  return words.map((name, i) => {
    const series = found.slice(2 * i, 2 * i + 2).find(({ counts }) => sum(counts) > 0);
    if (series) return { name, unit: binary ? 'of documents' : 'of words', likelihood, series };
    const reason = terms[i] ? '' : ' It is not one word, or it is a stop word (--language none keeps those).';
    throw new InputError(`The word ${quote(name)} is not in the input.${reason}`);
  });
}

/** What a checkpoint holds of its topics' shares over time, with documents as the exposure; none for a static model. */
export function storedShares(checkpoint: Checkpoint): Observation[] | undefined {
  const trained = trainedOf(checkpoint);
  const columns = findModel(trained.kind).tables?.shares?.(trained, []).columns ?? [];
  const numbers = (name: string): ArrayLike<number> | undefined =>
    columns.find((column) => column.name === name)?.values as ArrayLike<number> | undefined;
  const [times, documents, tokens] = ['time', 'documents', 'tokens'].map(numbers);
  if (!times || !(documents || tokens)) return undefined;
  const { counters } = checkpoint;
  const shares = columns
    .filter(({ name }) => name.startsWith('topic_'))
    .map(({ values }) => values as ArrayLike<number>);
  const observations = Array.from(times, (time, n) => {
    const exposure = documents?.[n] ?? ((tokens?.[n] ?? 0) * counters.documents) / counters.tokens;
    return { time, rows: 1, exposure, counts: shares.map((topic) => topic[n] * exposure) };
  }).filter(({ time, exposure }) => Number.isFinite(time) && exposure > 0);
  return observations.length > 0 ? observations : undefined;
}

async function scoredShares(checkpoint: Checkpoint, request: Request): Promise<Observation[]> {
  const { kind, options, state, lexicon } = trainedOf(checkpoint);
  const model = findModel(kind);
  const needs: Needs = { ...model.needs(options), time: 'required' };
  const plan = { options: request.options, needs, saved: savedReading(checkpoint), lexicon };
  const source = await openSource(request.inputs, { ...plan, purpose: 'evaluate' });
  const { snapshot } = new SnapshotMemory().hold(model.snapshot(state, options));
  return observe(source, { kind: 'topics', model: kind, options, lexicon }, request, snapshot);
}

/** Each topic's share of the documents: those of the input, or with no input those it was trained on. */
export async function topicSeries(topics: number[], request: Request, checkpoint: Checkpoint): Promise<NamedSeries[]> {
  const trained = trainedOf(checkpoint);
  const labels = listTopics(trained, LABEL_WORDS, undefined, await readNames(trained, request.names)).map(
    ({ name, tellingWords }) => name ?? tellingWords?.map(({ term }) => term).join(' '),
  );
  const observations = request.inputs.length > 0 ? await scoredShares(checkpoint, request) : storedShares(checkpoint);
  if (!observations) {
    throw new InputError(
      `This ${checkpoint.job.model.kind} model holds no shares over time. Give it dated documents to score.`,
    );
  }
  const all = binRatios(observations, request.bins);
  const { likelihood = 'bernoulli' } = request;
  return topics.map((k) => ({ name: `topic ${k}`, label: labels[k], unit: 'of the text', likelihood, series: all[k] }));
}

export interface SeriesColumns {
  countColumn?: string;
  exposureColumn?: string;
}

/** The source again, and the names of its first chunk's columns. */
async function peekColumns(source: Source): Promise<{ source: Source; names: string[] }> {
  const rest = source.chunks[Symbol.asyncIterator]();
  const first = await rest.next();
  if (first.done) throw new InputError('The input is empty.');
  async function* chunks(): Source['chunks'] {
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return {
    source: { ...source, chunks: chunks() },
    names: createParser(source.reading)(first.value).batch.cells.names,
  };
}

/** Counts out of exposures, or with no count column one event a row. */
export async function tableSeries(columns: SeriesColumns, request: Request): Promise<NamedSeries> {
  const { inputs, options, bins, likelihood = 'poisson', note } = request;
  const needs: Needs = { ...DATED_TEXT, content: 'table' };
  const { source, names } = await peekColumns(await openSource(inputs, { options, needs, purpose: 'evaluate' }));
  const [count, exposure] = (['count', 'exposure'] as const).map((role) => {
    const given = columns[`${role}Column`];
    const found =
      names.find((name) => name === given) ?? names.find((name) => plainName(name) === plainName(given ?? role));
    if (given === undefined || found !== undefined || names.length === 0) return found ?? given;
    throw new InputError(
      `There is no column ${quote(given)}. Columns found: ${listSome(names)}. Check --${role}-column.`,
    );
  });
  const binary = likelihood === 'bernoulli';
  if (count === undefined && (binary || exposure !== undefined)) {
    throw new InputError(`Name the column of ${binary ? 'outcomes (0 or 1)' : 'counts'} with --count-column.`);
  }
  const observations = await observe(source, { kind: 'columns', count, exposure, binary }, request);
  if (count !== undefined) {
    const unit = exposure ? `per unit of ${exposure}` : binary ? 'of rows' : 'per row';
    return { name: count, unit, likelihood, series: binRatios(observations, bins)[0] };
  }
  if (names.length > 0) note('Counting each row as one event. For anything else, give --count-column or --word.');
  const { name, ms } = unitFor(observations[observations.length - 1].time - observations[0].time);
  return { name: 'events', unit: `per ${name}`, likelihood, series: binEvents(observations, ms, bins) };
}
