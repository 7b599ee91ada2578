// Compiles addons into a folder. Any number of processes may do so at once: each addon appears whole or not at all.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { access, constants, mkdir, open, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { codeOf, RunError } from '../errors.js';
import { type Addon, COMMON_FLAGS, fileOf, SET_FLAGS, SOURCES, sourcesOf } from './addons.js';

/** The lock only saves work. Its holder touches it this often, and one that is older than that was abandoned. */
const TOUCH_MS = 500;
const ABANDONED_MS = 5000;

async function withLock(lock: string, work: () => Promise<void>): Promise<void> {
  for (;;) {
    try {
      await writeFile(lock, '', { flag: 'wx' });
      break;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
    const touchedMs = (await stat(lock).catch(() => undefined))?.mtimeMs ?? Date.now();
    if (Math.abs(Date.now() - touchedMs) > ABANDONED_MS) await rm(lock, { force: true });
    else await sleep(TOUCH_MS / 5);
  }
  const touching = setInterval(() => void utimes(lock, new Date(), new Date()).catch(() => undefined), TOUCH_MS);
  try {
    await work();
  } finally {
    clearInterval(touching);
    await rm(lock, { force: true });
  }
}

async function compileAddon(addon: Addon, folder: string): Promise<void> {
  const target = join(folder, fileOf(addon));
  if (existsSync(target)) return;
  const partial = `${target}.${randomUUID()}`;
  const compiler = process.env.CC || 'cc';
  const { include_dir: headers } = createRequire(import.meta.url)('node-api-headers');
  const flags = [...COMMON_FLAGS, ...SET_FLAGS[addon.set], '-I', headers, '-I', SOURCES];
  try {
    const { stderr } = await promisify(execFile)(compiler, [
      ...flags,
      ...sourcesOf(addon.family),
      '-o',
      partial,
      '-lm',
    ]);
    process.stderr.write(stderr);
    // A power cut must not leave an empty addon under its real name.
    const file = await open(partial);
    await file.sync().finally(() => file.close());
    await rename(partial, target);
  } catch (error) {
    await rm(partial, { force: true });
    if (codeOf(error) === 'ENOENT') throw new RunError(`there is no C compiler (${compiler})`);
    const lines = String((error as { stderr?: string }).stderr).split('\n');
    throw new RunError(
      `${compiler} failed on ${fileOf(addon)}: ${lines.find((line) => /error/.test(line)) ?? lines[0]}`,
    );
  }
}

async function firstWritable(folders: string[]): Promise<string> {
  for (const folder of folders) {
    try {
      await mkdir(folder, { recursive: true });
      await access(folder, constants.W_OK);
      return folder;
    } catch {
      // The next may do.
    }
  }
  throw new RunError(`none of ${folders.join(' and ')} can be written; set XDG_CACHE_HOME to a folder that can`);
}

/** Into the first of the folders that can be written, which it returns. Throws a clause that says what is wrong. */
export async function compileAddons(addons: Addon[], folders: string[]): Promise<string> {
  const folder = await firstWritable(folders);
  const waiting = [...addons];
  const compileInTurn = async (): Promise<void> => {
    for (let addon = waiting.shift(); addon; addon = waiting.shift()) await compileAddon(addon, folder);
  };
  await withLock(join(folder, 'lock'), async () => {
    const outcomes = await Promise.allSettled(Array.from({ length: availableParallelism() }, compileInTurn));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  });
  return folder;
}
