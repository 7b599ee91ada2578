// The cluster's commands: `publish`, the services, and `reset`.
import type { Command } from 'commander';
import type { Job } from '../../../shared/config/job.js';
import { InputError } from '../../../shared/errors.js';
import type { Brokers } from '../../../shared/kafka/brokers.js';
import { findStreamingModel } from '../../../shared/models/registry.js';
import type { Service, ServiceName } from '../../../shared/service/service.js';
import { tuneProcess } from '../../../shared/threads/tune-process.js';
import { wholeNumber } from '../flags.js';
import { printable } from '../print.js';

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

function say(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

async function jobOf({ config, threads }: { config: string; threads?: number }): Promise<Job> {
  const { loadJob } = await import('../../../shared/config/load.js');
  const job = await loadJob(config, { training: { threads } });
  const local = (['deduplicate', 'splitWords'] as const).find((key) => job.input[key]);
  if (local)
    throw new InputError(`input.${local} works only with \`varistream train\`. Take it out of a cluster's job.`);
  return job;
}

async function withBrokers(job: Job, work: (brokers: Brokers) => Promise<void>): Promise<void> {
  const { Brokers, requireKafka } = await import('../../../shared/kafka/brokers.js');
  const { withRetries } = await import('../../../shared/service/retry.js');
  const { outageSeconds, sessionSeconds } = job.cluster;
  let told: object | undefined;
  const retry = withRetries({
    outageMs: 1000 * outageSeconds,
    givesUp: () => false,
    failed(call, error, hasAnswered) {
      if (hasAnswered && told !== call) say(`${error.message} Trying again for up to ${outageSeconds} s.`);
      told = call;
    },
    ended: () => undefined,
  });
  const brokers = new Brokers(requireKafka(job), retry, sessionSeconds);
  await work(brokers).finally(() => brokers.close());
}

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

async function confirm(): Promise<boolean> {
  const { createInterface } = await import('node:readline');
  process.stderr.write('Type "yes" to go on (or pass --yes): ');
  for await (const line of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(line.trim());
  say('');
  return false;
}

async function reset(flags: { config: string; yes?: boolean }): Promise<void> {
  const job = await jobOf(flags);
  const [{ planReset }, { openStore }, { requireLocation }] = await Promise.all([
    import('../../coordinator/reset.js'),
    import('../../../shared/storage/open.js'),
    import('../../../shared/service/service.js'),
  ]);
  const store = await openStore(requireLocation(job));
  await withBrokers(job, async (brokers) => {
    const { lines, carryOut } = await planReset(job, brokers, store);
    if (lines.length === 0) return say(`There is nothing to remove at ${store.location}.`);
    say(`The topic ${brokers.options.topic} stays. This removes for good:`);
    for (const line of lines) say(`  ${line}`);
    if (!flags.yes && !(await confirm().finally(() => process.stdin.destroy())))
      throw new InputError('Nothing was removed.');
    await carryOut();
    say('Removed.');
  }).finally(() => store.close());
}

export function addClusterCommands(program: Command): void {
  const command = (name: string, summary: string): Command =>
    program.command(name).description(summary).requiredOption('--config <file>', 'the job file');
  command('publish', "put files into the job's Kafka topic")
    .argument('<input...>', 'files, folders, or - for standard input')
    .action(publishFiles);
  for (const name of Object.keys(SERVICES) as ServiceName[]) {
    command(name, `cluster service: ${SERVICES[name][0]}`)
      .option('--threads <count>', 'worker threads (default: one a core)', wholeNumber(1, 256))
      .option('--port <port>', 'serve /metrics, /healthz and /readyz on this port', wholeNumber(0, 65_535))
      .option('--host <address>', 'the address that --port binds to', '127.0.0.1')
      .action((flags) => serve(name, flags));
  }
  command('reset', "remove a cluster job's own topics, groups and checkpoints")
    .option('--yes', 'do not ask first')
    .action(reset);
}
