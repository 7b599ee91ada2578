// The state that a coordinator trains on: made from a survey of the batches, or read from the latest checkpoint.
import type { Checkpoint } from '../../shared/checkpoint/contents.js';
import { describeDifference } from '../../shared/checkpoint/identity.js';
import { readCheckpoint } from '../../shared/checkpoint/read.js';
import { decodeBatch, encodeBatch } from '../../shared/corpus/arrow.js';
import type { Batch } from '../../shared/corpus/batch.js';
import { createResolver } from '../../shared/corpus/resolve.js';
import { countTokens, isEmptyRow, type Lexicon, type Rows, selectRows, sliceRows } from '../../shared/corpus/rows.js';
import { InputError } from '../../shared/errors.js';
import type { Corpus } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import type { JsonObject, Tensors } from '../../shared/models/tensors.js';
import { openStore } from '../../shared/storage/open.js';
import type { PartitionPlan } from '../../shared/transport/batches.js';
import { checkVersion, decodeFrame, encodeFrame, PROTOCOL_VERSION } from '../../shared/transport/frame.js';
import type { Cursor } from '../../shared/transport/messages.js';
import { folderOf, type Run } from '../../shared/transport/run.js';
import type { Service } from '../../shared/transport/service.js';
import { withItems } from './items.js';
import { Learner } from './learner.js';
import { HELD_OUT_ROWS, type Survey } from './survey.js';

/** A cluster checkpoint's `trainer.meta`. */
export type Position = {
  version: number;
  pass: number;
  cursors: Cursor[];
  /** The cursors of the kept checkpoints, oldest first. Batches before the first can go. */
  trail: Cursor[][];
  /** Of one pass, or of the warm-up. */
  rows: number;
  tokens: number;
  /** Spent training. */
  seconds: number;
  sampleKey: string;
  planKey?: string;
};

export interface Beginning {
  learner: Learner;
  position: Position;
  sample: Batch;
  heldOut: Batch;
  plan: PartitionPlan[] | undefined;
  /** The checkpoint's `trainer.tensors`. */
  saved: Tensors;
}

export function positionOf({ meta }: { meta: JsonObject }): Position {
  checkVersion(meta.version, "The checkpoint's position");
  return meta as Position;
}

/** The checkpoint whose vocabulary and tokeniser a new job takes over, if any. */
export async function readBase({ job }: Service): Promise<Checkpoint | undefined> {
  const { kind, ...options } = job.model;
  const location = job.training.from ?? findModel(kind).baseLocation?.(options);
  if (location === undefined) return undefined;
  if (job.training.from && !findModel(kind).carryOn)
    throw new InputError(`training.from continues topic models, and ${kind} is none.`);
  const store = await openStore(location);
  const base = await readCheckpoint(store, { forScoring: true }).finally(() => store.close());
  const difference = job.training.from && describeDifference(base.job, { ...base.job, model: job.model });
  if (difference)
    throw new InputError(`Cannot continue the model at ${location}: ${difference}. Give the same model settings.`);
  return base;
}

function learnable(rows: Rows): Rows {
  return selectRows(
    rows,
    [...rows.hashes.keys()].filter((row) => !isEmptyRow(rows, row)),
  );
}

/** The samples, numbered by the lexicon. */
export function samplesOf(
  lexicon: Lexicon,
  batches: { sample: Batch; heldOut: Batch },
): Pick<Corpus, 'sample' | 'heldOut' | 'heldOutIsTraining'> {
  const resolve = createResolver(lexicon);
  const [sample, heldOut] = [batches.sample, batches.heldOut].map((batch) => learnable(resolve(batch)));
  const heldOutIsTraining = heldOut.count === 0;
  return { sample, heldOut: heldOutIsTraining ? sliceRows(sample, 0, HELD_OUT_ROWS) : heldOut, heldOutIsTraining };
}

