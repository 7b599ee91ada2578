// Durable file operations.
import { mkdir, open, readdir, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { codeOf } from '../errors.js';

/** The result, or undefined if the call failed with one of these codes. */
export async function unless<Result>(codes: string[], call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (codes.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

export async function writeDurably(path: string, bytes: Uint8Array): Promise<void> {
  const file = await open(path, 'wx');
  try {
    await file.writeFile(bytes);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Makes a rename durable. Windows and some network file systems cannot sync a folder. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await unless(['EISDIR', 'EPERM', 'EACCES', 'ENOENT'], open(path, 'r'));
  if (!folder) return;
  await unless(['EINVAL', 'EPERM', 'ENOTSUP'], folder.sync()).finally(() => folder.close());
}

/** Not `recursive`, which spins for ever where a file system answers ENOENT to every mkdir, as /proc does. */
export async function makeFolder(path: string, parentExists = false): Promise<void> {
  try {
    await mkdir(path);
    await syncFolder(dirname(path));
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    if (codeOf(error) !== 'ENOENT' || parentExists) throw error;
    await makeFolder(dirname(path));
    await makeFolder(path, true);
  }
}

/** At any depth, `path` included. One that holds a file or a link refuses, and stays. */
export async function removeEmptyFolders(path: string): Promise<void> {
  const entries = await readdir(path, { withFileTypes: true }).catch(() => []);
  for (const entry of entries) if (entry.isDirectory()) await removeEmptyFolders(join(path, entry.name));
  await rmdir(path).catch(() => undefined);
}
