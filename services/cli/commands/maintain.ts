// Commands that look after a job's stored state: `versions`, `rollback` and `reset`.
import { type Command, InvalidArgumentError } from 'commander';
import { recordTime } from '../../../shared/config/cluster.js';
import { InputError } from '../../../shared/errors.js';
import type { JobAccess } from '../../coordinator/set-up.js';
import { jobCommand, jobOf, say, withBrokers } from '../cluster-job.js';
import { versionLines } from '../listings.js';
import { printJson, printLines } from '../print.js';

async function withJob(flags: { config: string }, work: (access: JobAccess) => Promise<void>): Promise<void> {
  const job = await jobOf(flags);
  const [{ withStore }, { requireLocation }] = await Promise.all([
    import('../../../shared/checkpoint/load.js'),
    import('../../../shared/service/service.js'),
  ]);
  await withStore(requireLocation(job), (store) => withBrokers(job, (brokers) => work({ job, brokers, store })));
}

async function versions(location: string, flags: { json?: boolean; removeUndone?: boolean }): Promise<void> {
  const [{ withStore }, { listVersions, removeUndone }] = await Promise.all([
    import('../../../shared/checkpoint/load.js'),
    import('../../../shared/checkpoint/versions.js'),
  ]);
  await withStore(location, async (store) => {
    if (flags.removeUndone) say(`Removed ${(await removeUndone(store)).length} undone checkpoints.`);
    const listed = await listVersions(store);
    await (flags.json ? printJson(listed) : printLines(versionLines(listed)));
  });
}

function skipTime(text: string): string {
  if (text === 'now') return new Date().toISOString();
  if (recordTime.safeParse(text).success) return text;
  throw new InvalidArgumentError('Give now, or a time with its zone, such as 2024-05-01T09:30:00Z.');
}

async function rollback(flags: { config: string; to: string; skipUntil?: string }): Promise<void> {
  const { to, skipUntil } = flags;
  const { rollBack } = await import('../../coordinator/rollback.js');
  await withJob(flags, async (access) => {
    const { version, documents, skipped, hasLearned, hasFenced } = await rollBack(access, to, skipUntil);
    say(`The latest checkpoint is now ${version}, a copy of ${to}, which has learned from ${documents} documents.`);
    say(
      skipUntil === undefined
        ? 'The job learns again from there.'
        : `The job skips the ${skipped} records from there to ${skipUntil}.`,
    );
    if (Date.parse(skipUntil ?? '') > Date.now()) say('Records that arrive from now on are learned from all the same.');
    if (!hasLearned) say('That is the starting point, so scorers move on only once the job has learned again.');
    if (hasFenced) say('A coordinator that was running exits with 1. Start it again, unless Kubernetes does.');
    say(`Newer checkpoints stay until \`varistream versions ${access.store.location} --remove-undone\`.`);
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
  const { planReset } = await import('../../coordinator/reset.js');
  await withJob(flags, async ({ job, brokers, store }) => {
    const { lines, carryOut } = await planReset(job, brokers, store);
    if (lines.length === 0) return say(`There is nothing to remove at ${store.location}.`);
    say(`The topic ${brokers.options.topic} stays. This removes for good:`);
    for (const line of lines) say(`  ${line}`);
    if (!flags.yes && !(await confirm().finally(() => process.stdin.destroy())))
      throw new InputError('Nothing was removed.');
    await carryOut();
    say('Removed.');
  });
}

export function addMaintenanceCommands(program: Command): void {
  program
    .command('versions')
    .description("list a location's checkpoints, newest first")
    .argument('<location>', 'a directory or s3://bucket/prefix')
    .option('--remove-undone', 'first remove, for good, those that a rollback has undone')
    .option('--json', 'print JSON')
    .action(versions);
  jobCommand(program, 'rollback', 'return an endless job and its scorers to an earlier checkpoint')
    .requiredOption('--to <version>', 'as `versions` lists it')
    .option('--skip-until <time>', "pass over the records from there to this Kafka timestamp, or to 'now'", skipTime)
    .action(rollback);
  jobCommand(program, 'reset', "remove a cluster job's own topics, groups and checkpoints")
    .option('--yes', 'do not ask first')
    .action(reset);
}
