// The `rollback` command's work: an endless job goes back to a kept checkpoint.
// That checkpoint is written again as the newest, so the one write of `latest` is the whole change.
import { readCheckpoint, readManifest } from '../../shared/checkpoint/read.js';
import { hasLearned } from '../../shared/checkpoint/warnings.js';
import { CheckpointWriter, LostPointerError } from '../../shared/checkpoint/write.js';
import { decodeBatch, encodeBatch } from '../../shared/corpus/batch/arrow.js';
import { selectBatch } from '../../shared/corpus/batch/gather.js';
import { InputError, RunError } from '../../shared/errors.js';
import { Reader } from '../../shared/kafka/reader.js';
import { findModel } from '../../shared/models/registry.js';
import type { Store } from '../../shared/storage/store.js';
import { PROTOCOL_VERSION } from '../../shared/transport/frame.js';
import type { Cursor } from '../../shared/transport/messages.js';
import { folderOf, pinTopic, RUN_KEY, type RunRecord, readRecord, replayKeyOf } from '../../shared/transport/run.js';
import { type ClusterPosition, positionOf } from './initial-state.js';
import { Lease } from './lease.js';
import { type JobAccess, requireSameJob } from './set-up.js';
import { planSkip, type Skip } from './skip.js';

export interface RolledBack {
  /** The new latest checkpoint. */
  version: string;
  documents: number;
  skipped: number;
  hasLearned: boolean;
  /** Whether a coordinator had the lease. */
  hasFenced: boolean;
}

async function findEndlessRun(access: JobAccess): Promise<RunRecord> {
  const { job, store, brokers } = access;
  if (job.training.passes !== undefined)
    throw new InputError(
      'Only an endless job can be rolled back, and this one has training.passes. To use an earlier checkpoint of it, run `varistream serve --pin VERSION`.',
    );
  const run = (await readRecord<RunRecord>(store, RUN_KEY))?.value;
  if (!run) throw new InputError(`There is no cluster job at ${store.location}. Check checkpoint.location.`);
  requireSameJob(access, run.job);
  pinTopic(brokers, run, store.location);
  return run;
}

function cursorsAfter(cursors: Cursor[], { stretches }: Skip): Cursor[] {
  const partitions = Math.max(cursors.length, ...stretches.map(({ partition }) => partition + 1));
  return Array.from({ length: partitions }, (_, partition) => {
    const cursor = cursors[partition] ?? { at: 0, batch: 0 };
    return { ...cursor, at: stretches.find((stretch) => stretch.partition === partition)?.to ?? cursor.at };
  });
}

/** Otherwise the rollback would succeed, and ingest stop at once. */
async function requireRecords({ brokers }: JobAccess, source: Reader, cursors: Cursor[]): Promise<void> {
  if (brokers.options.onLostOffsets === 'skip') return;
  const spans = await source.spans();
  const partition = cursors.findIndex(({ at }, each) => at < spans[each].low);
  if (partition < 0) return;
  throw new InputError(
    `The job would go on from offset ${cursors[partition].at} on partition ${partition} of ${source.topic}, but retention has removed all before ${spans[partition].low}. Choose a later version, or pass over the gap with --skip-until.`,
  );
}

/** The samples of the past keep only rows that the restored model has learned from. */
async function rewindReplays(store: Store, run: RunRecord, from: ClusterPosition, to: ClusterPosition): Promise<void> {
  for (const [partition, { at }] of to.cursors.entries()) {
    const stored = await store.get(replayKeyOf(run, partition, from.rollback?.epoch));
    if (!stored) continue;
    const { batch } = decodeBatch(stored.bytes);
    const skipped = to.rollback?.stretches.filter((stretch) => stretch.partition === partition) ?? [];
    const rows = [...batch.positions.keys()].filter((row) => {
      const offset = batch.positions[row];
      return offset < at && !skipped.some((stretch) => offset >= stretch.from && offset < stretch.to);
    });
    if (rows.length === 0) continue;
    await store.put(replayKeyOf(run, partition, to.rollback?.epoch), encodeBatch(selectBatch(batch, rows)));
  }
}

/** Runs `work` in a new epoch. A coordinator that is running can write no checkpoint from then on, and exits. */
async function asLeader<Result>(
  { job, store }: JobAccess,
  work: (writer: CheckpointWriter, lease: { epoch: number; wasHeld: boolean }) => Promise<Result>,
): Promise<Result> {
  const lease = new Lease(store, job.cluster.leaseSeconds);
  const seized = await lease.seize();
  // Should the lease be lost, its next holder shuts this writer out.
  const renewing = setInterval(() => lease.renew().catch(() => undefined), lease.renewalMs);
  try {
    return await work(await CheckpointWriter.open(store, { keep: job.checkpoint.keep, epoch: seized.epoch }), seized);
  } catch (error) {
    if (!(error instanceof LostPointerError)) throw error;
    throw new RunError(`A coordinator or another rollback took over at ${store.location} first. Run this one again.`);
  } finally {
    clearInterval(renewing);
    await lease.release().catch(() => undefined);
  }
}

/** All that can be refused is refused before the job is disturbed. */
export async function rollBack(access: JobAccess, to: string, skipUntil: string | undefined): Promise<RolledBack> {
  const { store, brokers } = access;
  const run = await findEndlessRun(access);
  const checkpoint = await readCheckpoint(store, { version: to });
  const position = positionOf(checkpoint.trainer);
  if (!position.sampleKey?.startsWith(folderOf(run, 'start')))
    throw new InputError(`The checkpoint ${to} was not written by the job at ${store.location}. Choose another.`);
  const source = new Reader(brokers, run.topic);
  const ats = position.cursors.map(({ at }) => at);
  const skip = skipUntil === undefined ? { stretches: [], records: 0 } : await planSkip(source, ats, skipUntil);
  const cursors = cursorsAfter(position.cursors, skip);
  await requireRecords(access, source, cursors);

  return asLeader(access, async (writer, { epoch, wasHeld }) => {
    const { stretches = [], skipped = 0 } = position.rollback ?? {};
    const rollback = { epoch, stretches: [...stretches, ...skip.stretches], skipped: skipped + skip.records };
    const meta = { ...position, version: PROTOCOL_VERSION, cursors, trail: [cursors], rollback, restoredFrom: to };
    const undone = await readManifest(store).catch((error) => {
      // A damaged latest checkpoint is one of the reasons to go back.
      if (!(error instanceof InputError)) throw error;
    });
    if (undone) findModel(run.job.model.kind).living?.supersede(checkpoint.state, undone.state.meta);
    await rewindReplays(store, run, undone ? positionOf(undone.trainer) : position, meta);
    const counters = { ...checkpoint.counters, skipped: checkpoint.counters.skipped + skip.records };
    const { version } = await writer.write({ ...checkpoint, counters, trainer: { ...checkpoint.trainer, meta } }, to);
    const { documents } = counters;
    return { version, documents, skipped: skip.records, hasLearned: hasLearned(checkpoint), hasFenced: wasHeld };
  });
}
