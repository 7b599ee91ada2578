// Decompression of input files, within the limits on expansion.
import { InputError } from '../../errors.js';
import { EXPANSION_CHECKED_FROM, MAX_EXPANSION } from '../limits.js';
import { ByteReader } from './byte-reader.js';
import { DECODERS, decodeOnThread } from './decoders.js';
import type { Stored } from './stored.js';
import { unlessDamaged } from './unreadable-file.js';

/** A smaller file does not repay a thread's start and the compiling of its decoder. */
const OWN_THREAD_BYTES = 16 * 2 ** 20;
const MAGIC_BYTES = 8;

export function checkExpansion(name: string, stored: number, expanded: number): void {
  if (expanded <= EXPANSION_CHECKED_FROM || expanded <= MAX_EXPANSION * stored) return;
  throw new InputError(
    `${name} expands over ${MAX_EXPANSION} times, as no real corpus does. If it is sound, decompress it first.`,
  );
}

/** A file gzipped twice is a common slip; more layers are not. */
const MAX_LAYERS = 2;

/** Undoes gzip, zstd, bzip2 and xz. `bytesRead` counts the bytes taken from the file. */
export async function decompress(
  raw: ByteReader,
  name: string,
  bytesRead: () => number,
  { archive, size: stored = 0 }: Pick<Stored, 'archive' | 'size'> = {},
): Promise<ByteReader> {
  async function* guarded(blocks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let size = 0;
    for await (const block of unlessDamaged(`decompress ${name}`, blocks)) {
      size += block.length;
      checkExpansion(name, bytesRead(), size);
      if (archive) {
        archive.expanded += block.length;
        checkExpansion(name, archive.size, archive.expanded);
      }
      yield block;
    }
  }
  let input = raw;
  for (let layer = 0; layer < MAX_LAYERS; layer++) {
    const magic = (await input.glance(MAGIC_BYTES)).toString('hex');
    const index = DECODERS.findIndex((decoder) => decoder.magic.test(magic));
    if (index < 0) break;
    const { hasThreads, load } = DECODERS[index];
    const isHere = hasThreads || stored < OWN_THREAD_BYTES;
    input = new ByteReader(guarded(isHere ? (await load())(input, name) : decodeOnThread(index, input, name)));
  }
  return input;
}
