// A command's notes and warnings.
import { jsonLog, type Log } from '../../shared/telemetry/log.js';
import { printable } from './print.js';

/** Standard error: sentences on a terminal, JSON lines otherwise. */
export function commandLog(command: string): Log {
  if (!process.stderr.isTTY) return jsonLog(command);
  const say = (prefix: string) => (_: object, message: string) =>
    void process.stderr.write(`${prefix}${printable(message)}\n`);
  return { debug: () => undefined, info: say(''), warn: say('Warning: '), error: say('Error: ') };
}
