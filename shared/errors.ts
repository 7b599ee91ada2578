// The two kinds of failure, which decide the exit code.

/** Bad usage or input. The message names the file, row or setting, and the cure. The command exits with 2. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** A failure that is not the input's fault: a full disk, a broker that is down. The command exits with 1. */
export class RunError extends Error {
  override readonly name = 'RunError';
}

/** For what the code itself must keep true. Going on without it could learn a record twice, or never. */
export function invariant(holds: unknown, what: string): asserts holds {
  if (!holds) throw new Error(`A fault in varistream: it is not true that ${what}. The last checkpoint is intact.`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function diverged(name: string, step?: number): RunError {
  const when = step === undefined ? '' : ` at step ${step}`;
  return new RunError(
    `Training diverged${when}: "${name}" is not finite. The last checkpoint is intact. Try the default settings.`,
  );
}
