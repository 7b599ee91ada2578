// A local run's step on a pool thread, which reads its own rows from the spool.
import { type ShardResult, type ShardTask, stepShard } from '../../shared/training/tasks.js';
import { readSpool, type Spool } from './spool.js';

type SpoolTask = Omit<ShardTask, 'rows'> & { spool: Spool; from: number; to: number };

export function stepSpooled({ spool, from, to, ...task }: SpoolTask): ShardResult {
  return stepShard({ ...task, rows: readSpool(spool, from, to) });
}
