// Ingest, workers and the coordinator in one process.

import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import type { Counters, JobIdentity } from '../../shared/checkpoint/contents.js';
import { describeEvent } from '../../shared/checkpoint/events.js';
import { describeDifference } from '../../shared/checkpoint/identity.js';
import { trainedOf } from '../../shared/checkpoint/load.js';
import { readCheckpoint, readManifest } from '../../shared/checkpoint/read.js';
import { retentionOf } from '../../shared/checkpoint/retention.js';
import { CheckpointWriter } from '../../shared/checkpoint/write.js';
import { identityOf } from '../../shared/config/identity.js';
import type { Job } from '../../shared/config/job.js';
import { InputError } from '../../shared/errors.js';
import { warnOfSlowKernels } from '../../shared/kernels/load.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import type { Trained } from '../../shared/models/model.js';
import { findModel } from '../../shared/models/registry.js';
import { openStore } from '../../shared/storage/open.js';
import type { Store } from '../../shared/storage/store.js';
import { Pool } from '../../shared/threads/pool.js';
import { loadBase, withInheritedOptions, withSuitedOptions } from '../../shared/training/base-model.js';
import { MODEL_TASKS } from '../../shared/training/context.js';
import { Learner } from '../../shared/training/learner.js';
import { readSeedWords, refuseOtherSeeds } from '../../shared/training/seed-words.js';
import { startLearner } from '../../shared/training/start-up.js';
import type { Listener } from './events.js';
import { fitInMemory } from './fit.js';
import { isFinished, type LocalPosition, runPasses } from './passes.js';
import { type PreparePlan, prepare } from './prepare.js';
import { Rejects } from './rejects.js';
import { STEP_TASKS } from './rounds.js';
import { closeScratchFile, openScratchFile } from './scratch-file.js';

const ALREADY_DONE = 'This job is already done.';

export interface LocalRun {
  job: Job;
  open: PreparePlan['open'];
  overwrite?: boolean;
  /** While training, it ends the run with a checkpoint; before that, it rejects. */
  signal?: AbortSignal;
  listener: Listener;
  /** Threads that the caller owns, in place of the run's own. */
  pool?: Pool;
}

export interface Outcome {
  done: boolean;
  counters: Counters;
  heldOutScore: number | undefined;
}

function refuseAnotherJob(store: Store, stored: JobIdentity, wanted: JobIdentity): void {
  if (describeDifference(stored, wanted) === undefined) return;
  const difference =
    describeDifference(stored, { ...wanted, source: stored.source }) ?? 'it was trained on other input';
  throw new InputError(
    `${store.location} holds a different job: ${difference}. Choose another --out, or pass --overwrite.`,
  );
}

function warnOf(trained: Trained, listener: Listener): void {
  for (const message of findModel(trained.kind).warnings?.(trained) ?? []) listener({ kind: 'warning', message });
}

