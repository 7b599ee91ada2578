// The cluster's commands: `publish`, and the services.
import type { Command } from 'commander';
import { InputError } from '../../../shared/errors.js';
import { findStreamingModel } from '../../../shared/models/registry.js';
import type { Service, ServiceName } from '../../../shared/service/service.js';
import { tuneProcess } from '../../../shared/threads/tune-process.js';
import { jobCommand, jobOf, say, withBrokers } from '../cluster-job.js';
import { wholeNumber } from '../flags.js';

const SERVICES: Record<ServiceName, [summary: string, load: () => Promise<(service: Service) => Promise<void>>]> = {
  ingest: [
    "turn the job's Kafka topic into Arrow batches",
    async () => (await import('../../ingest/service.js')).runIngest,
  ],
  worker: ['compute statistics from the batches', async () => (await import('../../worker/service.js')).runWorker],
  coordinator: [
    "apply the workers' statistics and write checkpoints",
    async () => (await import('../../coordinator/service.js')).runCoordinator,
  ],
  'stream-scores': [
    "write a score for every record of the job's topic to scores.topic",
    async () => (await import('../../scorer/stream/service.js')).runStreamScores,
  ],
};

/** A connection that hangs while closing must not keep a finished service alive. */
const EXIT_AFTER_MS = 500;
const REJECTS_SHOWN = 10;

async function serve(
  name: ServiceName,
  flags: { config: string; threads?: number; port?: number; host: string },
): Promise<void> {
  // Before the slow imports, so that a pod stopped as it starts exits with 0 too.
  const stopping = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => stopping.abort(signal));
  const job = await jobOf(flags);
  const { kind, ...options } = job.model;
  if (name !== 'stream-scores') findStreamingModel(kind, options);
  tuneProcess();
  const [{ Service }, main] = await Promise.all([import('../../../shared/service/service.js'), SERVICES[name][1]()]);
  await Service.run(name, job, { ...flags, signal: stopping.signal }, main).finally(() =>
    setTimeout(() => process.exit(), EXIT_AFTER_MS).unref(),
  );
}

async function publishFiles(paths: string[], flags: { config: string }): Promise<void> {
  const job = await jobOf(flags);
  tuneProcess();
  const { publish } = await import('../../ingest/publish.js');
  let shown = 0;
  await withBrokers(job, async (brokers) => {
    const { records, rejects, partitions } = await publish(job, brokers, paths, {
      note: say,
      reject: ({ where, message }) => shown++ < REJECTS_SHOWN && say(`Left out ${where}: ${message}.`),
    });
    const leftOut = rejects > 0 ? `; ${rejects} were left out` : '';
    const summary = `Published ${records} documents to ${brokers.options.topic} (${partitions} partitions)${leftOut}.`;
    const share = job.training.maxRejectShare;
    if (records === 0 || rejects > share * (records + rejects)) {
      const why = records === 0 ? 'Check the input.' : `That is more than training.maxRejectShare (${share}).`;
      throw new InputError(`${summary} ${why}`);
    }
    say(summary);
  });
}

export function addClusterCommands(program: Command): void {
  jobCommand(program, 'publish', "put files into the job's Kafka topic")
    .argument('<input...>', 'files, folders, or - for standard input')
    .action(publishFiles);
  for (const name of Object.keys(SERVICES) as ServiceName[]) {
    jobCommand(program, name, `cluster service: ${SERVICES[name][0]}`)
      .option('--threads <count>', 'worker threads (default: one a core)', wholeNumber(1, 256))
      .option('--port <port>', 'serve /metrics, /healthz and /readyz on this port', wholeNumber(0, 65_535))
      .option('--host <address>', 'the address that --port binds to', '127.0.0.1')
      .action((flags) => serve(name, flags));
  }
}
