// From a Kafka record to its fields: its format, its envelope, and the columns that stand for its key, time and headers.
import { isUtf8 } from 'node:buffer';
import { InputError, messageOf } from '../../errors.js';
import { mendEncoding } from '../bytes/encoding.js';
import { type Fields, isFields } from '../columns.js';
import type { MessageChunk, MessageDetails, RegisteredSchema } from '../formats/chunk.js';
import { FlatJson } from '../formats/flat-json.js';
import { parseJson } from '../formats/json-text.js';
import { shorten, Unreadable } from '../reject.js';
import { avroDecoder } from './avro.js';
import { payloadOf, unwrap } from './envelope.js';
import { describeBinary, describeFormat, isText } from './foreign-formats.js';
import { jsonSchemaConverter } from './json-schemas.js';
import { isoTime, wholeNumber } from './logical-types.js';
import { protobufDecoder } from './protobuf.js';

type Decode = (bytes: Buffer) => unknown;

export const NEEDS_REGISTRY = 'set kafka.schemaRegistry.url';
const MAX_SCHEMAS = 1000;

const DECODERS = new Map<string, (schema: RegisteredSchema) => Decode>([
  ['AVRO', avroDecoder],
  ['PROTOBUF', protobufDecoder],
  [
    'JSON',
    ({ text }) => {
      const convert = jsonSchemaConverter(JSON.parse(text));
      return (bytes) => convert(parseJson(bytes.toString()));
    },
  ],
]);

/** By the schema's digest. A string says why it cannot be used. */
const compiled = new Map<string, Decode | string>();

function compile(schema: RegisteredSchema): Decode | string {
  let decode = compiled.get(schema.digest);
  if (decode) return decode;
  try {
    decode = DECODERS.get(schema.type)?.(schema) ?? 'that is not read';
  } catch (error) {
    decode = `the schema cannot be used: ${shorten(messageOf(error), 120)}`;
  }
  if (compiled.size >= MAX_SCHEMAS) compiled.clear();
  compiled.set(schema.digest, decode);
  return decode;
}

/** As lines of a file are read. */
function textOf(bytes: Buffer): string {
  try {
    return mendEncoding(bytes, '', 1).toString();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new Unreadable('bad-text', 'the value is neither UTF-8 nor Windows-1252');
  }
}

/** What a key or a header holds, by the forms that Kafka's own serialisers write. */
function scalarOf(bytes: Buffer): unknown {
  if (isUtf8(bytes) && isText(bytes)) return bytes.toString();
  if (bytes.length === 8) return wholeNumber(bytes.readBigInt64BE());
  return bytes.length === 4 ? bytes.readInt32BE() : bytes.toString('hex');
}

function orUndefined(read: () => unknown): unknown {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}

export class MessageDecoder {
  /** Whether JSON is read straight from the chunk's bytes, so that its text may be lifted out first. */
  readonly isPlainJson: boolean;
  private readonly flat = new FlatJson();

  constructor(private readonly chunk: MessageChunk) {
    const { decoding, schemas, bytes } = chunk;
    this.isPlainJson =
      !decoding.lines && !Object.values(schemas).some(Boolean) && (!decoding.envelopes || isUtf8(bytes));
  }

  /** `json` is the value's text, where `isPlainJson`. Throws `Unreadable`. */
  read(record: number, bytes: () => Buffer, json: string | undefined): unknown {
    const { decoding, details } = this.chunk;
    const own = details.get(record);
    if (own?.refusal) throw new Unreadable(own.refusal.reason, own.refusal.message);
    let value: unknown;
    if (own?.schemaId !== undefined) value = this.framed(own.schemaId, bytes, json);
    else value = decoding.lines ? this.line(bytes()) : this.bare(bytes, json);
    if (decoding.envelopes) value = unwrap(value, decoding);
    if (!own?.metadata) return value;
    const fields = typeof value === 'string' ? { text: value } : value;
    return isFields(fields) ? Object.assign(fields, this.columnsOf(own.metadata)) : fields;
  }

  private bare(bytes: () => Buffer, json: string | undefined): unknown {
    try {
      return this.flat.parse(json ?? textOf(bytes()));
    } catch (error) {
      const format = this.chunk.isTopic && describeFormat(bytes());
      if (format) throw new Unreadable('unknown-format', format);
      // The message should quote the record as it was written.
      if (json !== undefined) parseJson(bytes().toString());
      throw error;
    }
  }

  private line(bytes: Buffer): unknown {
    const binary = describeBinary(bytes);
    if (binary) throw new Unreadable('unknown-format', binary);
    const text = textOf(bytes);
    // `publish` writes JSON whatever its files' format.
    const published = /^\{"(id|text)":"/.test(text) ? orUndefined(() => parseJson(text)) : undefined;
    return isFields(published) && typeof published.id === 'string' && typeof published.text === 'string'
      ? published
      : text;
  }

  private framed(id: string, bytes: () => Buffer, json?: string): unknown {
    const schema = this.chunk.schemas[id];
    const unknown = (why: string): Unreadable =>
      new Unreadable('unknown-format', `the value has schema id ${id}, ${why}`);
    if (schema === null) throw unknown('which the registry does not know');
    if (schema === undefined) {
      if (/^\s*\{\s*["}]/.test(json ?? bytes().toString('latin1', 0, 200)))
        return this.flat.parse(json ?? textOf(bytes()));
      throw unknown(`and is Avro or Protobuf; ${NEEDS_REGISTRY}`);
    }
    const decode = compile(schema);
    if (typeof decode === 'string') throw unknown(`of the type ${shorten(schema.type, 20)}, and ${decode}`);
    try {
      return decode(bytes());
    } catch (error) {
      if (error instanceof Unreadable) throw error;
      throw new Unreadable(
        'malformed',
        `the value does not fit schema id ${id} (${schema.type}): ${shorten(messageOf(error), 120)}`,
      );
    }
  }

  private columnsOf({ timestamp, key, headers }: NonNullable<MessageDetails['metadata']>): Fields {
    const fields: Fields = {};
    if (timestamp !== undefined) fields['kafka:timestamp'] = isoTime(timestamp);
    if (key) fields['kafka:key'] = this.keyOf(Buffer.from(key.bytes, 'latin1'), key.schemaId, key.start);
    for (const [name, bytes] of headers) fields[`kafka:header.${name}`] = scalarOf(Buffer.from(bytes, 'latin1'));
    return fields;
  }

  /** Other bytes may look like a frame, so one that does not decode is none. */
  private keyOf(bytes: Buffer, schemaId: string | undefined, start: number): unknown {
    let key =
      schemaId === undefined ? undefined : orUndefined(() => this.framed(schemaId, () => bytes.subarray(start)));
    key ??= /^[{"]/.test(bytes.toString('latin1', 0, 1)) ? orUndefined(() => parseJson(bytes.toString())) : undefined;
    key = payloadOf(key ?? scalarOf(bytes));
    if (!isFields(key) || this.chunk.decoding.columns.some((name) => name.startsWith('kafka:key.'))) return key;
    const parts = Object.values(key);
    return parts.length === 1 && typeof parts[0] !== 'object' ? parts[0] : JSON.stringify(key);
  }
}