async function trainInto(store: Store, pool: Pool, run: LocalRun, onEnd: (() => void)[]): Promise<Outcome> {
  const { open, overwrite, signal, listener } = run;
  const manifest = overwrite ? undefined : await readManifest(store);
  const base = await loadBase(run.job, manifest?.reading);
  for (const message of base?.warnings ?? []) listener({ kind: 'warning', message });
  const job = withSuitedOptions(withInheritedOptions(run.job, base?.checkpoint.job.model), manifest?.job.model);
  // Other settings are refused before the input is read; other input can only be told afterwards.
  if (manifest) refuseAnotherJob(store, manifest.job, identityOf(job, manifest.job.source));
  const seedWords = base?.isContinued ? undefined : await readSeedWords(job.model);
  if (manifest) refuseOtherSeeds(seedWords, manifest.state.meta, store.location);
  let opening: Promise<CheckpointWriter> | undefined;
  const writer = (): Promise<CheckpointWriter> => {
    opening ??= CheckpointWriter.open(store, { ...retentionOf(job.checkpoint, false), overwrite });
    return opening;
  };
  // What is overwritten stays until there is something to replace it with.
  await (overwrite ? store.checkWritable() : writer());

  const rejects = new Rejects(store, job.training.rejects);
  onEnd.push(() => rejects.close());
  const files = Array.from({ length: 2 }, () => {
    const file = openScratchFile(job.training.spool ?? tmpdir());
    onEnd.push(() => closeScratchFile(file));
    return file;
  });
  const prepared = await prepare({
    job,
    base,
    stored: manifest?.reading,
    open,
    files,
    rejects,
    pool,
    signal,
    listener,
  });
  const identity = identityOf(job, prepared.source);
  if (manifest) refuseAnotherJob(store, manifest.job, identity);
  await rejects.save();
  if (rejects.count > 0) listener({ kind: 'warning', message: rejects.describe(prepared.rows) });

  listener({ kind: 'progress', progress: { stage: 'starting', documents: 0, tokens: 0 } });
  const started = performance.now();
  const stored = manifest && (await readCheckpoint(store));
  const { reading, lexicon, corpus } = prepared;
  const setup = { job: identity, reading: reading as unknown as JsonObject, lexicon, corpus, pool };
  if (prepared.isInMemory) {
    const fitted = stored ?? (await fitInMemory(setup, prepared.skipped, base && trainedOf(base.checkpoint)));
    if (stored) listener({ kind: 'note', message: ALREADY_DONE });
    else await (await writer()).write(fitted);
    warnOf(trainedOf(fitted), listener);
    return { done: true, counters: fitted.counters, heldOutScore: undefined };
  }
  const learner = stored
    ? Learner.resume(stored, corpus, pool)
    : await startLearner(setup, base, job, (message) => listener({ kind: 'note', message }));
  if (!stored) Object.assign(learner.counters, { heldOut: prepared.heldOut, skipped: prepared.skipped });
  const position = (stored?.trainer.meta as LocalPosition) ?? {
    cursor: 0,
    passScores: [],
    seconds: (performance.now() - started) / 1000,
  };
  const { counters } = learner;
  let done = stored !== undefined && isFinished({ job, learner, position });
  if (stored) listener({ kind: 'note', message: done ? ALREADY_DONE : `Resuming from step ${counters.step}.` });
  listener({ kind: 'started', learner, terms: lexicon.terms.length, unknownShare: prepared.unknownShare });
  if (done && !stored?.done) await (await writer()).write(learner.checkpoint({ meta: position, tensors: {} }, true));
  done ||= await runPasses({ job, learner, spool: prepared.spool, pool, position, writer, signal, listener });
  const { events = [] } = learner.model.history?.(learner.trained) ?? {};
  for (const event of events) if (event.time === undefined) listener({ kind: 'note', message: describeEvent(event) });
  const note = done ? learner.model.closingNote?.(learner.trained) : undefined;
  if (note) listener({ kind: 'note', message: note });
  warnOf(learner.trained, listener);
  return { done, counters, heldOutScore: learner.history.at(-1)?.heldOutScore };
}

export async function trainLocally(run: LocalRun): Promise<Outcome> {
  const { checkpoint, training } = run.job;
  if (checkpoint.location === undefined)
    throw new InputError('Say where the model goes: --out, or checkpoint.location.');
  if (training.from !== undefined && resolve(training.from) === resolve(checkpoint.location)) {
    throw new InputError('--from and --out are the same. Write to a new location, so that a failure loses nothing.');
  }
  warnOfSlowKernels((message) => run.listener({ kind: 'warning', message }));
  const store = await openStore(checkpoint.location);
  const pool = run.pool ?? new Pool(training.threads, [STEP_TASKS, MODEL_TASKS]);
  const onEnd: (() => void)[] = [() => store.close()];
  try {
    return await trainInto(store, pool, run, onEnd);
  } finally {
    if (!run.pool) await pool.close();
    for (const close of onEnd) close();
  }
}
