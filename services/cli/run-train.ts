// Runs `train` in a terminal or under a supervisor: progress, logs, metrics and signals.
import { constants } from 'node:os';
import type { Job } from '../../shared/config/job.js';
import { openSource } from '../../shared/corpus/source/source.js';
import { activeKernelSet } from '../../shared/kernels/load.js';
import type { Log } from '../../shared/telemetry/log.js';
import { tuneProcess } from '../../shared/threads/tune-process.js';
import type { Listener } from '../local/events.js';
import { trainLocally } from '../local/train.js';
import { commandLog } from './messages.js';
import { duration, ProgressBar } from './progress-bar.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Through npm or a shell, one Ctrl-C can arrive twice. */
const REPEAT_SIGNAL_MS = 300;
/** A program that draws its own bar, as the Python package does, asks for more lines. */
const LOG_EVERY_MS = 1000 * (Number(process.env.VARISTREAM_PROGRESS_SECONDS) || 10);

function logEvents(log: Log): Listener {
  let loggedMs = performance.now();
  return (event) => {
    if (event.kind === 'measured') {
      const { step, passes, documents, tokens } = event.counters;
      log.info(
        { step, passes, documents, tokens, heldOutScore: event.heldOutScore, seconds: event.seconds },
        'measured',
      );
    } else if (event.kind === 'saved')
      log.info({ version: event.version, seconds: event.seconds }, 'saved a checkpoint');
    else if (event.kind === 'progress' && performance.now() - loggedMs > LOG_EVERY_MS)
      log.info(event.progress, 'progress');
    else return;
    // A small corpus is measured so often that no line of progress would ever be due.
    if (event.kind === 'progress' || !process.env.VARISTREAM_PROGRESS_SECONDS) loggedMs = performance.now();
  };
}

export async function runTrain(
  job: Job,
  inputs: string[],
  flags: { overwrite?: boolean; port?: number; host?: string },
): Promise<void> {
  tuneProcess();
  const log = commandLog('train');
  const bar = process.stderr.isTTY ? new ProgressBar() : undefined;
  const metrics =
    flags.port === undefined
      ? undefined
      : await (await import('./train-metrics.js')).serveTrainMetrics(flags.port, flags.host);
  const logEvent = bar ? undefined : logEvents(log);
  let isTraining = false;
  const listener: Listener = (event) => {
    metrics?.listener(event);
    logEvent?.(event);
    isTraining ||= event.kind === 'started';
    // A start or an in-memory fit can hold this thread for long, and has nothing to save: there a signal just kills.
    if (event.kind === 'progress' && event.progress.stage === 'starting')
      for (const name of SIGNALS) process.off(name, stop);
    if (event.kind === 'started') for (const name of SIGNALS) process.on(name, stop);
    if (event.kind === 'progress') bar?.update(event.progress);
    if (event.kind !== 'note' && event.kind !== 'warning') return;
    bar?.hide();
    log[event.kind === 'note' ? 'info' : 'warn']({}, event.message);
  };

  const stopping = new AbortController();
  let askedMs: number | undefined;
  function stop(name: NodeJS.Signals): void {
    bar?.hide();
    if (!isTraining || performance.now() - (askedMs ?? Infinity) > REPEAT_SIGNAL_MS) {
      log.warn({}, isTraining ? 'Stopped at once. The last checkpoint is intact.' : 'Stopped before training began.');
      process.exit(128 + constants.signals[name]);
    }
    if (askedMs === undefined) log.info({}, 'Saving a checkpoint. Press Ctrl-C again to stop at once.');
    askedMs ??= performance.now();
    stopping.abort();
  }
  for (const name of SIGNALS) process.on(name, stop);

  const kernels = activeKernelSet();
  log.info(
    { model: job.model.kind, kernels, port: metrics?.port },
    `Training ${job.model.kind} on the ${kernels} kernels.`,
  );
  try {
    const run = { job, overwrite: flags.overwrite, signal: stopping.signal, listener };
    const { done, counters, heldOutScore } = await trainLocally({ ...run, open: (plan) => openSource(inputs, plan) });
    bar?.hide();
    const { location } = job.checkpoint;
    const score = heldOutScore === undefined ? '' : `, held-out score ${heldOutScore.toFixed(4)}`;
    const message = done
      ? `Done in ${duration(process.uptime())}: ${counters.passes} ${counters.passes === 1 ? 'pass' : 'passes'}${score}. The model is in ${location}.`
      : `Stopped at step ${counters.step} and saved to ${location}. Run the same command${flags.overwrite ? ', without --overwrite,' : ''} to go on.`;
    log.info({ done, ...counters, heldOutScore }, message);
  } finally {
    bar?.hide();
    metrics?.close();
  }
}
