// One LZ4 frame of known size. The library's own walk of a frame misplaces the checksums of blocks, which Polars writes.
import { createRequire } from 'node:module';

const MAGIC = 0x184d2204;
const [HAS_DICTIONARY, HAS_SIZE, HAS_BLOCK_CHECKSUMS] = [1, 8, 16];
const IS_STORED = 2 ** 31;

type DecodeBlock = (from: Uint8Array, to: Uint8Array, start: number, length: number, at: number) => number;

let decodeBlock: DecodeBlock | undefined;

export function unlz4Whole(frame: Buffer, size: number): Uint8Array {
  decodeBlock ??= createRequire(import.meta.url)('lz4js').decompressBlock as DecodeBlock;
  const [out, flags] = [new Uint8Array(size), frame[4]];
  if (frame.readUInt32LE() !== MAGIC || flags & HAS_DICTIONARY) throw new Error('an LZ4 frame is not valid');
  let written = 0;
  for (let at = flags & HAS_SIZE ? 15 : 7, word = frame.readUInt32LE(at); word > 0; word = frame.readUInt32LE(at)) {
    const [start, length] = [at + 4, word % IS_STORED];
    if (start + length > frame.length) throw new Error('an LZ4 frame is cut short');
    if (word >= IS_STORED) out.set(frame.subarray(start, start + length), written);
    written = word >= IS_STORED ? written + length : decodeBlock(frame, out, start, length, written);
    if (!(written <= size)) throw new Error('an LZ4 frame is longer than it says');
    at = start + length + (flags & HAS_BLOCK_CHECKSUMS ? 4 : 0);
  }
  return out.subarray(0, written);
}
