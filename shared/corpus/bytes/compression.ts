// Decompression of input files, within the limits on expansion.
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError } from '../../errors.js';
import { EXPANSION_CHECKED_FROM, MAX_EXPANSION } from '../limits.js';
import { ByteReader } from './byte-reader.js';
import type { Stored } from './stored.js';
import { unlessDamaged } from './unreadable-file.js';

type Decoder = (input: ByteReader, name: string) => AsyncIterable<Uint8Array>;

function gunzip(input: ByteReader): AsyncIterable<Uint8Array> {
  // A failure on either side reaches the reader through the last stream.
  const blocks = Readable.from(input.blocks(), { objectMode: false });
  return pipeline(blocks, createGunzip({ chunkSize: 2 ** 18 }), () => undefined);
}

/** By their first bytes, in hexadecimal. Each is loaded on first use. */
const DECODERS: [RegExp, () => Promise<Decoder>][] = [
  [/^1f8b/, async () => gunzip],
  [/^(?:28b52ffd|5.2a4d18)/, async () => (await import('./zstd.js')).unzstd],
  [/^425a683[1-9](?:314159|177245)/, async () => (await import('./bzip2.js')).bunzip2],
  [/^fd377a585a00/, async () => (await import('./xz.js')).unxz],
];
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
  archive?: Stored['archive'],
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
    const decoder = await DECODERS.find(([pattern]) => pattern.test(magic))?.[1]();
    if (decoder) input = new ByteReader(guarded(decoder(input, name)));
  }
  return input;
}
