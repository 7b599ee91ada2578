// The frames of zstd (RFC 8878), from a stream or from one buffer.
import { InputError } from '../../errors.js';
import { bufferOf } from '../../memory/buffers.js';
import { MAX_ZSTD_WINDOW } from '../limits.js';
import type { ByteReader } from './byte-reader.js';
import { BlockDecoder, MARGIN, MOST_BLOCK_BYTES } from './zstd-block.js';

const FRAME = 0xfd2fb528;
const isSkippable = (magic: number): boolean => magic >>> 4 === 0x184d2a5;
const LONGEST_HEADER = 18;
const CHECKSUM_BYTES = 4;

/** `head` starts with the frame's magic number. */
function readHeader(head: Buffer, name: string): { length: number; window: number; hasChecksum: boolean } {
  if (head.length < 6) throw new Error('unexpected end of file');
  if (head.readUInt32LE() !== FRAME) throw new Error('something else follows the last frame');
  const flags = head[4];
  const isOneSegment = (flags & 32) !== 0;
  const idStart = isOneSegment ? 5 : 6;
  const sizeStart = idStart + [0, 1, 2, 4][flags & 3];
  if (head.subarray(idStart, sizeStart).some(Boolean))
    throw new InputError(`${name} needs a zstd dictionary. Decompress it first, with zstd -D.`);
  const length = sizeStart + [Number(isOneSegment), 2, 4, 8][flags >> 6];
  const size =
    head.subarray(sizeStart, length).reduceRight((sum, byte) => sum * 256 + byte, 0) + (flags >> 6 === 1 ? 256 : 0);
  const window = isOneSegment ? size : 2 ** (10 + (head[5] >> 3)) * (1 + (head[5] & 7) / 8);
  return { length, window, hasChecksum: (flags & 4) !== 0 };
}

const contentBytes = (header: number): number => (((header >> 1) & 3) === 1 ? 1 : header >> 3);

/** The history starts small, since a short file may announce a long window. */
const FIRST_HISTORY_BYTES = 2 ** 20;

export async function* unzstd(input: ByteReader, name: string): AsyncGenerator<Uint8Array> {
  let history = new Uint8Array(FIRST_HISTORY_BYTES);
  for (let head = await input.peek(LONGEST_HEADER); head.length > 0; head = await input.peek(LONGEST_HEADER)) {
    if (head.length >= 8 && isSkippable(head.readUInt32LE())) {
      await input.discard(8 + head.readUInt32LE(4));
      continue;
    }
    const { length, window, hasChecksum } = readHeader(head, name);
    if (window > MAX_ZSTD_WINDOW)
      throw new InputError(`${name} has a zstd window of over ${MAX_ZSTD_WINDOW / 2 ** 30} GB. Decompress it first.`);
    await input.discard(length);
    // With a quarter to spare, moving the window down costs four copies of each byte.
    const fullSize = Math.ceil(1.25 * window) + FIRST_HISTORY_BYTES;
    const decoder = new BlockDecoder();
    for (let [at, header] = [0, 0]; (header & 1) === 0; ) {
      if (at + MOST_BLOCK_BYTES + MARGIN > history.length) {
        const kept = history.subarray(Math.max(0, at - window), at);
        if (history.length < fullSize) history = new Uint8Array(Math.min(fullSize, 16 * history.length));
        if (history.buffer === kept.buffer) history.copyWithin(0, kept.byteOffset, at);
        else history.set(kept);
        at = kept.length;
      }
      header = (await input.takeAll(3)).readUIntLE(0, 3);
      const end = decoder.decode(header, await input.takeAll(contentBytes(header)), history, at);
      yield history.slice(at, end);
      at = end;
    }
    if (hasChecksum) await input.takeAll(CHECKSUM_BYTES);
  }
}

/** Frames whose content is known to be `size` bytes. */
export function unzstdWhole(frames: Uint8Array, size: number, name: string): Uint8Array {
  const [bytes, out] = [bufferOf(frames), new Uint8Array(size + MARGIN)];
  let written = 0;
  for (let at = 0; at < bytes.length; ) {
    const { length, hasChecksum } = readHeader(bytes.subarray(at, at + LONGEST_HEADER), name);
    const decoder = new BlockDecoder();
    at += length;
    for (let header = 0; (header & 1) === 0; at += contentBytes(header)) {
      header = bytes.readUIntLE(at, 3);
      at += 3;
      if (at + contentBytes(header) > bytes.length) throw new Error('a zstd frame is cut short');
      written = decoder.decode(header, bytes.subarray(at, at + contentBytes(header)), out, written);
    }
    if (hasChecksum) at += CHECKSUM_BYTES;
  }
  return out.subarray(0, written);
}
