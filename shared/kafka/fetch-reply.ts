// Decodes Kafka's Fetch reply (version 11) and its record batches (magic 2). kafkajs' own decoder lets aborted records
// through when transactions overlap, hides the range of a compacted batch, and spends microseconds on each offset.
import { InputError } from '../errors.js';
import { decompress } from './codecs.js';
import { errorOfCode } from './kafkajs.js';

export interface KafkaRecord {
  offset: number;
  /** A view of the reply's memory. */
  value: Buffer | null;
}

export interface PartitionReply {
  partition: number;
  outOfRange: boolean;
  /** The last stable offset: the end, for a reader of committed records. */
  end: number;
  aborted: { producer: number; firstOffset: number }[];
  batches: Buffer;
}

const OFFSET_OUT_OF_RANGE = 1;
const [CODEC_BITS, TRANSACTIONAL_BIT, CONTROL_BIT] = [0x07, 0x10, 0x20];
/** Where a record batch's fields lie. */
const AT = {
  length: 8,
  afterLength: 12,
  magic: 16,
  attributes: 21,
  lastDelta: 23,
  producer: 43,
  count: 57,
  records: 61,
};

class Scanner {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  int(size: 2 | 4): number {
    this.at += size;
    return this.bytes.readIntBE(this.at - size, size);
  }

  long(): number {
    this.at += 8;
    return Number(this.bytes.readBigInt64BE(this.at - 8));
  }

  /** Zigzag, in groups of seven bits. */
  varint(): number {
    let [value, scale, byte] = [0, 1, 0];
    do {
      byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      scale *= 128;
    } while (byte & 0x80);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** A length of −1 stands for null. */
  take(length: number): Buffer | null {
    if (length < 0) return null;
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  list<Item>(read: () => Item): Item[] {
    return Array.from({ length: Math.max(0, this.int(4)) }, read);
  }
}

export function decodeFetchReply(bytes: Buffer): { clientSideThrottleTime: number; partitions: PartitionReply[] } {
  const reply = new Scanner(bytes);
  const [clientSideThrottleTime, code, _session] = [reply.int(4), reply.int(2), reply.int(4)];
  if (code !== 0) throw errorOfCode(code);
  const readPartition = (): PartitionReply => {
    const [partition, code] = [reply.int(4), reply.int(2)];
    if (code !== 0 && code !== OFFSET_OUT_OF_RANGE) throw errorOfCode(code);
    const [_highWatermark, end, _start] = [reply.long(), reply.long(), reply.long()];
    const aborted = reply.list(() => ({ producer: reply.long(), firstOffset: reply.long() }));
    const _preferredReplica = reply.int(4);
    return { partition, outOfRange: code !== 0, end, aborted, batches: reply.take(reply.int(4)) ?? Buffer.alloc(0) };
  };
  const topics = reply.list(() => {
    reply.take(reply.int(2));
    return reply.list(readPartition);
  });
  return { clientSideThrottleTime, partitions: topics.flat() };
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
    const size = AT.afterLength + rest.readInt32BE(AT.length);
    if (size > rest.length) break;
    const batch = rest.subarray(0, size);
    rest = rest.subarray(size);
    if (batch[AT.magic] !== 2)
      throw new InputError('The topic holds records from before Kafka 0.11. Copy them to a new one.');
    const first = Number(batch.readBigInt64BE(0));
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
    const body = new Scanner(await decompress(attributes & CODEC_BITS, batch.subarray(AT.records)));
    for (let i = 0; i < count; i++) {
      const end = body.varint() + body.at;
      const [_attributes, _timeDelta, offset] = [body.at++, body.varint(), first + body.varint()];
      const [_key, value] = [body.take(body.varint()), body.take(body.varint())];
      if (offset >= from) records.push({ offset, value });
      body.at = end;
    }
  }
  return { records, next };
}
