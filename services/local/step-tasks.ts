import { Arena } from '../../shared/models/arena.js';
import { findStreamingModel } from '../../shared/models/registry.js';
import type { Statistics } from '../../shared/models/statistics.js';
import { type Tally, tallyRows } from '../../shared/models/tally.js';
import type { JsonObject, Parameters } from '../../shared/models/tensors.js';
import { readSpool, type Spool } from './spool.js';

export interface ShardTask {
  kind: string;
  options: JsonObject;
  snapshot: Parameters;
  spool: Spool;
  from: number;
  to: number;
  /** The task's own until its sums have been added. */
  buffer: SharedArrayBuffer;
}

export interface ShardResult {
  sums: Statistics;
  tally: Tally;
  wantedBytes: number;
}

export function stepShard({ kind, options, snapshot, spool, from, to, buffer }: ShardTask): ShardResult {
  const rows = readSpool(spool, from, to);
  const arena = new Arena(buffer);
  const sums = findStreamingModel(kind, options).localStep(snapshot, rows, options, arena);
  return { sums, tally: tallyRows(rows), wantedBytes: arena.wantedBytes };
}
