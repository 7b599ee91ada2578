// The state that a coordinator trains on: made from a survey of the batches, or read from the latest checkpoint.

import { readCheckpoint } from '../../shared/checkpoint/read.js';
import { decodeBatch, encodeBatch } from '../../shared/corpus/batch/arrow.js';
import type { Batch } from '../../shared/corpus/batch/batch.js';
import { selectBatch } from '../../shared/corpus/batch/gather.js';
import { countTokens, isEmptyRow, type Lexicon, type Rows, selectRows } from '../../shared/corpus/rows.js';
import { createResolver } from '../../shared/corpus/vocabulary/resolve.js';
import { InputError } from '../../shared/errors.js';
import { sum } from '../../shared/math/shares.js';
import type { JsonObject, Tensor, Tensors } from '../../shared/memory/tensors.js';
import { findModel } from '../../shared/models/registry.js';
import type { Service } from '../../shared/service/service.js';
import { loadBase } from '../../shared/training/base-model.js';
import { findCopies } from '../../shared/training/copies.js';
import { Learner } from '../../shared/training/learner.js';
import { REPEATS_WARNING, repeatsOutcomes } from '../../shared/training/repeats.js';
import { chooseLexicon, type Samples, samplesOf, startLearner, withItems } from '../../shared/training/start-up.js';
import type { PartitionPlan } from '../../shared/transport/batches.js';
import { checkVersion, decodeFrame, encodeFrame, PROTOCOL_VERSION } from '../../shared/transport/frame.js';
import type { Cursor } from '../../shared/transport/messages.js';
import { folderOf, type Run } from '../../shared/transport/run.js';
import { HELD_OUT_ROWS, type Survey } from './survey.js';

/** The source offsets [from, to) of a partition. */
export type Stretch = { partition: number; from: number; to: number };

/** A cluster checkpoint's `trainer.meta`. */
export type ClusterPosition = {
  version: number;
  pass: number;
  cursors: Cursor[];
  /** The cursors of the newest `checkpoint.keep` checkpoints, oldest first. Batches before the first can go. */
  trail: Cursor[][];
  /** Of one pass, or of the warm-up. */
  rows: number;
  tokens: number;
  /** Spent training. */
  seconds: number;
  sampleKey: string;
  planKey?: string;
  /** Those of the skipped records that gave no row. Absent where they were never counted apart. */
  omitted?: { rejected: number; passedOver: number };
  /** Those that were left out to protect the topics. */
  setAside?: { strange: number; copies: number };
  /** Of an endless topic model, unless an earlier release began it: whether most of its warm-up was near-copies. */
  living?: { isRepetitive: boolean };
  /** Once a rollback has led here: the last one's epoch, and the stretches and records that rollbacks have skipped. */
  rollback?: { epoch: number; stretches: Stretch[]; skipped: number };
  /** Only in the checkpoint that a rollback wrote: the version that it went back to. */
  restoredFrom?: string;
};

export interface InitialState {
  learner: Learner;
  position: ClusterPosition;
  sample: Batch;
  heldOut: Batch;
  plan: PartitionPlan[] | undefined;
  /** The checkpoint's `trainer.tensors`. */
  saved: Tensors;
}

export function positionOf({ meta }: { meta: JsonObject }): ClusterPosition {
  checkVersion(meta.version, "The checkpoint's position");
  return meta as ClusterPosition;
}

function learnable(rows: Rows): Rows {
  return selectRows(
    rows,
    [...rows.hashes.keys()].filter((row) => !isEmptyRow(rows, row)),
  );
}

/** The samples, numbered by the lexicon. */
export function resolveSamples(lexicon: Lexicon, batches: { sample: Batch; heldOut: Batch }): Samples {
  const resolve = createResolver(lexicon);
  return samplesOf(learnable(resolve(batches.sample)), learnable(resolve(batches.heldOut)), HELD_OUT_ROWS);
}

/** Under a key of this epoch's, so that a deposed coordinator cannot overwrite it. */
export async function savePlan({ store }: Service, run: Run, epoch: number, plan: PartitionPlan[]): Promise<string> {
  const key = `${folderOf(run, 'start')}${epoch}-plan-${crypto.randomUUID()}`;
  await store.put(key, encodeFrame(plan));
  return key;
}

/** A flood is kept out of the warm-up too. But where most rows are near-copies, that is the stream's nature. */
function dampWarmUp({ job, log }: Service, survey: Survey): { survey: Survey; living: ClusterPosition['living'] } {
  const { sample } = survey;
  const copies = findCopies(sample);
  const living = { isRepetitive: copies.size > sample.count / 2 };
  if (living.isRepetitive && job.cluster.dampFloods === undefined)
    log.info(
      { copies: copies.size },
      'most of the warm-up is near-copies, so floods are not damped (see cluster.dampFloods)',
    );
  if (copies.size === 0 || !(job.cluster.dampFloods ?? !living.isRepetitive)) return { survey, living };
  const kept = selectBatch(
    sample,
    [...sample.hashes.keys()].filter((row) => !copies.has(row)),
  );
  const [rows, tokens] = [
    (survey.rows * kept.count) / sample.count,
    (survey.tokens * sum(kept.counts)) / sum(sample.counts),
  ];
  return { survey: { ...survey, sample: kept, rows, tokens }, living };
}

