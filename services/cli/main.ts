// The command's entry point, which turns every failure into one line and an exit code.
import { CommanderError, InvalidArgumentError } from 'commander';
import { codeOf, InputError, messageOf } from '../../shared/errors.js';
import { printable } from './print.js';
import { createProgram } from './program.js';

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  return error instanceof InputError ? 2 : 1;
}

function fail(error: unknown): void {
  const isPrinted = error instanceof CommanderError && !(error instanceof InvalidArgumentError);
  const stack = process.env.VARISTREAM_DEBUG && error instanceof Error && error.stack;
  const message = isPrinted ? '' : `varistream: ${stack || printable(messageOf(error))}\n`;
  // An open pipe or socket must not keep a failed command alive.
  process.stderr.write(message, () => process.stdout.write('', () => process.exit(exitCodeOf(error))));
}

// `varistream score … | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') process.stderr.write(`varistream: Cannot write the output (${codeOf(error)}).\n`);
  process.exit(codeOf(error) === 'EPIPE' ? 0 : 1);
});
process.stderr.on('error', () => undefined);
process.on('uncaughtException', fail);

await createProgram().parseAsync().catch(fail);
