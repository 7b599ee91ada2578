// The training core, which the local and the cluster driver both run.
import type { Checkpoint, HistoryPoint } from '../checkpoint/contents.js';
import { type Lexicon, type Rows, splitRows } from '../corpus/rows.js';
import type { Reading } from '../corpus/schema/reading.js';
import { activeKernelSet } from '../kernels/load.js';
import type { Arena, ArenaMemory } from '../memory/arena.js';
import { type Copy, copyBytes, type HeldSnapshot, SnapshotMemory } from '../memory/snapshot-memory.js';
import { isShared, type JsonObject, type StateDict } from '../memory/tensors.js';
import type { Context, Corpus, Pace, ReusedSlots, Step, Streaming, Trained } from '../models/model.js';
import { findStreamingModel } from '../models/registry.js';
import { addStatistics, type Statistics } from '../models/statistics.js';
import { addToChecksum, type Tally } from '../models/tally.js';
import type { Pool, Remote } from '../threads/pool.js';
import { contextOf, freshCounters, type LearnerSetup, modelTasksOn, refuseNonFinite } from './context.js';
import { retireStopWords } from './stop-words.js';
import type * as modelTasks from './tasks.js';

const HELD_OUT_SHARD_ROWS = 256;
/** Less than this is copied sooner than a task is posted and answered. */
const COPY_TASK_BYTES = 4 * 2 ** 20;
/** Past this the history is thinned, so that an endless job's manifest stays small. */
const MAX_HISTORY_POINTS = 1000;

/** A sum of statistics, with what it covers and the snapshot it came from. */
export interface Update extends Pick<Step, 'snapshotIndex' | 'snapshotMeta' | 'pass'> {
  sums: Statistics;
  learned: Tally;
  replayed?: Tally;
}

/** The coordinator's core, locally and on a cluster: a model's state, and the counts of what went into it. */
export class Learner {
  readonly model: Streaming;
  readonly context: Context<JsonObject>;
  counters = freshCounters();
  history: HistoryPoint[] = [];
  state: StateDict = { meta: {}, tensors: {} };
  private readonly tasks: Remote<typeof modelTasks>;
  private readonly memory = new SnapshotMemory();

  private constructor(private readonly setup: LearnerSetup) {
    const { kind, ...options } = setup.job.model;
    this.model = findStreamingModel(kind, options);
    this.tasks = modelTasksOn(setup.pool);
    this.context = contextOf(setup);
  }

  static async start(setup: LearnerSetup, base?: Trained): Promise<Learner> {
    const learner = new Learner(setup);
    learner.state = await learner.model.start(learner.context, base);
    learner.counters.warmUpDocuments = setup.corpus.sample.count;
    return learner;
  }

  static resume({ job, reading, lexicon, state, counters, history }: Checkpoint, corpus: Corpus, pool: Pool): Learner {
    return Object.assign(new Learner({ job, reading, lexicon, corpus, pool }), { state, counters, history });
  }

  /** Starts a new job from a finished model's state. The lexicon of `setup` must extend the model's. */
  static async carryOn(setup: LearnerSetup, state: StateDict, retired: number[] = []): Promise<Learner> {
    const learner = Object.assign(new Learner(setup), { state });
    learner.grow(setup.lexicon, { terms: retired, authors: [] });
    await learner.model.carryOn?.(state, learner.context);
    return learner;
  }

  /** It shares memory with the state. */
  get trained(): Trained {
    const { options, lexicon } = this.context;
    return { kind: this.model.kind, options, state: this.state, lexicon };
  }

  pace(): Pace {
    return this.model.pace(this.state, this.context);
  }

  /** It may share memory with the state: copy or encode it before the next step. */
  snapshot(): StateDict {
    return this.model.snapshot(this.state, this.context.options);
  }

  /** `snapshot`, made by the threads in `memory` where it takes work. */
  async shareSnapshot(memory: ArenaMemory): Promise<StateDict> {
    return this.model.shareSnapshot?.(this.state, this.context, memory) ?? this.snapshot();
  }

  /** A copy in shared memory, for this process's threads. Take no step until it is there. */
  holdSnapshot(): Promise<HeldSnapshot> {
    return this.memory.holdMade(
      (memory) => this.shareSnapshot(memory),
      (copies) => this.copyOnThreads(copies),
    );
  }

