// Opens a stored file, decompressed, for as long as a reader needs it.
import { ReadStream, read as readFile } from 'node:fs';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { InputError, RunError } from '../../errors.js';
import { CHUNK_BYTES } from '../limits.js';
import { ByteReader, type ReadAt } from './byte-reader.js';
import { decompress } from './compression.js';
import { nameOfFile, type Seekable, type Stored } from './stored.js';
import { unreadableFile } from './unreadable-file.js';

const readBytes = promisify(readFile);

/** Runs `read`, and closes the file however that ends. `read` also gets the file by range, if it is plain and has them. */
export async function* withBytes<Item>(
  file: Stored,
  counter: { bytesRead: number },
  read: (input: ByteReader, seekable: Seekable | undefined) => AsyncIterable<Item>,
  isLive = false,
): AsyncGenerator<Item> {
  const [stream, { size, range }] = [file.open(), file];
  let own = 0;
  const count = (bytes: number): void => {
    const fresh = Math.min(bytes, (size ?? Infinity) - own);
    own += fresh;
    counter.bytesRead += fresh;
  };
  let taken = 0;
  async function* blocks(): AsyncGenerator<Uint8Array> {
    try {
      for await (const block of stream) {
        taken += block.length;
        count(block.length);
        yield block;
      }
    } catch (error) {
      throw error instanceof InputError || error instanceof RunError ? error : unreadableFile(nameOfFile(file), error);
    }
  }
  const readAt: ReadAt = async (into, position) => {
    let filled = 0;
    try {
      for (let got = 1; got > 0 && filled < into.length; filled += got) {
        const { fd } = stream as unknown as { fd: number };
        got = (await readBytes(fd, into, filled, into.length - filled, position + filled)).bytesRead;
      }
    } catch (error) {
      throw unreadableFile(nameOfFile(file), error);
    }
    count(Math.max(0, position + filled - own));
    return into.subarray(0, filled);
  };
  try {
    const raw = new ByteReader(blocks(), isLive);
    // The stream closes its file at the end, which a look at the head of a file this long does not reach.
    if (stream instanceof ReadStream && (size ?? 0) > 2 * CHUNK_BYTES) raw.file = { read: readAt, position: 0 };
    const input = await decompress(raw, nameOfFile(file), () => Math.max(taken, 1), file);
    const seekable = range && {
      size: size ?? 0,
      range: (start: number, end: number): Promise<Buffer> => {
        count(end - start);
        return range(start, end);
      },
    };
    yield* read(input, input === raw ? seekable : undefined);
  } finally {
    if (stream instanceof Readable) stream.destroy();
    else await stream.return(undefined);
    count((size ?? own) - own);
  }
}

/** Up to `length` bytes from a file's start, decompressed. */
export async function startOf(file: Stored, length: number): Promise<Buffer> {
  const starts = withBytes(file, { bytesRead: 0 }, async function* (input) {
    yield await input.peek(length);
  });
  for await (const start of starts) return start;
  return Buffer.alloc(0);
}
