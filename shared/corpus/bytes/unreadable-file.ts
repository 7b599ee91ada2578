// Why a file cannot be opened, in plain words.
import { codeOf, InputError, messageOf } from '../../errors.js';

const REASONS = new Map([
  ['ENOENT', 'there is no such file or folder'],
  ['EACCES', 'permission is denied'],
]);

export function unreadableFile(path: string, error: unknown): InputError {
  return new InputError(`Cannot read ${path}: ${REASONS.get(codeOf(error) ?? '') ?? messageOf(error)}.`);
}