export async function begin(service: Service, run: Run, epoch: number, whole: Survey): Promise<InitialState> {
  const { job, pool, store } = service;
  const isLiving = !run.ends && findModel(job.model.kind).living;
  const { survey, living } = isLiving ? dampWarmUp(service, whole) : { survey: whole, living: undefined };
  const { sample, heldOut, omitted } = survey;
  const nothing = new InputError(
    `The topic ${run.topic} has no document to learn from: ${omitted.rejected} records were unreadable, ${omitted.passedOver} were tombstones, deletes or updates (see kafka.updates), and the rest are empty or held out. The dead-letter topic has the reasons.`,
  );
  if (sample.count === 0) throw nothing;
  if (run.job.heldOutShare > 0 && repeatsOutcomes(run.reading.needs, sum(sample.weights), new Set(sample.hashes).size))
    service.log.warn({}, REPEATS_WARNING);
  const base = await loadBase(job);
  const { lexicon, notes } = await chooseLexicon(job, survey.census, base, run.reading);
  for (const note of notes) service.log.info({ note }, 'vocabulary');
  const samples = resolveSamples(lexicon, survey);
  if (samples.sample.count === 0) throw nothing;
  // The vocabulary drops as much of the whole as of the sample.
  const sampleTokens = sample.counts.reduce((sum, count) => sum + count, 0);
  const rows = Math.round((survey.rows * samples.sample.count) / sample.count);
  const tokens = sampleTokens > 0 ? Math.round((survey.tokens * countTokens(samples.sample)) / sampleTokens) : 0;
  const corpus = { endless: !run.ends, passes: job.training.passes, rows, tokens, ...samples };
  const own = { job: run.job, reading: run.reading as unknown as JsonObject, lexicon, corpus, pool };
  const setup = await withItems(own, job, base, (note) => service.log.info({ note }, 'items'));
  const learner = await startLearner(setup, base, job, (note) => service.log.info({ note }, 'the number of topics'));
  // An endless job's workers meet the warm-up's records again, and count them then.
  if (run.ends) learner.counters.skipped = omitted.rejected + omitted.passedOver;

  const sampleKey = `${folderOf(run, 'start')}${epoch}-sample`;
  await store.put(sampleKey, encodeBatch(sample));
  const plan = run.ends && survey.plan;
  const planKey = plan && (await savePlan(service, run, epoch, plan));
  const cursors = run.starts.map((start) => ({ at: run.ends ? 0 : start, batch: 0 }));
  const position = {
    version: PROTOCOL_VERSION,
    pass: 0,
    cursors,
    trail: [],
    rows,
    tokens,
    seconds: 0,
    sampleKey,
    planKey,
    omitted: run.ends ? omitted : { rejected: 0, passedOver: 0 },
    living,
  };
  return { learner, position, sample, heldOut, plan, saved: {} };
}

export async function resume(service: Service, run: Run): Promise<InitialState> {
  const { job, pool, store } = service;
  const checkpoint = await readCheckpoint(store);
  const { restoredFrom, ...position } = positionOf(checkpoint.trainer);
  if (restoredFrom) service.log.info({ restoredFrom }, 'the job was rolled back');
  const fetch = async (key: string): Promise<Uint8Array> => {
    const stored = await store.get(key);
    if (stored) return stored.bytes;
    throw new InputError(
      `${key} at ${store.location} is missing, so the job cannot resume. Start again with \`varistream reset\`.`,
    );
  };
  const saved = checkpoint.trainer.tensors;
  const sample = decodeBatch(await fetch(position.sampleKey)).batch;
  const heldOut = batchOfTensor(saved.heldOut);
  const plan = position.planKey ? decodeFrame<PartitionPlan[]>(await fetch(position.planKey))?.header : undefined;
  const { rows, tokens } = position;
  const samples = resolveSamples(checkpoint.lexicon, { sample, heldOut });
  const corpus = { endless: !run.ends, passes: job.training.passes, rows, tokens, ...samples };
  return { learner: Learner.resume(checkpoint, corpus, pool), position, sample, heldOut, plan, saved };
}

/** A batch as a checkpoint holds it: the words of an Arrow stream. */
export function tensorOfBatch(batch: Batch): Tensor {
  const data = new Uint32Array(new Uint8Array(encodeBatch(batch)).buffer);
  return { shape: [data.length], data };
}

export function batchOfTensor({ data: { buffer, byteOffset, byteLength } }: Tensor): Batch {
  return decodeBatch(new Uint8Array(buffer, byteOffset, byteLength).slice()).batch;
}
