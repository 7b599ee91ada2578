// Kafka's record batches (magic 2). kafkajs' own decoder lets aborted records through when transactions overlap, hides
// the range of a compacted batch and checks no CRC, and both its directions spend microseconds on each record.
import { InputError, RunError } from '../errors.js';
import { decompress } from './codecs.js';
import type { PartitionReply } from './fetch-reply.js';
import { crc32c, Scanner, writeUnsigned } from './wire.js';

/** Its buffers are views of the reply's memory. */
export interface KafkaRecord {
  offset: number;
  /** Milliseconds since 1970, or −1 for none. */
  timestamp: number;
  key: Buffer | null;
  value: Buffer | null;
  /** Of several with one name, the last. */
  headers?: Map<string, Buffer | null>;
}

export interface Message {
  key?: Uint8Array | null;
  value: Uint8Array;
  /** Default: now. */
  timestamp?: number;
  headers?: Map<string, Uint8Array | null>;
}

/** By these a broker knows a batch that it has stored already. */
export interface Sequence {
  producer: bigint;
  epoch: number;
  first: number;
}

const [CODEC_BITS, APPEND_TIME_BIT, TRANSACTIONAL_BIT, CONTROL_BIT] = [0x07, 0x08, 0x10, 0x20];
/** Where a record batch's fields lie. */
const AT = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastDelta: 23,
  firstTime: 27,
  lastTime: 35,
  producer: 43,
  epoch: 51,
  sequence: 53,
  count: 57,
  records: 61,
};
const NO_SEQUENCE: Sequence = { producer: -1n, epoch: -1, first: -1 };
/** The most that a record's framing takes. */
const FRAMING_BYTES = 32;
const HEADER_FRAMING_BYTES = 10;

function readHeaders(body: Scanner): KafkaRecord['headers'] {
  const count = body.varint();
  if (count <= 0) return undefined;
  const headers = new Map<string, Buffer | null>();
  for (let i = 0; i < count; i++) headers.set(String(body.take(body.varint())), body.take(body.varint()));
  return headers;
}

/** The committed records from `from` on, and the offset to fetch next. A last batch that was cut short is left. */
export async function readRecords(
  reply: PartitionReply,
  from: number,
): Promise<{ records: KafkaRecord[]; next: number }> {
  const records: KafkaRecord[] = [];
  const toAbort = reply.aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<number>();
  let next = from;
  for (let rest = reply.batches; rest.length > AT.magic; ) {
    const size = AT.leaderEpoch + rest.readInt32BE(AT.length);
    if (size > rest.length) break;
    const batch = rest.subarray(0, size);
    rest = rest.subarray(size);
    if (batch[AT.magic] !== 2)
      throw new InputError('The topic holds records from before Kafka 0.11. Copy them to a new one.');
    const first = Number(batch.readBigInt64BE(0));
    if (crc32c(batch.subarray(AT.attributes)) !== batch.readUInt32BE(AT.crc)) {
      throw new RunError(
        `Kafka's records at offset ${first} of partition ${reply.partition} are damaged (wrong CRC). Check the disk of that partition's leader.`,
      );
    }
    const last = first + batch.readInt32BE(AT.lastDelta);
    const attributes = batch.readInt16BE(AT.attributes);
    const producer = Number(batch.readBigInt64BE(AT.producer));
    next = Math.max(next, last + 1);
    while (toAbort.length > 0 && toAbort[toAbort.length - 1].firstOffset <= last) {
      aborting.add((toAbort.pop() as { producer: number }).producer);
    }
    // A marker ends its producer's transaction, whichever way.
    if (attributes & CONTROL_BIT) aborting.delete(producer);
    if (attributes & CONTROL_BIT || (attributes & TRANSACTIONAL_BIT && aborting.has(producer))) continue;
    const count = batch.readInt32BE(AT.count);
    if (count === 0) continue;
    const isAppendTime = (attributes & APPEND_TIME_BIT) !== 0;
    const time = Number(batch.readBigInt64BE(isAppendTime ? AT.lastTime : AT.firstTime));
    const body = new Scanner(await decompress(attributes & CODEC_BITS, batch.subarray(AT.records)));
    for (let i = 0; i < count; i++) {
      const end = body.varint() + body.at;
      body.at++;
      const timeDelta = body.varint();
      const offset = first + body.varint();
      const key = body.take(body.varint());
      const value = body.take(body.varint());
      const timestamp = isAppendTime ? time : time + timeDelta;
      if (offset >= from) records.push({ offset, timestamp, key, value, headers: readHeaders(body) });
      body.at = end;
    }
  }
  return { records, next };
}