  private async copyOnThreads(copies: Copy[]): Promise<void> {
    const { pool } = this.setup;
    const pieces = copies.flatMap(({ from, to }) => {
      const count = Math.min(pool.size, Math.floor(from.length / COPY_TASK_BYTES));
      if (count === 0 || !isShared(from)) {
        copyBytes({ from, to });
        return [];
      }
      const edge = (piece: number): number => Math.floor((from.length * piece) / count);
      return Array.from({ length: count }, (_, i) => ({
        from: from.subarray(edge(i), edge(i + 1)),
        to: to.subarray(edge(i)),
      }));
    });
    await Promise.all(pieces.map(modelTasksOn(pool, true).copyBytes));
  }

  /** The sum of some shards' statistics, as `apply` takes it. It may share memory with them. */
  merge(parts: Statistics[], arena: Arena): Statistics {
    const { unmerged } = this.model;
    return parts.length === 1 && !unmerged ? parts[0] : addStatistics(parts, arena, unmerged);
  }

  async apply({ sums, learned, replayed, snapshotIndex, snapshotMeta, pass }: Update): Promise<void> {
    const { counters } = this;
    const [replayedRows, replayedTokens] = [replayed?.rows ?? 0, replayed?.tokens ?? 0];
    const [rows, tokens] = [learned.rows + replayedRows, learned.tokens + replayedTokens];
    if (rows === 0) return;
    refuseNonFinite(sums, counters.step);
    const step: Step = { index: counters.step, snapshotIndex, snapshotMeta, pass, rows, tokens, replayedRows };
    await this.model.globalStep(this.state, sums, step, this.context);
    counters.step++;
    counters.documents += learned.rows;
    counters.tokens += learned.tokens;
    counters.checksum = addToChecksum(counters.checksum, learned.checksum);
    counters.replayedDocuments += replayedRows;
  }

  grow(lexicon: Lexicon, reused: ReusedSlots): void {
    this.context.lexicon = lexicon;
    this.model.grow(this.state, reused, this.context);
  }

  /** Takes a reading whose stop words have changed, and gives the words that so leave the model. */
  revise(reading: Reading): string[] {
    const { terms } = this.context.lexicon;
    const { lexicon, slots } = retireStopWords(this.context.lexicon, reading);
    this.setup.reading = { ...this.setup.reading, tokeniser: reading.tokeniser as unknown as JsonObject };
    if (slots.length > 0) this.grow(lexicon, { terms: slots, authors: [] });
    return slots.map((slot) => terms[slot]);
  }

  /** Call before `heldOutScore` and `checkpoint`. */
  async settle(): Promise<void> {
    await this.model.settle?.(this.state, this.context);
  }

  /** Nats a word or a row; undefined if the rows hold nothing to predict. */
  async heldOutScore(rows: Rows = this.context.corpus.heldOut): Promise<number | undefined> {
    const { snapshot, release } = await this.holdSnapshot();
    const task = { kind: this.model.kind, options: this.context.options, snapshot };
    const shards = splitRows(rows, HELD_OUT_SHARD_ROWS);
    const parts = await Promise.all(shards.map((shard) => this.tasks.scoreHeldOut({ ...task, rows: shard })));
    release();
    const count = parts.reduce((sum, part) => sum + part.count, 0);
    return count > 0 ? parts.reduce((sum, part) => sum + part.logProbability, 0) / count : undefined;
  }

  record(heldOutScore: number, seconds: number): void {
    const { step, passes, documents, tokens } = this.counters;
    if (this.history.length >= MAX_HISTORY_POINTS) this.history = this.history.filter((_, i) => i % 2 === 0);
    this.history.push({ step, passes, documents, tokens, seconds, heldOutScore });
  }

  /** It shares memory with the state: take no step until it is written or encoded. */
  checkpoint(trainer: StateDict, done: boolean): Checkpoint {
    refuseNonFinite(this.state.tensors, this.counters.step);
    const { job, reading } = this.setup;
    const { state, counters, history } = this;
    const { lexicon } = this.context;
    return { job, kernels: activeKernelSet(), done, counters, history, reading, lexicon, state, trainer };
  }
}
