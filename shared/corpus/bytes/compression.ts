// Decompression of input files, within the limits on expansion.
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError, messageOf } from '../../errors.js';
import { MAX_EXPANSION, MAX_ZSTD_WINDOW } from '../limits.js';
import { ByteReader, startsWith } from './byte-reader.js';

function gunzip(input: ByteReader): AsyncIterable<Uint8Array> {
  // A failure on either side reaches the reader through the last stream.
  const blocks = Readable.from(input.blocks(), { objectMode: false });
  return pipeline(blocks, createGunzip({ chunkSize: 2 ** 18 }), () => undefined);
}

const ZSTD_FRAME = 0xfd2fb528;
const isSkippableFrame = (magic: number): boolean => magic >>> 4 === 0x184d2a5;

/**
 * Walks the frames of RFC 8878 and hands the decoder one block at a time. So a window is checked before it is
 * allocated, and no call yields more than 128 kB.
 */
async function* unzstd(input: ByteReader): AsyncGenerator<Uint8Array> {
  const { Decompress } = await import('fzstd');
  const take = async (length: number): Promise<Buffer> => {
    const bytes = await input.take(length);
    if (bytes.length < length) throw new Error('unexpected end of file');
    return bytes;
  };
  while ((await input.peek(1)).length > 0) {
    const start = await take(4);
    if (isSkippableFrame(start.readUInt32LE())) {
      for (let left = (await take(4)).readUInt32LE(); left > 0; ) left -= (await take(Math.min(left, 2 ** 20))).length;
      continue;
    }
    if (start.readUInt32LE() !== ZSTD_FRAME) throw new Error('something else follows the last frame');
    const [flags] = await take(1);
    const isOneSegment = (flags & 32) !== 0;
    if (flags & 3) throw new Error('it needs a zstd dictionary');
    const header = await take((isOneSegment ? 0 : 1) + [Number(isOneSegment), 2, 4, 8][flags >> 6]);
    const window = isOneSegment
      ? header.reduceRight((size, byte) => size * 256 + byte, 0)
      : 2 ** (10 + (header[0] >> 3));
    if (window > MAX_ZSTD_WINDOW) throw new Error(`its zstd window is over ${MAX_ZSTD_WINDOW / 2 ** 20} MB`);
    const output: Uint8Array[] = [];
    const decoder = new Decompress((block) => output.push(block));
    let parts = [start, Buffer.of(flags), header];
    for (let isLast = false; !isLast; parts = []) {
      const blockHeader = await take(3);
      const word = blockHeader.readUIntLE(0, 3);
      isLast = (word & 1) !== 0;
      const size = ((word >> 1) & 3) === 1 ? 1 : word >> 3;
      decoder.push(Buffer.concat([...parts, blockHeader, await take(size + (isLast && flags & 4 ? 4 : 0))]), isLast);
      yield* output.splice(0);
    }
  }
}

/** Small files may expand as they like. */
const EXPANSION_CHECKED_FROM = 64 * 2 ** 20;
/** A file gzipped twice is a common slip; more layers are not. */
const MAX_LAYERS = 2;

/** Undoes gzip and zstd, known by their first bytes. `bytesRead` counts the bytes taken from the file. */
export async function decompress(raw: ByteReader, name: string, bytesRead: () => number): Promise<ByteReader> {
  async function* guarded(blocks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let size = 0;
    try {
      for await (const block of blocks) {
        size += block.length;
        if (size > EXPANSION_CHECKED_FROM && size > MAX_EXPANSION * bytesRead()) {
          throw new InputError(
            `${name} expands over ${MAX_EXPANSION} times, as no real corpus does. If it is sound, decompress it first.`,
          );
        }
        yield block;
      }
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(
        `Cannot decompress ${name}: ${messageOf(error)}. If it is cut short or damaged, copy it again.`,
      );
    }
  }
  let input = raw;
  for (let layer = 0; layer < MAX_LAYERS; layer++) {
    const head = await input.glance(4);
    const magic = head.length === 4 ? head.readUInt32LE() : 0;
    if (startsWith(head, '\x1f\x8b')) input = new ByteReader(guarded(gunzip(input)));
    else if (magic === ZSTD_FRAME || isSkippableFrame(magic)) input = new ByteReader(guarded(unzstd(input)));
  }
  return input;
}
