// Temporary files that all threads read and write.
import { randomUUID } from 'node:crypto';
import { closeSync, mkdirSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, InputError, messageOf, RunError } from '../../shared/errors.js';
import { bytesOf } from '../../shared/kernels/rows/index.js';

/** An open file that every thread can use. It has no name, so it is gone when the process is, however that ends. */
export interface ScratchFile {
  descriptor: number;
  folder: string;
}

export interface Extent {
  offset: number;
  bytes: number;
}

export function openScratchFile(folder: string): ScratchFile {
  try {
    mkdirSync(folder, { recursive: true });
    const path = join(folder, `varistream-${randomUUID()}`);
    const descriptor = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return { descriptor, folder };
  } catch (error) {
    throw new InputError(`Cannot write to the spool folder ${folder} (${codeOf(error)}). Choose another with --spool.`);
  }
}

export function closeScratchFile({ descriptor }: ScratchFile): void {
  closeSync(descriptor);
}

export function writeAt({ descriptor, folder }: ScratchFile, view: ArrayBufferView, offset: number): void {
  const bytes = bytesOf(view);
  try {
    for (let done = 0; done < bytes.length; )
      done += writeSync(descriptor, bytes, done, bytes.length - done, offset + done);
  } catch (error) {
    const cause = codeOf(error) ?? messageOf(error);
    throw new RunError(`Cannot write to the spool in ${folder} (${cause}). Free some space, or move it with --spool.`);
  }
}

/** A scratch file to which any thread can add. */
export interface GrowingFile extends ScratchFile {
  /** In shared memory: the bytes given out so far. */
  end: BigInt64Array;
}

export function growing(file: ScratchFile): GrowingFile {
  return { ...file, end: new BigInt64Array(new SharedArrayBuffer(8)) };
}

export function append(file: GrowingFile, view: ArrayBufferView): Extent {
  const offset = Number(Atomics.add(file.end, 0, BigInt(view.byteLength)));
  writeAt(file, view, offset);
  return { offset, bytes: view.byteLength };
}

/** Fills the view. */
export function readAt({ descriptor, folder }: ScratchFile, view: ArrayBufferView, offset: number): void {
  const bytes = bytesOf(view);
  for (let done = 0; done < bytes.length; ) {
    const read = readSync(descriptor, bytes, done, bytes.length - done, offset + done);
    if (read === 0) throw new RunError(`The spool in ${folder} is shorter than what was written to it.`);
    done += read;
  }
}

/** One thread's buffer for reading, reused so that memory stays flat. */
export class WordBuffer {
  private words = new Uint32Array(0);

  take(length: number): Uint32Array {
    if (length > this.words.length) this.words = new Uint32Array(Math.ceil(length * 1.25));
    return this.words.subarray(0, length);
  }
}
