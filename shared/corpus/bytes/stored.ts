// A file's bytes, wherever they are kept: on disk, in a pipe, in a bucket or in an archive.
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { InputError } from '../../errors.js';
import { MAX_HELD_BYTES } from '../limits.js';
import type { ByteReader } from './byte-reader.js';
import { unreadableFile } from './unreadable-file.js';

/** Bytes `start` up to `end`, which lie within the file. */
export type ReadRange = (start: number, end: number) => Promise<Buffer>;

export interface Seekable {
  size: number;
  range: ReadRange;
}

export interface Stored {
  /** As messages and ids show it; `-` for standard input. */
  path: string;
  /** Undefined for a pipe, which can be read only once. */
  size?: number;
  open(): Readable | AsyncGenerator<Uint8Array>;
  range?: ReadRange;
  /** For a member of an archive: the archive's size, and all that has been decompressed from it. */
  archive?: { size: number; expanded: number };
}

export function nameOfFile({ path }: { path: string }): string {
  return path === '-' ? 'standard input' : path;
}

const LOCAL_BLOCK_BYTES = 2 ** 18;

/** With no size, a pipe. */
export function localFile(path: string, size?: number): Stored {
  const highWaterMark = Math.min(LOCAL_BLOCK_BYTES, (size ?? LOCAL_BLOCK_BYTES) + 1024);
  const range: ReadRange = async (start, end) => {
    const bytes = Buffer.allocUnsafeSlow(end - start);
    const handle = await open(path).catch((error) => Promise.reject(unreadableFile(path, error)));
    try {
      for (let filled = 0; filled < bytes.length; ) {
        const { bytesRead } = await handle.read(
          bytes,
          filled,
          Math.min(2 ** 30, bytes.length - filled),
          start + filled,
        );
        if (bytesRead === 0) throw new InputError(`${path} changed while it was read. Run again once it is written.`);
        filled += bytesRead;
      }
      return bytes;
    } finally {
      await handle.close();
    }
  };
  const stream = (): Readable => (path === '-' ? process.stdin : createReadStream(path, { highWaterMark }));
  return { path, size, open: stream, ...(size !== undefined && { range }) };
}

/** A small first block, since many readers want only a file's start. */
const FIRST_BLOCK_BYTES = 2 ** 17;

/** A stretch of a file in blocks. From the second on, `ahead` more are on their way. */
export async function* blocksOf(
  range: ReadRange,
  start: number,
  end: number,
  blockBytes: number,
  ahead = 1,
): AsyncGenerator<Uint8Array> {
  const coming: Promise<Buffer>[] = [];
  for (let at = start; at < end || coming.length > 0; ) {
    for (const wanted = at === start ? 0 : ahead; at < end && coming.length <= wanted; ) {
      const next = Math.min(end, at + (at === start ? Math.min(FIRST_BLOCK_BYTES, blockBytes) : blockBytes));
      const block = range(at, next);
      // It is awaited in its turn; a failure before then must not end the process.
      block.catch(() => undefined);
      coming.push(block);
      at = next;
    }
    yield await (coming.shift() as Promise<Buffer>);
  }
}

/** A format with its index at the end needs a whole file. One from a pipe, or compressed, is held in memory. */
export async function heldWhole(input: ByteReader, source: string, format: string): Promise<Seekable> {
  const all = await input.peek(MAX_HELD_BYTES + 1);
  if (all.length > MAX_HELD_BYTES)
    throw new InputError(`The ${format} in ${source} is over ${MAX_HELD_BYTES / 2 ** 30} GB. Give it as a plain file.`);
  return { size: all.length, range: async (start, end) => all.subarray(start, end) };
}

/** For the places that a file's own index names. */
export function checkedRange({ size, range }: Seekable): ReadRange {
  return async (start, end) => {
    if (!(start >= 0 && start <= end && end <= size)) throw new Error('it points outside itself');
    if (end - start > MAX_HELD_BYTES) throw new Error(`one part of it is over ${MAX_HELD_BYTES / 2 ** 30} GB`);
    return start === end ? Buffer.alloc(0) : range(start, end);
  };
}
