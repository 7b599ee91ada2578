// Why a file cannot be opened or decoded, in plain words.
import { codeOf, InputError, messageOf, RunError } from '../../errors.js';

const REASONS = new Map([
  ['ENOENT', 'there is no such file or folder'],
  ['EACCES', 'permission is denied'],
]);

export function unreadableFile(path: string, error: unknown): InputError {
  return new InputError(`Cannot read ${path}: ${REASONS.get(codeOf(error) ?? '') ?? messageOf(error)}.`);
}

/** A decoder's own failure means that the bytes are wrong. An error that has its cure already is passed on. */
export function damaged(action: string, error: unknown): Error {
  if (error instanceof InputError || error instanceof RunError) return error;
  const reason = messageOf(error).replace(/\.$/, '');
  if (/allocation failed/i.test(reason)) return new RunError(`Cannot ${action}: there is not enough memory.`);
  return new InputError(`Cannot ${action}: ${reason}. If it is cut short or damaged, copy it again.`);
}

export async function* unlessDamaged<Item>(action: string, items: AsyncIterable<Item>): AsyncGenerator<Item> {
  try {
    yield* items;
  } catch (error) {
    throw damaged(action, error);
  }
}
