// Scores and evaluates any input with one checkpoint.
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { trainedOf } from '../../shared/checkpoint/load.js';
import { type Chunk, chunkOfRecords } from '../../shared/corpus/formats/chunk.js';
import type { InputOptions } from '../../shared/corpus/options.js';
import type { Reject } from '../../shared/corpus/parse/parse.js';
import { planReading, type Reading, type ReadingPlan } from '../../shared/corpus/schema/reading.js';
import type { Source } from '../../shared/corpus/source/source.js';
import { InputError } from '../../shared/errors.js';
import { type SharedValue, shareValue } from '../../shared/memory/shared-value.js';
import { type JsonObject, type StateDict, sharedZeros, typeOf } from '../../shared/memory/tensors.js';
import type { Model, Trained } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import { addStatistics, type Statistics } from '../../shared/models/statistics.js';
import { sha256 } from '../../shared/storage/digest.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Pool, Remote } from '../../shared/threads/pool.js';
import * as tasks from './tasks.js';

/** Records from which a call's column names are found. */
const SAMPLE_RECORDS = 100;

function inSharedMemory({ meta, tensors }: StateDict): StateDict {
  const entries = Object.entries(tensors).map(([name, tensor]) => {
    if (tensor.data.buffer instanceof SharedArrayBuffer) return [name, tensor];
    const copy = sharedZeros(typeOf(tensor.data), tensor.data.length).data;
    copy.set(tensor.data);
    return [name, { ...tensor, data: copy }];
  });
  return { meta, tensors: Object.fromEntries(entries) };
}

type Tasks = Omit<Remote<typeof tasks>, 'readChunk'>;

const inPlace: Tasks = {
  scoreChunk: async (task) => tasks.scoreChunk(task),
  scoreToLines: async (task) => tasks.scoreToLines(task),
  scoreToTable: async (task) => tasks.scoreToTable(task),
  scoreByGroup: async (task) => tasks.scoreByGroup(task),
  measureChunk: async (task) => tasks.measureChunk(task),
  scoreRows: async (task) => tasks.scoreRows(task),
};

/** Scores with one checkpoint: on a pool, which several scorers may share, or else on the calling thread. */
export class Scorer {
  readonly model: Model;
  readonly trained: Trained;
  readonly tasks: Tasks;
  private readonly common: Omit<tasks.ScoreTask, 'reading' | 'chunk'>;
  private readonly inFlight: number;
  /** Threads keep their tokeniser for as long as the shared reading stays the same. */
  private lastReading: { json: string; shared: SharedValue<Reading> } | undefined;

  constructor(
    readonly checkpoint: Checkpoint,
    pool?: Pool,
  ) {
    this.trained = trainedOf(checkpoint);
    const { kind, options, state, lexicon } = this.trained;
    this.model = findModel(kind);
    this.tasks = pool?.remote<typeof tasks>(new URL('./tasks.js', import.meta.url)) ?? inPlace;
    this.inFlight = pool ? 2 * pool.size + 1 : 1;
    const snapshot = this.model.snapshot(state, options);
    this.common = { kind, options, snapshot: pool ? inSharedMemory(snapshot) : snapshot, lexicon: shareValue(lexicon) };
  }

  /** How to read an input for this checkpoint. */
  plan(purpose: 'score' | 'evaluate', options: InputOptions = {}): ReadingPlan {
    const { reading, lexicon } = this.checkpoint;
    return {
      options,
      needs: this.model.needs(this.trained.options),
      purpose,
      saved: reading as unknown as Reading,
      lexicon,
    };
  }

  /** Positions, and the ids of records that have none, count from 1. A string stands for `{ text }`. */
  async scoreRecords(records: unknown[]): Promise<tasks.Scored> {
    const reading = await planReading(this.plan('score'), records.slice(0, SAMPLE_RECORDS));
    return this.tasks.scoreChunk(this.taskOf(reading)(chunkOfRecords('documents', records, 1)));
  }

  score(source: Source): AsyncGenerator<tasks.Scored> {
    return this.map(source, this.tasks.scoreChunk);
  }

  scoreToLines(source: Source): AsyncGenerator<ReturnType<typeof tasks.scoreToLines>> {
    return this.map(source, this.tasks.scoreToLines);
  }

  scoreRows(source: Source): AsyncGenerator<Required<tasks.Measured>> {
    return this.map(source, this.tasks.scoreRows);
  }

  /** `measure` may gather more from each chunk in the same pass. */
  async evaluate(
    source: Source,
    onRejects: (rejects: Reject[]) => void = () => undefined,
    measure = this.tasks.measureChunk,
  ): Promise<JsonObject> {
    let sums: Statistics = {};
    let [documents, rejected, tokens, knownTokens] = [0, 0, 0, 0];
    let first: Reject | undefined;
    const groups = this.model.groups?.(this.trained);
    for await (const part of this.map(source, groups ? this.tasks.scoreRows : measure)) {
      for (const row of part.scored ?? []) groups?.add(row);
      sums = addStatistics([sums, part.sums]);
      documents += part.rows;
      rejected += part.rejects.length;
      tokens += part.tokens;
      knownTokens += part.knownTokens;
      first ??= part.rejects[0];
      onRejects(part.rejects);
    }
    const cause = first ? ` The first, ${first.source}, line ${first.position}: ${first.message}` : '';
    if (documents === 0) throw new InputError(`The input holds no row that can be evaluated.${cause}`);
    const words = tokens > 0 && { tokens: knownTokens, unknownWordShare: 1 - knownTokens / tokens };
    const figures = groups?.summarise() ?? this.model.summarise(sums, this.trained);
    return { model: this.model.kind, documents, rejected, ...words, ...figures };
  }

  /** Runs a task on each chunk, and gives the results in order. */
  map<Output>(source: Source, run: (task: tasks.ScoreTask) => Promise<Output>): AsyncGenerator<Output> {
    return mapInOrder(source.chunks, this.inFlight, (chunk) => run(this.taskOf(source.reading)(chunk)));
  }

  taskOf(reading: Reading): (chunk: Chunk) => tasks.ScoreTask {
    const json = JSON.stringify(reading);
    // Named by its content, so that threads keep their tokeniser from one request to the next. But a tokeniser remembers
    // every word that it has met, and a stream's go out of use, so each checkpoint gets its own.
    if (this.lastReading?.json !== json)
      this.lastReading = { json, shared: { ...shareValue(reading), id: this.common.lexicon.id + sha256(json) } };
    const { shared } = this.lastReading;
    return (chunk) => ({ ...this.common, reading: shared, chunk });
  }
}
