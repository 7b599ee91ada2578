// The `serve` command.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../../../shared/errors.js';
import type { ServeOptions } from '../../scorer/server/serve.js';
import { wholeNumber } from '../flags.js';

function pollSeconds(text: string): number {
  if (Number(text) >= 0.05 && Number(text) <= 600) return Number(text);
  throw new InvalidArgumentError('Give a number from 0.05 to 600.');
}

/** An empty host would mean every address. */
function address(text: string): string {
  if (text.trim() !== '') return text;
  throw new InvalidArgumentError('Give an address, such as 127.0.0.1 or 0.0.0.0.');
}

/** Not a flag, which others could read in the list of processes. An empty one must not open the server to all. */
function tokenOf(variable: string | undefined): string | undefined {
  const token = variable?.trim();
  if (token === undefined || /^[!-~]+$/.test(token)) return token;
  throw new InputError('VARISTREAM_SERVE_TOKEN must be one word of printable ASCII. Unset it to serve with no token.');
}

async function run(location: string, flags: Omit<ServeOptions, 'location' | 'token'>): Promise<void> {
  const token = tokenOf(process.env.VARISTREAM_SERVE_TOKEN);
  const stop = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => stop.abort());
  const [{ serve }, { commandLog }] = await Promise.all([
    import('../../scorer/server/serve.js'),
    import('../messages.js'),
  ]);
  await serve({ ...flags, location, token }, commandLog('scorer'), stop.signal);
}

export function addServeCommands(program: Command): void {
  program
    .command('serve')
    .description('score over HTTP, following the latest checkpoint')
    .argument('<location>', 'a directory or s3://bucket/prefix')
    .option('--port <n>', 'the port; 0 picks a free one', wholeNumber(0, 65_535), 8080)
    .option('--host <address>', 'the address to listen on', address, '127.0.0.1')
    .addOption(
      new Option('--threads <n>', 'worker threads (default: one a core)')
        .env('VARISTREAM_THREADS')
        .argParser(wholeNumber(1, 256)),
    )
    .option('--pin <version>', 'stay on this checkpoint')
    .addOption(new Option('--wait', 'if there is no checkpoint yet, wait for the first').conflicts('pin'))
    .addOption(new Option('--wait-for-done', "serve only a job's final checkpoint, and wait for it").conflicts('pin'))
    .option('--poll-seconds <n>', 'seconds between looks for a new checkpoint', pollSeconds, 1)
    .option('--drain-seconds <n>', 'time for requests in progress after SIGTERM', wholeNumber(1, 86_400), 25)
    .option('--max-body-bytes <n>', 'a larger request gets 413', wholeNumber(1, 2 ** 28), 4 * 2 ** 20)
    .option('--max-queue <n>', 'requests in progress; more get 429', wholeNumber(1, 1e6), 128)
    .addHelpText('after', '\nWith VARISTREAM_SERVE_TOKEN set, /v1/ needs "Authorization: Bearer TOKEN".')
    .action(run);
}