/** With Kafka's framing of one record, at most. */
export function storedBytes({ key, value, headers }: Omit<Message, 'value'> & { value: Uint8Array | null }): number {
  let bytes = (key?.length ?? 0) + (value?.length ?? 0) + FRAMING_BYTES;
  for (const [name, held] of headers ?? [])
    bytes += Buffer.byteLength(name) + (held?.length ?? 0) + HEADER_FRAMING_BYTES;
  return bytes;
}

/** Of a varint that is not negative, which zigzag doubles. */
function sizeOf(value: number): number {
  return value < 64 ? 1 : 1 + sizeOf(value / 128);
}

const fieldSize = (field: Uint8Array | null | undefined): number => sizeOf(field?.length ?? 0) + (field?.length ?? 0);

/** A batch that has yet to be sealed. */
export function layRecords(messages: Message[]): Buffer {
  const bytes = Buffer.allocUnsafe(messages.reduce((sum, message) => sum + storedBytes(message), AT.records));
  const now = Date.now();
  const times = messages.map(({ timestamp }) => timestamp ?? now);
  const [firstTime, lastTime] = [Math.min, Math.max].map((pick) => times.reduce((a, b) => pick(a, b)));
  let at = AT.records;
  const put = (field: Uint8Array | null | undefined): void => {
    at = writeUnsigned(bytes, at, field ? 2 * field.length : 1);
    if (field) bytes.set(field, at);
    at += field?.length ?? 0;
  };
  for (const [i, { key, value, headers }] of messages.entries()) {
    const fields = headers ? [...headers].flatMap(([name, held]) => [Buffer.from(name), held]) : [];
    const [delta, count] = [times[i] - firstTime, fields.length / 2];
    const numbers = 1 + sizeOf(delta) + sizeOf(i) + sizeOf(count);
    const length = fields.reduce((sum, field) => sum + fieldSize(field), numbers + fieldSize(key) + fieldSize(value));
    at = writeUnsigned(bytes, at, 2 * length);
    bytes[at] = 0;
    at = writeUnsigned(bytes, writeUnsigned(bytes, at + 1, 2 * delta), 2 * i);
    put(key);
    put(value);
    at = writeUnsigned(bytes, at, 2 * count);
    for (const field of fields) put(field);
  }
  const batch = bytes.subarray(0, at).fill(0, 0, AT.records);
  batch.writeInt32BE(at - AT.leaderEpoch, AT.length);
  batch.writeInt32BE(-1, AT.leaderEpoch);
  batch[AT.magic] = 2;
  batch.writeInt32BE(messages.length - 1, AT.lastDelta);
  batch.writeBigInt64BE(BigInt(firstTime), AT.firstTime);
  batch.writeBigInt64BE(BigInt(lastTime), AT.lastTime);
  batch.writeInt32BE(messages.length, AT.count);
  return batch;
}

export function countRecords(batch: Buffer): number {
  return batch.readInt32BE(AT.count);
}

/** Writes the batch's sequence and checksum. */
export function sealRecords(batch: Buffer, sequence = NO_SEQUENCE): Buffer {
  batch.writeBigInt64BE(sequence.producer, AT.producer);
  batch.writeInt16BE(sequence.epoch, AT.epoch);
  batch.writeInt32BE(sequence.first, AT.sequence);
  batch.writeUInt32BE(crc32c(batch.subarray(AT.attributes)), AT.crc);
  return batch;
}
