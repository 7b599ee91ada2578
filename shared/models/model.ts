// What a model is to the engine: options, a start, a snapshot, a local step, a global step and a score.
import type { z } from 'zod';
import type { Lexicon, Needs, Rows } from '../corpus/rows.js';
import type { Arena, ArenaMemory } from '../memory/arena.js';
import type { JsonObject, StateDict } from '../memory/tensors.js';
import type { Statistics } from './statistics.js';

/** Runs a model's `tasks` on the pool. Inputs and results are cloned, but shared memory is not. */
export interface Threads {
  /** One task an input; results come in the inputs' order. Cut the work without regard to the thread count. */
  map<Result>(task: string, inputs: unknown[]): Promise<Result[]>;
  /** How many there are, for grouping pieces of work into tasks. No result may depend on it. */
  size?: number;
}

/** What is known of the training data. On an endless stream it describes the warm-up sample. */
export interface Corpus {
  endless: boolean;
  /** Rows and tokens in one pass. */
  rows: number;
  tokens: number;
  /** The planned number of passes, where the user fixed it. */
  passes?: number;
  /** A well-mixed sample of the training rows. */
  sample: Rows;
  /** A sample of the held-out rows, or of training rows where none is held out. */
  heldOut: Rows;
  heldOutIsTraining?: boolean;
  /** At the start only: the rows of the model's `itemsFile`. Each has one author, the item that it describes. */
  items?: Rows;
}

/** A topic that the user has named and given some words. */
export type Seed = {
  name: string;
  /** As they were given, and those of them that the vocabulary lacks. */
  words: string[];
  missing: string[];
  /** The terms that the topic holds on to: their slots in the lexicon, and the least share of each one's counts. */
  held: { term: string; slot: number; share: number }[];
};

/** What the coordinator gives a model's global side. */
export interface Context<Options> {
  options: Options;
  seed: number;
  lexicon: Lexicon;
  corpus: Corpus;
  threads: Threads;
  /** Memory that the job may use. A model refuses settings that need more. */
  memoryBytes: number;
  /** At the start only: the first topics' seed words. */
  seeds?: Seed[];
}

/** What a sum of statistics covers. */
export interface Step {
  /** Global steps taken before this one. */
  index: number;
  /** The `index` that was next when the workers' snapshot was made. */
  snapshotIndex: number;
  /** That snapshot's `meta`. */
  snapshotMeta: JsonObject;
  /** From 0. Rows of a later pass have been learned from before. */
  pass: number;
  /** Rows and tokens summed over, replayed ones included. */
  rows: number;
  tokens: number;
  /** How many of `rows` were replayed from the past of an endless stream: all of them, in idle time. */
  replayedRows: number;
}

/** The oldest snapshot, in steps, whose statistics may reach a global step. */
export const MAX_STALENESS = 16;

export interface Pace {
  /** Rows to a global step. */
  roundRows: number;
  /** Rows to a task, at most. */
  shardRows: number;
  /** Locally: rounds that start before the one ahead of them is applied. The default is 1. */
  lag?: number;
  /**
   * Progress needs many short steps, each from a fresh snapshot. A cluster then keeps its rounds small and its workers
   * in step, and a local run takes them on its own thread.
   */
  isBrisk?: boolean;
  /** False if the model keeps its past by itself, and needs no replayed rows on an endless stream. */
  replay?: boolean;
}

/** Slots of a grown lexicon that now have another name than before, so what was learned of them is void. */
export interface ReusedSlots {
  terms: number[];
  authors: number[];
}

/** Additive: the held-out score is logProbability / count, in nats a word or a row. */
export interface HeldOutScore {
  logProbability: number;
  count: number;
}

/** A model as a checkpoint holds it. */
export interface Trained<Options = JsonObject, State = StateDict> {
  kind: string;
  options: Options;
  state: State;
  lexicon: Lexicon;
}

export interface Table {
  /** Of equal length. A `time` column holds milliseconds since 1970, or NaN. */
  columns: { name: string; kind: 'text' | 'number' | 'time'; values: ArrayLike<string> | ArrayLike<number> }[];
}

/** A topic model's topics, for commands that know no model by name. */
export interface TopicView {
  count: number;
  /** [V, K]; each topic's column sums to 1. */
  words: Float32Array | Float64Array;
  /** [K]: each topic's share of the text. */
  shares: Float64Array;
  /** The shares in a score, where spare slots follow the K topics. */
  slots?: number;
  /** The tokens that all topics together rest on. */
  tokens?: number;
}

