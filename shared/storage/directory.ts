// A store in a directory.
import { randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, rmdir, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { codeOf, InputError, messageOf, RunError } from '../errors.js';
import { sha256 } from './digest.js';
import { swap } from './directory-swap.js';
import { makeFolder, removeEmptyFolders, syncFolder, unless, writeDurably } from './files.js';
import { byKey, checkKey } from './keys.js';
import type { Listed, Store, StoredObject } from './store.js';

/** Files being written, and locks, sit in the root under this prefix and are never listed. */
const SCRATCH = '.varistream-';
const HOST = sha256(hostname()).slice(0, 8);
/** A half-written file of another machine is taken for abandoned after this long. */
const ABANDONED_MS = 3_600_000;
/** A write starts again if its folder was pruned or its lock broken meanwhile. */
const WRITE_ATTEMPTS = 8;

export class DirectoryStore implements Store {
  private readonly root: string;

  constructor(readonly location: string) {
    this.root = resolve(location);
  }

  async get(key: string): Promise<StoredObject | undefined> {
    const bytes = await this.explain('read', () => unless(['ENOENT'], readFile(this.pathOf(key))));
    if (!bytes) return undefined;
    return {
      bytes,
      // Hashed on demand: only small, conditionally written objects are ever asked.
      get version(): string {
        return sha256(bytes);
      },
    };
  }

  put(key: string, bytes: Uint8Array): Promise<void> {
    return this.explain('write to', async () => {
      const [target, staged] = [this.pathOf(key), join(this.root, scratchName())];
      try {
        await makeFolder(this.root);
        await writeDurably(staged, bytes);
        for (let attempt = 1; ; attempt++) {
          try {
            await makeFolder(dirname(target));
            await rename(staged, target);
            return await syncFolder(dirname(target));
          } catch (error) {
            if (codeOf(error) !== 'ENOENT' || attempt === WRITE_ATTEMPTS) throw error;
          }
        }
      } finally {
        await unless(['ENOTDIR'], rm(staged, { force: true }));
      }
    });
  }

  putIf(key: string, bytes: Uint8Array, version: string | undefined): Promise<string | undefined> {
    return this.explain('write to', async () => {
      const target = this.pathOf(key);
      const lock = join(this.root, `${SCRATCH}lock-${sha256(key).slice(0, 16)}`);
      const isUnchanged = async (): Promise<boolean> => (await this.get(key))?.version === version;
      for (let attempt = 0; attempt < WRITE_ATTEMPTS; attempt++) {
        const token = scratchName();
        const staged = join(this.root, token);
        await makeFolder(dirname(target));
        await mkdir(staged);
        const outcome = await writeDurably(join(staged, token), bytes)
          .then(() => swap({ staged, token, lock, target, isUnchanged }))
          .finally(() => rm(staged, { recursive: true, force: true }));
        const written = sha256(bytes);
        if (outcome === 'lost') return (await this.get(key))?.version === written ? written : undefined;
        if (outcome === 'broken') continue;
        await syncFolder(dirname(target));
        return written;
      }
      throw new RunError(`Cannot write ${key} in ${this.location}: other processes keep taking its lock. Stop them.`);
    });
  }

  list(prefix: string): Promise<Listed[]> {
    const start = prefix.slice(0, prefix.lastIndexOf('/') + 1);
    return this.explain('read', async () => (await this.walk(start, prefix)).sort(byKey));
  }

  remove(keys: string[]): Promise<void> {
    return this.explain('write to', async () => {
      const paths = keys.map((key) => this.pathOf(key));
      for (const path of paths) await rm(path, { force: true });
      for (let folder of new Set(paths.map((path) => dirname(path)))) {
        // A folder that still holds something refuses, and stays.
        for (; folder !== this.root; folder = dirname(folder)) await rmdir(folder).catch(() => undefined);
      }
    });
  }

  sweep(prefix: string): Promise<void> {
    return removeEmptyFolders(this.pathOf(prefix.slice(0, -1)));
  }

  /** Also clears away what killed writers left half written. */
  checkWritable(): Promise<void> {
    return this.explain('write to', async () => {
      await makeFolder(this.root);
      for (const name of await readdir(this.root)) {
        const path = join(this.root, name);
        if (await isAbandoned(name, path)) await rm(path, { recursive: true, force: true });
      }
      const probe = join(this.root, scratchName());
      await writeDurably(probe, new Uint8Array(1)).finally(() => rm(probe, { force: true }));
    });
  }

  close(): void {}

  private pathOf(key: string): string {
    return join(this.root, checkKey(key));
  }

  private async walk(folder: string, prefix: string): Promise<Listed[]> {
    const path = folder === '' ? this.root : this.pathOf(folder.slice(0, -1));
    const found: Listed[] = [];
    for (const entry of (await unless(['ENOENT'], readdir(path, { withFileTypes: true }))) ?? []) {
      const key = folder + entry.name;
      if (key.startsWith(SCRATCH) || !key.startsWith(prefix)) continue;
      if (entry.isDirectory()) {
        for (const inner of await this.walk(`${key}/`, prefix)) found.push(inner);
        continue;
      }
      const facts = await unless(['ENOENT'], stat(join(path, entry.name)));
      if (facts?.isFile()) found.push({ key, bytes: facts.size, modifiedMs: facts.mtimeMs });
    }
    return found;
  }

  private async explain<Result>(verb: 'read' | 'write to', action: () => Promise<Result>): Promise<Result> {
    try {
      return await action();
    } catch (error) {
      if (error instanceof InputError || error instanceof RunError) throw error;
      const start = `Cannot ${verb} ${this.location}`;
      const code = codeOf(error);
      if (code === 'ENOSPC' || code === 'EDQUOT') {
        throw new RunError(
          `${start}: the disk is full. What was saved before is intact. Free some space and run again.`,
        );
      }
      if (code === 'EACCES' || code === 'EPERM' || code === 'EROFS') {
        const reason = code === 'EROFS' ? 'the file system is read-only' : 'permission denied';
        throw new InputError(`${start}: ${reason}. Change its permissions or choose another folder.`);
      }
      if (code === 'ENOTDIR') throw new InputError(`${start}: it is a file, or lies inside one. Give a folder.`);
      throw new RunError(`${start}: ${messageOf(error)}`);
    }
  }
}

function scratchName(): string {
  return `${SCRATCH}${HOST}-${process.pid}-${randomBytes(8).toString('hex')}`;
}

async function isAbandoned(name: string, path: string): Promise<boolean> {
  const match = /^\.varistream-([0-9a-f]{8})-(\d+)-[0-9a-f]{16}$/.exec(name);
  if (!match) return false;
  if (match[1] === HOST && !isRunning(Number(match[2]))) return true;
  const facts = await unless(['ENOENT'], stat(path));
  return facts !== undefined && Date.now() - facts.mtimeMs > ABANDONED_MS;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
