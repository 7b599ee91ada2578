// Opens a stored file, decompressed, for as long as a reader needs it.
import { Readable } from 'node:stream';
import { InputError, RunError } from '../../errors.js';
import { ByteReader } from './byte-reader.js';
import { decompress } from './compression.js';
import { nameOfFile, type Seekable, type Stored } from './stored.js';
import { unreadableFile } from './unreadable-file.js';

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
  try {
    const raw = new ByteReader(blocks(), isLive);
    const input = await decompress(raw, nameOfFile(file), () => Math.max(taken, 1), file.archive);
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