/** Something that happened to a model's topics. */
export type TopicEvent = {
  kind: 'birth' | 'change' | 'retirement' | 'flood';
  /** ISO 8601. A model knows no clock, so whoever runs it fills this in. */
  time?: string;
  /** Documents that the model had met by then. */
  documents: number;
  topic?: number;
  generation?: number;
  words: string[];
  /** Of a change: what the topic was about before. */
  formerWords?: string[];
  /** Of a birth: the median date of its documents, where they have dates. */
  documentTime?: string;
  /** Of a flood: the near-copies that were set aside. */
  copies?: number;
};

/** What a topic model's numbers mean, and what has happened to them. */
export interface TopicHistory {
  /** By slot: 0 while it is empty, and one more for each meaning that it has had. */
  generations: number[];
  /** Of the seeded topics, while they mean what they did. */
  names?: (string | undefined)[];
  /** The latest, oldest first, and how many there have ever been. */
  events: TopicEvent[];
  eventCount: number;
  /** A new subject is waiting, and has no slot. */
  isFull: boolean;
}

/** How well the topics explain some new rows. */
export interface Screening {
  /** [rows]: the share of each row's tokens that no topic explains. */
  strangeness: Float32Array;
  /** Rows that fit no topic, and whether the model wants them left out. */
  strange: number[];
  setsAside: boolean;
}

/** What became of a round's new rows, beside those that were learned from. Reports add. */
export interface Sifted {
  /** Rows that fit no topic, and how many of them were left out. */
  strange: number;
  setAside: number;
  /** Near-copies that were left out, and the commonest words of some. */
  copies: number;
  copiedWords: string[];
}

/** How a topic model follows a changing stream. docs/living-topics.md explains it. */
export interface Living<Options, State, Snapshot> {
  /** From now on the state records what happens to its topics. */
  watch(state: State, context: Context<Options>): void;
  /** On a worker thread, and pure. Undefined if the model does not look for new subjects. */
  screen(snapshot: Snapshot, rows: Rows): Screening | undefined;
  /** Likewise: the rows of a shard to learn from, or undefined for all. */
  admit(snapshot: Snapshot, rows: Rows): number[] | undefined;
  observe(state: State, sifted: Sifted, learnedRows: number): void;
  /** Whether these poorly explained rows hold a new subject that can have a slot. Gives the rows that show it. */
  propose(state: State, pool: Rows, context: Context<Options>): number[] | undefined;
  /** Makes a topic of the proposed rows, and gives those that it explains. Older statistics no longer fit the model. */
  bear(state: State, pool: Rows, proposed: number[], context: Context<Options>): number[];
  /** A rollback puts `state` in the place of a later one, which had this meta. */
  supersede(state: State, undone: JsonObject): void;
}

/** A row of an input, with its `score`. */
export interface ScoredRow {
  id: string;
  source: string;
  line: number;
  label: string | null;
  weight: number;
  group?: string;
  score: JsonObject;
}

/** Gathers rows' scores into those of their groups, whose rows may come in any order. */
export interface GroupTally {
  add(row: ScoredRow): void;
  /** One a group. */
  results(): Iterable<JsonObject>;
  /** The figures of `evaluate`. */
  summarise(): JsonObject;
}

/** How a model tells which rows are unusual, and why. The report lists the most unusual rows of its input. */
export interface Unusual<Options, Snapshot> {
  /** The heading of the rates, and a sentence that says what they and the reasons mean. */
  name: string;
  lead: string;
  /** [rows]: larger is more unusual. A row with NaN is not listed. */
  rate(snapshot: Snapshot, rows: Rows, options: Options): ArrayLike<number>;
  /** A short reason a row, such as its keywords or columns. It is asked of a few rows only, so it may be slow. */
  explain(snapshot: Snapshot, rows: Rows, options: Options, lexicon: Lexicon): string[];
}

/** What every model offers, however it is fitted. Nothing here may change the state or the snapshot. */
export interface Scorer<Options, State extends StateDict, Snapshot extends StateDict> {
  kind: string;
  /** One line, for `--help`. */
  summary: string;
  /** A flat object. Flags, help and the job file's schema derive from it, so describe each key. */
  options: z.ZodType<Options> & { shape: z.ZodRawShape };
  /** Defaults that depend on the other options. They replace those of `options` in a new job. */
  suitedOptions?(options: Options): Partial<Options>;
  needs(options: Options): Needs;
  /** The location of a checkpoint to build on. The job then takes over its vocabulary and tokeniser. */
  baseLocation?(options: Options): string | undefined;
  /** A file that describes the items that judgements name. Its words or columns join the lexicon. */
  itemsFile?(options: Options): string | undefined;
  /** Pure functions that `Threads.map` can run. */
  tasks?: Record<string, (input: never) => unknown>;

