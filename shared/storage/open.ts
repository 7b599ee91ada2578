// From a location to its store.
import { InputError } from '../errors.js';
import { DirectoryStore } from './directory.js';
import type { Store } from './store.js';

/** Touches nothing yet. The AWS SDK is slow to load, so only an s3:// location loads it. */
export async function openStore(location: string): Promise<Store> {
  if (location === '') throw new InputError('The location is empty. Give a directory or s3://bucket/prefix.');
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1];
  if (scheme === undefined) return new DirectoryStore(location);
  if (scheme.toLowerCase() !== 's3') {
    throw new InputError(`Cannot use a ${scheme}:// location. Give a directory or s3://bucket/prefix.`);
  }
  const { S3Store } = await import('./s3.js');
  return new S3Store(location);
}
