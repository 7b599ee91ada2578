// The compression codecs of Kafka's record batches.
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { InputError } from '../errors.js';

type Decompress = (bytes: Buffer) => Promise<Uint8Array>;

/** By the codec's number in a record batch's attributes. Each library loads when a batch first needs it. */
const CODECS: Record<number, Decompress> = {
  0: async (bytes) => bytes,
  1: promisify(gunzip),
  2: async (bytes) => createRequire(import.meta.url)('kafkajs-snappy')().decompress(bytes),
  3: async (bytes) => (await import('lz4js')).default.decompress(bytes),
  4: async (bytes) => (await import('fzstd')).decompress(bytes),
};

export async function decompress(codec: number, bytes: Buffer): Promise<Buffer> {
  if (!CODECS[codec]) throw new InputError(`Kafka compression ${codec} is unknown: use gzip, snappy, lz4 or zstd.`);
  const plain = await CODECS[codec](bytes);
  return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
}
