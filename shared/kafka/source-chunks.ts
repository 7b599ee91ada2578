// From the source topic's records to chunks that a thread can parse with no I/O: frames are cut off, and schemas fetched.
import type { KafkaOptions } from '../config/cluster.js';
import { plainName } from '../corpus/columns.js';
import { chunkOfMessages, type Decoding, type MessageChunk, type MessageDetails } from '../corpus/formats/chunk.js';
import { TOMBSTONE } from '../corpus/messages/envelope.js';
import { type InputOptions, splitList } from '../corpus/options.js';
import { Unreadable } from '../corpus/reject.js';
import type { Reading } from '../corpus/schema/reading.js';
import type { Retry } from './brokers.js';
import type { KafkaRecord } from './record-batch.js';
import { SchemaRegistry } from './schema-registry.js';

/** A frame is a magic byte and a schema's id: 0 and a number, or 1 and a GUID. */
const FRAME_BYTES = [5, 17];
const LONG_BYTES = 8;
const HEADER = 'kafka:header.';

/** The columns that the options or a reading ask for by name. */
export function namedColumns(options: InputOptions, reading?: Reading): string[] {
  const given = Object.entries(options).filter(([key]) => /(?<!exclude)Columns?$/.test(key));
  const read = [...Object.values(reading?.columns ?? {}), reading?.table.include ?? []];
  return [...new Set([...given.flatMap(([, list]) => splitList(list as string)), ...read.flat()])];
}

function idIn(frame: Buffer): string | undefined {
  if (!(frame.length >= FRAME_BYTES[frame[0]])) return undefined;
  if (frame[0] === 0) return String(frame.readInt32BE(1));
  return frame.toString('hex', 1, FRAME_BYTES[1]).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** A frame stands before the bytes, or since Confluent Platform 8 in a header. `start` is where `bytes` go on after it. */
function unframe(
  bytes: Buffer,
  header: Buffer | null | undefined,
): { schemaId?: string; bytes: Buffer; start: number } {
  const inHeader = header ? idIn(header) : undefined;
  if (header && inHeader)
    return { schemaId: inHeader, bytes: Buffer.concat([header, bytes]), start: FRAME_BYTES[header[0]] };
  const schemaId = bytes[0] === 0 ? idIn(bytes) : undefined;
  return { schemaId, bytes, start: schemaId === undefined ? 0 : FRAME_BYTES[0] };
}

function metadataReader(columns: string[]): ((record: KafkaRecord) => MessageDetails['metadata']) | undefined {
  const named = columns.map(plainName).filter((name) => name.startsWith('kafka:'));
  if (named.length === 0) return undefined;
  const [hasTime, hasKey] = ['kafka:timestamp', 'kafka:key'].map((part) => named.some((name) => name.startsWith(part)));
  return ({ timestamp, key, headers }) => {
    const framed = hasKey && key ? unframe(key, headers?.get('__key_schema_id')) : undefined;
    return {
      timestamp: hasTime && timestamp >= 0 ? timestamp : undefined,
      key: framed && { ...framed, bytes: framed.bytes.toString('latin1') },
      headers: [...(headers ?? [])].flatMap(([name, bytes]): [string, string][] =>
        bytes && named.includes(plainName(HEADER + name)) ? [[name, bytes.toString('latin1')]] : [],
      ),
    };
  };
}

/** The most bytes that the records' chunk takes. */
export function chunkBytes(records: KafkaRecord[]): number {
  return records.reduce(
    (sum, { value, headers }) => sum + (value?.length ?? 0) + (headers?.get('__value_schema_id')?.length ?? 0),
    0,
  );
}

export class SourceChunks {
  private readonly registry: SchemaRegistry | undefined;

  constructor(
    private readonly options: KafkaOptions,
    retry: Retry = (call) => call(),
  ) {
    this.registry = options.schemaRegistry && new SchemaRegistry(options.schemaRegistry, retry);
  }

  /** The values are copied into `memory`, if it is given. */
  async chunkOf(records: KafkaRecord[], decoding: Decoding, memory?: Uint8Array): Promise<MessageChunk> {
    const { topic, maxRecordBytes } = this.options;
    const details = new Map<number, MessageDetails>();
    const metadataOf = metadataReader(decoding.columns);
    const values = records.map((record, i) => {
      const { value, headers } = record;
      if (!value || value.length > maxRecordBytes) {
        const message = `the record has ${value?.length} bytes, and kafka.maxRecordBytes is ${maxRecordBytes}`;
        details.set(i, { refusal: value ? new Unreadable('too-large', message) : TOMBSTONE });
        return null;
      }
      const { schemaId, bytes, start } = unframe(value, headers?.get('__value_schema_id'));
      const metadata = metadataOf?.(record);
      if (schemaId !== undefined || metadata) details.set(i, { schemaId, metadata });
      return start > 0 ? bytes.subarray(start) : bytes;
    });
    // A long key's first bytes look like a frame. It is one only where the topic's keys have a schema.
    const longs = [...details.values()].flatMap(({ metadata }) =>
      metadata?.key?.bytes.length === LONG_BYTES ? [metadata.key] : [],
    );
    if (longs.some(({ schemaId }) => schemaId) && !(await this.registry?.hasSubject(`${topic}-key`)))
      for (const key of longs) key.schemaId = undefined;
    const schemas: MessageChunk['schemas'] = {};
    const ids = [...details.values()].flatMap(({ schemaId, metadata }) => [schemaId, metadata?.key?.schemaId]);
    for (const id of new Set(ids)) if (id !== undefined && this.registry) schemas[id] = await this.registry.schema(id);
    const offsets = records.map(({ offset }) => offset);
    return { ...chunkOfMessages(topic, values, offsets, memory), isTopic: true, decoding, details, schemas };
  }
}
