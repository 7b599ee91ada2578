// The checksum of Kafka's record batches.
import { kernelFamily } from '../load.js';

const CASTAGNOLI = 0x82f63b78;
/** Table t holds the checksum of a byte that t zero bytes follow. */
const TABLES = new Int32Array(8 * 256);
for (let i = 0; i < TABLES.length; i++) {
  let crc = i < 256 ? i : TABLES[i - 256];
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ CASTAGNOLI : crc >>> 1;
  TABLES[i] = crc;
}

/** CRC-32C, eight bytes at a time (Kounavis & Berry 2005). Node has only the other CRC-32. */
function crc32c(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let [crc, at] = [-1, 0];
  for (const end = bytes.length - 7; at < end; at += 8) {
    const low = crc ^ view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    crc =
      TABLES[0x700 | (low & 0xff)] ^
      TABLES[0x600 | ((low >>> 8) & 0xff)] ^
      TABLES[0x500 | ((low >>> 16) & 0xff)] ^
      TABLES[0x400 | (low >>> 24)] ^
      TABLES[0x300 | (high & 0xff)] ^
      TABLES[0x200 | ((high >>> 8) & 0xff)] ^
      TABLES[0x100 | ((high >>> 16) & 0xff)] ^
      TABLES[high >>> 24];
  }
  for (; at < bytes.length; at++) crc = TABLES[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

export const checksumKernels = kernelFamily('checksum', { crc32c });
