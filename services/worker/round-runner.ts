// A worker's local steps.
import type { JobIdentity } from '../../shared/checkpoint/contents.js';
import { gatherRows } from '../../shared/corpus/rows.js';
import { Arena, ArenaMemory } from '../../shared/memory/arena.js';
import type { JsonObject, StateDict } from '../../shared/memory/tensors.js';
import type { HeldOutScore } from '../../shared/models/model.js';
import { addStatistics, type Statistics } from '../../shared/models/statistics.js';
import { addTallies, type Tally } from '../../shared/models/tally.js';
import { mapInOrder } from '../../shared/threads/in-order.js';
import type { Pool } from '../../shared/threads/pool.js';
import { modelTasksOn } from '../../shared/training/context.js';
import type { Pick, Round } from './feed.js';

/** Results are folded into the sum this many at a time, which bounds memory however large the round. */
const SHARDS_A_FOLD = 16;
/** To give every thread work, a shard is cut in up to this many. Each piece pays for its own tables. */
const MOST_CUTS = 4;
/** Scoring a row costs several times as much as learning from it, so a large round is scored on a sample. */
const SCORED_ROWS = 128;

function countRows(picks: Pick[]): number {
  return picks.reduce((sum, { indices }) => sum + indices.length, 0);
}

/** Cuts the picks into the fewest pieces of at most `most` rows, of equal size. */
function* shardsOf(picks: Pick[], most: number): Generator<Pick[]> {
  const total = countRows(picks);
  const size = Math.ceil(total / Math.ceil(total / most));
  let shard: Pick[] = [];
  let room = size;
  for (const { rows, indices } of picks) {
    for (let at = 0; at < indices.length; ) {
      const some = indices.slice(at, at + room);
      shard.push({ rows, indices: some });
      at += some.length;
      room -= some.length;
      if (room > 0) continue;
      yield shard;
      [shard, room] = [[], size];
    }
  }
  if (shard.length > 0) yield shard;
}

/** Runs a round's local steps on the pool, and adds their statistics. */
export class RoundRunner {
  private readonly kind: string;
  private readonly options: JsonObject;
  private readonly spare: ArenaMemory[] = [];
  private readonly spareForRows: ArenaMemory[] = [];
  /** The running sum moves from one to the other at each fold. */
  private readonly totals = [new ArenaMemory(), new ArenaMemory()];
  private shardBytes = 0;

  constructor(
    private readonly pool: Pool,
    { kind, ...options }: JobIdentity['model'],
  ) {
    this.kind = kind;
    this.options = options;
  }

  /** The sums are valid until the next call. */
  async run(
    snapshot: StateDict,
    round: Round,
    shardRows: number,
  ): Promise<{ sums: Statistics; learned: Tally; replayed: Tally; setAside: number }> {
    const { kind, options } = this;
    const { stepShard } = modelTasksOn(this.pool);
    const tallies = { fresh: [] as Tally[], replayed: [] as Tally[] };
    const rowsAThread = Math.ceil((countRows(round.fresh) || countRows(round.replayed)) / this.pool.size);
    const most = Math.min(shardRows, Math.max(rowsAThread, Math.ceil(shardRows / MOST_CUTS)));
    function* shards(): Generator<[Pick[], Tally[]]> {
      for (const part of ['fresh', 'replayed'] as const)
        for (const picks of shardsOf(round[part], most)) yield [picks, tallies[part]];
    }
    const runOne = async ([picks, into]: [Pick[], Tally[]]): Promise<[Statistics, ArenaMemory]> => {
      const memory = this.spare.pop() ?? new ArenaMemory();
      memory.fit(this.shardBytes);
      const rowMemory = this.spareForRows.pop() ?? new ArenaMemory();
      const arena = new Arena(rowMemory.buffer);
      const rows = { ...gatherRows(picks, arena), isReplayed: into === tallies.replayed };
      const { sums, tally, wantedBytes } = await stepShard({ kind, options, snapshot, rows, buffer: memory.buffer });
      rowMemory.fit(arena.wantedBytes);
      this.spareForRows.push(rowMemory);
      this.shardBytes = Math.max(this.shardBytes, wantedBytes);
      into.push(tally);
      return [sums, memory];
    };
    let parts: Statistics[] = [];
    const borrowed: ArenaMemory[] = [];
    for await (const [sums, memory] of mapInOrder(shards(), 2 * this.pool.size, runOne)) {
      if (parts.length === SHARDS_A_FOLD) {
        parts = [this.fold(parts)];
        this.spare.push(...borrowed.splice(0));
      }
      parts.push(sums);
      borrowed.push(memory);
    }
    this.spare.push(...borrowed);
    const sums = parts.length === 1 ? parts[0] : this.fold(parts);
    const learned = addTallies(tallies.fresh);
    return { sums, learned, replayed: addTallies(tallies.replayed), setAside: countRows(round.fresh) - learned.rows };
  }

  /** The snapshot's score on rows that it has not learned from. */
  async score(snapshot: StateDict, picks: Pick[]): Promise<HeldOutScore | undefined> {
    const stride = Math.ceil(countRows(picks) / SCORED_ROWS);
    if (stride === 0) return undefined;
    const rows = gatherRows(
      picks.map((pick) => ({ ...pick, indices: pick.indices.filter((_, i) => i % stride === 0) })),
    );
    return modelTasksOn(this.pool).scoreHeldOut({ kind: this.kind, options: this.options, snapshot, rows });
  }

  private fold(parts: Statistics[]): Statistics {
    const [memory] = this.totals.reverse();
    const arena = new Arena(memory.buffer);
    const sums = addStatistics(parts, arena);
    memory.fit(arena.wantedBytes);
    return sums;
  }
}
