// The compression codecs of Kafka's record batches.
import { createRequire } from 'node:module';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { ByteReader } from '../corpus/bytes/byte-reader.js';
import { unlz4Whole } from '../corpus/bytes/lz4.js';
import { InputError } from '../errors.js';

type Decompress = (bytes: Buffer) => Promise<Uint8Array>;

/** A producer streams its records, so a frame does not say how long its content is. */
async function unzstdBatch(bytes: Buffer): Promise<Uint8Array> {
  const { unzstd } = await import('../corpus/bytes/zstd.js');
  const blocks: Uint8Array[] = [];
  for await (const block of unzstd(new ByteReader(Readable.from([bytes])), 'A batch in Kafka')) blocks.push(block);
  return Buffer.concat(blocks);
}

/** By the codec's number in a record batch's attributes. Each library loads when a batch first needs it. */
const CODECS: Record<number, Decompress> = {
  0: async (bytes) => bytes,
  1: promisify(gunzip),
  2: async (bytes) => createRequire(import.meta.url)('kafkajs-snappy')().decompress(bytes),
  3: async (bytes) => unlz4Whole(bytes),
  4: unzstdBatch,
};

export async function decompress(codec: number, bytes: Buffer): Promise<Buffer> {
  if (!CODECS[codec]) throw new InputError(`Kafka compression ${codec} is unknown: use gzip, snappy, lz4 or zstd.`);
  const plain = await CODECS[codec](bytes);
  return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
}
