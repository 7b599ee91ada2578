// Compare-and-swap on a file, for conditional writes in a directory.
import { readdir, rename, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../errors.js';
import { unless } from './files.js';

/** How long a lock may stay with one holder. Breaking it early costs that holder a retry, and nothing worse. */
const TIMEOUT_MS = 500;
const POLL_MS = 5;
/** What renaming onto a full folder gives; EPERM on Windows. */
const TAKEN = ['ENOTEMPTY', 'EEXIST', ...(process.platform === 'win32' ? ['EPERM'] : [])];

export interface Swap {
  /** A folder that holds only the new file, named `token`, which no other writer uses. */
  staged: string;
  token: string;
  lock: string;
  target: string;
  isUnchanged(): Promise<boolean>;
}

/**
 * Compare-and-swap on a file system, with a lock that is always safe to break. The lock is a folder that holds its
 * holder's new file, and the holder commits by moving that file out. Whoever breaks the lock deletes the file, so a
 * holder that was only slow can no longer commit, and one that was killed blocks nobody.
 */
export async function swap({ staged, token, lock, target, isUnchanged }: Swap): Promise<'won' | 'lost' | 'broken'> {
  await acquire(staged, lock);
  try {
    if (!(await isUnchanged())) return 'lost';
    await rename(join(lock, token), target);
    return 'won';
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return 'broken';
    throw error;
  } finally {
    await release(lock, token);
  }
}

async function acquire(staged: string, lock: string): Promise<void> {
  let seen = { holder: '', sinceMs: 0 };
  for (;;) {
    try {
      return await rename(staged, lock);
    } catch (error) {
      if (!TAKEN.includes(codeOf(error) ?? '')) throw error;
    }
    const [holder = 'nobody'] = (await unless(['ENOENT'], readdir(lock))) ?? [];
    if (holder !== seen.holder) seen = { holder, sinceMs: performance.now() };
    else if (performance.now() - seen.sinceMs > TIMEOUT_MS) await release(lock, holder);
    await sleep(POLL_MS);
  }
}

async function release(lock: string, holder: string): Promise<void> {
  await rm(join(lock, holder), { force: true });
  await unless(['ENOENT', ...TAKEN], rmdir(lock));
}
