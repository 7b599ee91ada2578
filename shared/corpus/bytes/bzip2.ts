// bzip2, a block at a time. The library's own stream decodes all that it is given at once, without bound.
import { createRequire } from 'node:module';
import type { ByteReader } from './byte-reader.js';

/** Reads a number of bits, or with null passes to the next whole byte. */
type Bits = (count: number | null) => number;

interface Bzip2 {
  /** The stream's block size, in units of 100 kB. */
  header(bits: Bits): number;
  /** The stream's checksum so far, or null at its end. */
  decompress(
    bits: Bits,
    write: (byte: number) => void,
    room: Int32Array,
    size: number,
    checksum: number,
  ): number | null;
}

const UNIT = 100_000;
/** A block holds up to 900,000 codes of up to 20 bits. */
const LONGEST_BLOCK = 2_400_000;

export async function* bunzip2(input: ByteReader): AsyncGenerator<Uint8Array> {
  const bzip2: Bzip2 = createRequire(import.meta.url)('unbzip2-stream/lib/bzip2.js');
  const room = new Int32Array(9 * UNIT);
  let bytes = await input.peek(LONGEST_BLOCK);
  let position = 0;
  const bits: Bits = (count) => {
    let value = 0;
    for (let left = count ?? -position & 7; left > 0; ) {
      if (position >> 3 >= bytes.length) throw new RangeError('unexpected end of file');
      const taken = Math.min(left, 8 - (position & 7));
      value = (value << taken) | ((bytes[position >> 3] >> (8 - (position & 7) - taken)) & ((1 << taken) - 1));
      position += taken;
      left -= taken;
    }
    return value;
  };
  let [out, written] = [Buffer.allocUnsafeSlow(10 * UNIT), 0];
  const write = (byte: number): void => {
    if (written === out.length) out = Buffer.concat([out], 2 * written) as typeof out;
    out[written++] = byte;
  };
  for (let [size, checksum]: [number, number | null] = [0, null]; bytes.length > 0 || checksum !== null; ) {
    try {
      if (checksum === null) [size, checksum] = [UNIT * bzip2.header(bits), 0];
      checksum = bzip2.decompress(bits, write, room, size, checksum);
    } catch (error) {
      throw error instanceof RangeError ? error : new Error('a bzip2 block is not valid');
    }
    yield new Uint8Array(out.subarray(0, written));
    input.skip(position >> 3);
    [position, written] = [position & 7, 0];
    bytes = await input.peek(LONGEST_BLOCK);
  }
}
