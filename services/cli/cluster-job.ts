// What the cluster's commands have in common: the job file, and the connections that it names.
import type { Command } from 'commander';
import type { Job } from '../../shared/config/job.js';
import { InputError } from '../../shared/errors.js';
import type { Brokers } from '../../shared/kafka/brokers.js';
import { printable } from './print.js';

export function jobCommand(program: Command, name: string, summary: string): Command {
  return program.command(name).description(summary).requiredOption('--config <file>', 'the job file');
}

export function say(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export async function jobOf({ config, threads }: { config: string; threads?: number }): Promise<Job> {
  const { loadJob } = await import('../../shared/config/load.js');
  const job = await loadJob(config, { training: { threads } });
  const local = (['deduplicate', 'splitWords'] as const).find((key) => job.input[key]);
  if (local)
    throw new InputError(`input.${local} works only with \`varistream train\`. Take it out of a cluster's job.`);
  return job;
}

export async function withBrokers(job: Job, work: (brokers: Brokers) => Promise<void>): Promise<void> {
  const { Brokers, requireKafka } = await import('../../shared/kafka/brokers.js');
  const { withRetries } = await import('../../shared/service/retry.js');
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
