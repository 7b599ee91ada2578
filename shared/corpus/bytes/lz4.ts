// LZ4 frames. The library's own walk misplaces the checksums of blocks, which Polars writes, and ends at the first frame.
import { createRequire } from 'node:module';

const MAGIC = 0x184d2204;
const [HAS_DICTIONARY, HAS_CHECKSUM, HAS_SIZE, HAS_BLOCK_CHECKSUMS] = [1, 4, 8, 16];
const IS_STORED = 2 ** 31;
/** A byte of a block adds at most this much to the length of a match. */
const MOST_EXPANSION = 255;

type DecodeBlock = (from: Uint8Array, to: Uint8Array, start: number, length: number, at: number) => number;

let decodeBlock: DecodeBlock | undefined;

/** `most` bounds the block's content. */
function* blocksOf(frames: Buffer): Generator<{ start: number; length: number; isStored: boolean; most: number }> {
  let at = 0;
  do {
    const [flags, blockBytes] = [frames[at + 4], 4 ** (4 + ((frames[at + 5] >> 4) & 7))];
    if (frames.readUInt32LE(at) !== MAGIC || flags & HAS_DICTIONARY) throw new Error('an LZ4 frame is not valid');
    at += flags & HAS_SIZE ? 15 : 7;
    for (let word = frames.readUInt32LE(at); word > 0; word = frames.readUInt32LE(at)) {
      const [start, length, isStored] = [at + 4, word % IS_STORED, word >= IS_STORED];
      if (start + length > frames.length) throw new Error('an LZ4 frame is cut short');
      yield { start, length, isStored, most: isStored ? length : Math.min(blockBytes, MOST_EXPANSION * length) };
      at = start + length + (flags & HAS_BLOCK_CHECKSUMS ? 4 : 0);
    }
    at += flags & HAS_CHECKSUM ? 8 : 4;
    // Arrow may pad a buffer with zeros.
  } while (frames[at]);
}

/** `size` is that of the content, where it is known. */
export function unlz4Whole(frames: Buffer, size?: number): Uint8Array {
  decodeBlock ??= createRequire(import.meta.url)('lz4js').decompressBlock as DecodeBlock;
  const blocks = [...blocksOf(frames)];
  const out = new Uint8Array(size ?? blocks.reduce((sum, { most }) => sum + most, 0));
  let written = 0;
  for (const { start, length, isStored } of blocks) {
    if (isStored) out.set(frames.subarray(start, start + length), written);
    written = isStored ? written + length : decodeBlock(frames, out, start, length, written);
    if (!(written <= out.length)) throw new Error('an LZ4 frame is longer than it says');
  }
  return out.subarray(0, written);
}
