// Local mini-batches: local steps on the pool, then the global step.
import { setImmediate } from 'node:timers/promises';
import { Arena, ArenaMemory } from '../../shared/memory/arena.js';
import type { HeldSnapshot } from '../../shared/memory/snapshot-memory.js';
import { addTallies } from '../../shared/models/tally.js';
import { awaitedLater } from '../../shared/threads/in-order.js';
import type { Pool, Remote } from '../../shared/threads/pool.js';
import type { Learner } from '../../shared/training/learner.js';
import type { ShardResult } from '../../shared/training/tasks.js';
import type { Spool } from './spool.js';
import * as stepTasks from './step-tasks.js';

export const STEP_TASKS = new URL('./step-tasks.js', import.meta.url);

/** With the rounds that run ahead, two or three times as many threads have work. */
const MOST_SHARDS = 32;

interface Round {
  to: number;
  snapshotIndex: number;
  held: HeldSnapshot;
  memories: ArenaMemory[];
  results: Promise<ShardResult[]>;
}

export interface StepReport {
  /** The row that the model has learned up to. */
  cursor: number;
  seconds: number;
  staleness: number;
}

/**
 * Runs global steps over the spool. The next round starts before this one is applied, which keeps the threads busy.
 * The model sets that lag, shards do not depend on the thread count, and sums add in order: so results never vary.
 */
export class Rounds {
  private readonly tasks: Remote<typeof stepTasks>;
  private readonly spare: ArenaMemory[] = [];
  private readonly merging = new ArenaMemory();
  private shardBytes = 0;

  constructor(
    private readonly learner: Learner,
    private readonly spool: Spool,
    pool: Pool,
  ) {
    this.tasks = pool.remote<typeof stepTasks>(STEP_TASKS);
  }

  /** Learns from the rows [from, end). Nothing is in flight afterwards. */
  async run(from: number, end: number, onStep: (report: StepReport) => void): Promise<void> {
    const running: Round[] = [];
    for (let next = from; next < end || running.length > 0; ) {
      if (next < end && running.length <= (this.learner.pace().lag ?? 1)) {
        running.push(await this.launch(next, end));
        next = running[running.length - 1].to;
      } else onStep(await this.apply(running.shift() as Round));
    }
  }

  private async launch(from: number, end: number): Promise<Round> {
    const { learner, spool } = this;
    const { roundRows, shardRows, isBrisk } = learner.pace();
    // Equal rounds up to the end, so that the last is no sliver.
    const rows = Math.ceil((end - from) / Math.max(1, Math.round((end - from) / roundRows)));
    const shards = Math.min(Math.ceil(Math.min(rows, roundRows) / shardRows), MOST_SHARDS);
    const held = await learner.holdSnapshot();
    const common = { kind: learner.model.kind, options: learner.context.options, snapshot: held.snapshot, spool };
    const memories = Array.from({ length: shards }, () => this.spare.pop() ?? new ArenaMemory());
    const edge = (shard: number): number => from + Math.floor((rows * shard) / shards);
    const running = memories.map((memory, shard) => {
      memory.fit(this.shardBytes);
      const task = { ...common, from: edge(shard), to: edge(shard + 1), buffer: memory.buffer };
      // Posting so short a step would cost about as much as taking it. Signals and timers get a turn first.
      return isBrisk ? setImmediate(task).then(stepTasks.stepSpooled) : this.tasks.stepSpooled(task);
    });
    const results = awaitedLater(Promise.all(running));
    return { to: from + rows, snapshotIndex: learner.counters.step, held, memories, results };
  }

  private async apply({ to, snapshotIndex, held, memories, results }: Round): Promise<StepReport> {
    const parts = await results;
    const started = performance.now();
    held.release();
    const { counters } = this.learner;
    const staleness = counters.step - snapshotIndex;
    const arena = new Arena(this.merging.buffer);
    const sums = this.learner.merge(
      parts.map((part) => part.sums),
      arena,
    );
    const learned = addTallies(parts.map((part) => part.tally));
    await this.learner.apply({ sums, learned, snapshotIndex, snapshotMeta: held.snapshot.meta, pass: counters.passes });
    if (counters.passes === 0) counters.skipped += parts.reduce((sum, part) => sum + part.setAside, 0);
    this.merging.fit(arena.wantedBytes);
    this.shardBytes = Math.max(this.shardBytes, ...parts.map((part) => part.wantedBytes));
    this.spare.push(...memories);
    return { cursor: to, seconds: (performance.now() - started) / 1000, staleness };
  }
}
