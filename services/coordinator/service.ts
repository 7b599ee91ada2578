// A coordinator's life: wait for the lease, set the run up, start or resume the model, train, and finish.
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { readManifest } from '../../shared/checkpoint/read.js';
import { retentionOf } from '../../shared/checkpoint/retention.js';
import { CheckpointWriter } from '../../shared/checkpoint/write.js';
import { stopIfDone } from '../../shared/service/member.js';
import type { Service } from '../../shared/service/service.js';
import { CoordinatorMetrics } from '../../shared/telemetry/metrics.js';
import { RUN_KEY, type Run, type RunRecord, readRecord } from '../../shared/transport/run.js';
import { Announcer } from './announcer.js';
import { Checkpointer } from './checkpointer.js';
import { GarbageCollector } from './garbage-collector.js';
import { begin, positionOf, resume } from './initial-state.js';
import { Lease } from './lease.js';
import { findRun, saveRun, settleReading, setUpRun } from './set-up.js';
import { SourceMonitor } from './source-monitor.js';
import { Surveyor } from './survey.js';
import { Trainer } from './trainer.js';

/** A lease that cannot be released in this time simply runs out. The last offsets get as long. */
const RELEASE_MS = 2000;

export async function runCoordinator(service: Service): Promise<void> {
  const { job, store, log } = service;
  const metrics = new CoordinatorMetrics(service.telemetry);
  const lease = new Lease(store, job.cluster.leaseSeconds);
  // A wrong job file is refused before it can disturb the right one.
  await findRun(service);
  const claim = async (): Promise<number | undefined> => {
    const run = (await readRecord<RunRecord>(store, RUN_KEY))?.value;
    if (run) stopIfDone(service, run);
    service.checkStop();
    return lease.claim();
  };
  const epoch = await service.until('standing by: another coordinator holds the lease', claim, lease.renewalMs);
  log.info({ epoch }, 'leading');
  metrics.leader.set(1);
  metrics.epoch.set(epoch);
  service.repeat(() => sleep(lease.renewalMs, undefined, { ref: false }).then(() => lease.renew()));
  try {
    await lead(service, epoch, metrics);
  } finally {
    metrics.leader.set(0);
    await Promise.race([lease.release().catch(() => undefined), sleep(RELEASE_MS, undefined, { ref: false })]);
  }
}

async function lead(service: Service, epoch: number, metrics: CoordinatorMetrics): Promise<void> {
  const { job, store, log } = service;
  const retention = retentionOf(job.checkpoint, job.training.passes === undefined);
  const writer = await CheckpointWriter.open(store, { ...retention, epoch });
  const { held, base } = await setUpRun(service);
  const manifest = await readManifest(store);
  const { starts, ends } = held.value;
  const sources = manifest && !ends ? positionOf(manifest.trainer).cursors.map(({ at }) => at) : starts;
  const monitor = new SourceMonitor(service, held.value, metrics.lag, sources);
  const { run, reading } = await settleReading(service, held, base);
  const announcer = new Announcer(service, run, metrics.reingests, { epoch, sources });
  const surveyor = new Surveyor(service, run, announcer);
  const initial = manifest ? await resume(service, run) : await begin(service, run, epoch, await surveyor.survey());
  const words = initial.learner.revise(reading);
  if (words.length > 0) log.info({ words }, 'new stop words left the model');
  const { counters, context } = initial.learner;
  log.info(
    { step: counters.step, documents: counters.documents, terms: context.lexicon.terms.length },
    manifest ? 'resuming' : 'training',
  );

  const collector = new GarbageCollector(service, run, epoch, initial.position.rollback?.epoch);
  const checkpointer = new Checkpointer(service, initial, writer, metrics);
  const parts = { service, run, epoch, metrics, announcer, surveyor, monitor, collector, checkpointer };
  const trainer = new Trainer(parts, initial);
  // So that a restart need not survey and start again.
  if (!manifest || !isDeepStrictEqual(manifest.reading.tokeniser, reading.tokeniser)) await trainer.save();
  const isDone = await trainer.train();
  await Promise.race([monitor.commit(), sleep(RELEASE_MS, undefined, { ref: false })]);
  checkpointer.warn();
  if (!isDone) return;

  // Clearing up comes first: once the run is marked as done, no coordinator will start to finish it.
  await collector.clearUp();
  await markDone(service, run, counters.passes);
  await announcer.finish();
  log.info({ ...counters }, 'the job is done');
}

async function markDone(service: Service, run: Run, donePasses: number): Promise<void> {
  const held = await readRecord<RunRecord>(service.store, RUN_KEY);
  if (held?.value.id === run.id) await saveRun(service, { ...held.value, donePasses }, held);
}
