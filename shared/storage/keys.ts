// The keys of stored objects.
import { InputError } from '../errors.js';

/** Keys come from stored files too, so none may lead out of its location. */
export function checkKey(key: string): string {
  if (key.split('/').some((part) => part === '' || part === '.' || part === '..' || /[\\\0]/.test(part))) {
    throw new InputError(`${JSON.stringify(key)} is not a valid name for a stored object.`);
  }
  return key;
}

export function byKey(a: { key: string }, b: { key: string }): number {
  return Buffer.compare(Buffer.from(a.key), Buffer.from(b.key));
}