/** Under a key of this epoch's, so that a deposed coordinator cannot overwrite it. */
export async function savePlan({ store }: Service, run: Run, epoch: number, plan: PartitionPlan[]): Promise<string> {
  const key = `${folderOf(run, 'start')}${epoch}-plan-${crypto.randomUUID()}`;
  await store.put(key, encodeFrame(plan));
  return key;
}

async function chooseLexicon(
  { job, log }: Service,
  { census }: Survey,
  base: Checkpoint | undefined,
): Promise<Lexicon> {
  const { lexicon, notes } = await census.lexicon(job.input, base?.lexicon);
  if (base && !job.training.from) return { ...lexicon, terms: base.lexicon.terms };
  for (const note of notes) log.info({ note }, 'vocabulary');
  return lexicon;
}

export async function begin(service: Service, run: Run, epoch: number, survey: Survey): Promise<Beginning> {
  const { job, pool, store } = service;
  const { sample, heldOut, rejected } = survey;
  const nothing = new InputError(
    `The topic ${run.topic} has no document to learn from: ${rejected} records were unreadable, and the rest are empty or held out. The dead-letter topic has the reasons.`,
  );
  if (sample.count === 0) throw nothing;
  const base = await readBase(service);
  const lexicon = await chooseLexicon(service, survey, base);
  const samples = samplesOf(lexicon, survey);
  if (samples.sample.count === 0) throw nothing;
  // The vocabulary drops as much of the whole as of the sample.
  const sampleTokens = sample.counts.reduce((sum, count) => sum + count, 0);
  const rows = Math.round((survey.rows * samples.sample.count) / sample.count);
  const tokens = sampleTokens > 0 ? Math.round((survey.tokens * countTokens(samples.sample)) / sampleTokens) : 0;
  const corpus = { endless: !run.ends, passes: job.training.passes, rows, tokens, ...samples };
  const own = { job: run.job, reading: run.reading as unknown as JsonObject, lexicon, corpus, pool };
  const setup = await withItems(own, job, base, (note) => service.log.info({ note }, 'items'));
  let learner: Learner;
  if (base && job.training.from) learner = await Learner.carryOn(setup, base.state);
  else {
    const { kind = '', ...options } = base?.job.model ?? {};
    learner = await Learner.start(setup, base && { kind, options, state: base.state, lexicon: base.lexicon });
  }
  // An endless job's workers meet the warm-up's records again, and count them then.
  if (run.ends) learner.counters.skipped = rejected;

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
  };
  return { learner, position, sample, heldOut, plan, saved: {} };
}

export async function resume(service: Service, run: Run): Promise<Beginning> {
  const { job, pool, store } = service;
  const checkpoint = await readCheckpoint(store);
  const position = positionOf(checkpoint.trainer);
  const fetch = async (key: string): Promise<Uint8Array> => {
    const stored = await store.get(key);
    if (stored) return stored.bytes;
    throw new InputError(
      `${key} at ${store.location} is missing, so the job cannot resume. Start again with \`varistream reset\`.`,
    );
  };
  const saved = checkpoint.trainer.tensors;
  const sample = decodeBatch(await fetch(position.sampleKey)).batch;
  const { buffer, byteOffset, byteLength } = saved.heldOut.data;
  const heldOut = decodeBatch(new Uint8Array(buffer, byteOffset, byteLength).slice()).batch;
  const plan = position.planKey ? decodeFrame<PartitionPlan[]>(await fetch(position.planKey))?.header : undefined;
  const { rows, tokens } = position;
  const samples = samplesOf(checkpoint.lexicon, { sample, heldOut });
  const corpus = { endless: !run.ends, passes: job.training.passes, rows, tokens, ...samples };
  return { learner: Learner.resume(checkpoint, corpus, pool), position, sample, heldOut, plan, saved };
}

/** The held-out sample as a checkpoint holds it: the words of an Arrow stream. */
export function heldOutTensor(heldOut: Batch): Tensors {
  const data = new Uint32Array(new Uint8Array(encodeBatch(heldOut)).buffer);
  return { heldOut: { shape: [data.length], data } };
}