  /** What workers and scorers need. It may share memory with the state: the engine copies it at once. */
  snapshot(state: State, options: Options): Snapshot;
  /** One result a row, which does not depend on the other rows. The engine adds `id`. */
  score(snapshot: Snapshot, rows: Rows, options: Options, lexicon: Lexicon): JsonObject[];
  /** The quick figure that training watches. */
  heldOutScore(snapshot: Snapshot, rows: Rows, options: Options): HeldOutScore;
  /** The sums from which `summarise` makes the figures of `evaluate`. */
  measure(snapshot: Snapshot, rows: Rows, options: Options): Statistics;
  summarise(sums: Statistics, trained: Trained<Options, State>): JsonObject;
  /** Only where labels belong to groups of rows. `evaluate` then uses this, not `measure` and `summarise`. */
  groups?(trained: Trained<Options, State>): GroupTally;
  unusual?: Unusual<Options, Snapshot>;
  /** A few facts for `inspect`. */
  describe(trained: Trained<Options, State>): JsonObject;
  /** What a user must know of the result; told when training ends. */
  warnings?(trained: Trained<Options, State>): string[];
  /** Topic models only. Without a time: over the whole corpus. */
  topics?(trained: Trained<Options, State>, time?: number): TopicView;
  /** Told when training ends: how many topics are empty or repeat another, or what `--tune` chose. */
  closingNote?(trained: Trained<Options, State>): string | undefined;
  /** Topic models only. The events are the state's own. */
  history?(trained: Trained<Options, State>): TopicHistory;
  /** What `export` offers beside `topics`, by name. `times` are those of `--at`, and `rows` is for a table that is drawn. */
  tables?: Record<string, { make(trained: Trained<Options, State>, times: number[], rows?: number): Table }['make']>;
}

/** A model learned from additive statistics, in one process or on a cluster. */
export interface StreamingModel<Options, State extends StateDict, Snapshot extends StateDict, Sums extends Statistics>
  extends Scorer<Options, State, Snapshot> {
  /** The first state, from `context.corpus.sample`. `base` is the checkpoint that `baseLocation` named. */
  start(context: Context<Options>, base?: Trained): Promise<State>;
  pace(state: State, context: Context<Options>): Pace;
  /** On a worker thread, and pure. Take arrays from the arena; draw random numbers from the rows' hashes. */
  localStep(snapshot: Snapshot, rows: Rows, options: Options, arena: Arena): Sums;
  /** `snapshot`, where that takes work: made by the threads in `memory`, which the engine keeps while it is read. */
  shareSnapshot?(state: State, context: Context<Options>, memory: ArenaMemory): Promise<Snapshot>;
  /** Large statistics that `globalStep` takes in parts, to add them on the threads. It checks that they are finite. */
  unmerged?: string[];
  /** Updates the state in place. The memory of `sums` is reused afterwards. */
  globalStep(state: State, sums: Sums, step: Step, context: Context<Options>): void | Promise<void>;
  /**
   * Finishes lazy work before the state is measured or stored, and may tune settings on held-out rows. Afterwards
   * the snapshot must follow from the state alone: raise the revision of any tensor that workers hold an old copy of.
   */
  settle?(state: State, context: Context<Options>): void | Promise<void>;
  /** Whether to stop, given the held-out score after each pass so far. Not asked when the passes are fixed. */
  isDone(state: State, scores: number[], context: Context<Options>): boolean;
  /** Follows `context.lexicon` after names were added, retired or replaced. Older statistics may still arrive, except after a new class. */
  grow(state: State, reused: ReusedSlots, context: Context<Options>): void;
  /** Prepares a finished state, already grown, to learn from the newer corpus of `context` (`train --from`). */
  carryOn?(state: State, context: Context<Options>): void | Promise<void>;
  living?: Living<Options, State, Snapshot>;
}

/** The input, as it is known before its rows are loaded. */
export interface CorpusSize {
  rows: number;
  tokens: number;
  lexicon: Lexicon;
  /** The text was read as `Needs.words` asks. A job that began before its model asked is not. */
  hasEveryWord?: boolean;
}

/** A method that needs all its rows at once. A streaming model may offer one too. It does not run on a cluster. */
export interface InMemoryModel<Options, State extends StateDict, Snapshot extends StateDict>
  extends Scorer<Options, State, Snapshot> {
  /**
   * Whether `fit` does this job; past its size limit it throws, naming what to use. Without `size` a cluster asks,
   * and true means that these options cannot stream.
   */
  isInMemory(options: Options, size?: CorpusSize): boolean;
  /** `context.corpus.sample` holds every row, shuffled; none is held out. `base` is as for `start`. */
  fit(context: Context<Options>, base?: Trained): Promise<State>;
}

export type Streaming = StreamingModel<JsonObject, StateDict, StateDict, Statistics>;
export type InMemory = InMemoryModel<JsonObject, StateDict, StateDict>;

/** A model whose own types the engine need not know. It streams, or fits in memory, or both. */
export type Model = Scorer<JsonObject, StateDict, StateDict> & Partial<Streaming> & Partial<InMemory>;
