// Structured logs.
import { pino } from 'pino';

type Write = (facts: object, message: string) => void;

/** Put users' text in `facts`, never in the message, and never log a job's settings whole: they hold secrets. */
export interface Log {
  debug: Write;
  info: Write;
  warn: Write;
  error: Write;
}

/** One JSON object a line, on standard error. */
export function jsonLog(service: string): Log {
  return pino(
    {
      level: process.env.VARISTREAM_DEBUG ? 'debug' : 'info',
      base: { service },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    process.stderr,
  );
}

const ignore: Write = () => undefined;

export const silentLog: Log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
