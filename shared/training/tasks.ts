// What training runs on pool threads.

import { type Rows, selectRows } from '../corpus/rows.js';
import { Arena } from '../memory/arena.js';
import type { JsonObject, StateDict } from '../memory/tensors.js';
import type { HeldOutScore } from '../models/model.js';
import { findModel, findStreamingModel } from '../models/registry.js';
import type { Statistics } from '../models/statistics.js';
import { type Tally, tallyRows } from '../models/tally.js';

export { copyBytes } from '../memory/snapshot-memory.js';

export function runModelTask({ kind, task, input }: { kind: string; task: string; input: unknown }): unknown {
  const run = findModel(kind).tasks?.[task];
  if (!run) throw new Error(`The model ${kind} has no task "${task}".`);
  return run(input as never);
}

export function scoreHeldOut(input: {
  kind: string;
  options: JsonObject;
  snapshot: StateDict;
  rows: Rows;
}): HeldOutScore {
  return findModel(input.kind).heldOutScore(input.snapshot, input.rows, input.options);
}

export interface ShardTask {
  kind: string;
  options: JsonObject;
  snapshot: StateDict;
  rows: Rows;
  /** Where the sums go, if they fit. It is the task's own until they have been added. */
  buffer: SharedArrayBuffer;
}

export interface ShardResult {
  sums: Statistics;
  tally: Tally;
  /** Rows that the model left out. */
  setAside: number;
  wantedBytes: number;
}

export function stepShard({ kind, options, snapshot, rows: all, buffer }: ShardTask): ShardResult {
  const [arena, model] = [new Arena(buffer), findStreamingModel(kind, options)];
  const admitted = model.living?.admit(snapshot, all);
  const rows = admitted && admitted.length < all.count ? { ...all, ...selectRows(all, admitted) } : all;
  const sums = rows.count === 0 && admitted ? {} : model.localStep(snapshot, rows, options, arena);
  return { sums, tally: tallyRows(rows), setAside: all.count - rows.count, wantedBytes: arena.wantedBytes };
}
