// Protobuf messages, as plain records.
import { createRequire } from 'node:module';
import type { Field, Namespace, Type } from 'protobufjs';
import type { Fields } from '../columns.js';
import type { RegisteredSchema } from '../formats/chunk.js';
import { textOfBytes } from './avro.js';
import { type Convert, isoTime, logicalType, unchanged, wholeNumber } from './logical-types.js';

type Protobuf = typeof import('protobufjs');

const KEEP_NAMES = { keepCase: true };

/** Imports that a registry knows by itself, and so never lists as references. */
const BUILT_IN: Record<string, string> = {
  'confluent/type/decimal.proto':
    'package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }',
  'google/type/date.proto': 'package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }',
  'google/type/timeofday.proto':
    'package google.type; message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }',
};

const WELL_KNOWN: Record<string, (message: Fields) => unknown> = {
  'google.protobuf.Timestamp': ({ seconds, nanos }) => isoTime(1000 * Number(seconds) + Number(nanos) / 1e6),
  'google.type.Date': ({ year, month, day }) =>
    year ? [year, month || 1, day || 1].map((part, i) => String(part).padStart(i ? 2 : 4, '0')).join('-') : null,
};

/** Connect's converter names a logical type in the field's options. */
function annotationOf({ parsedOptions, options }: Field): Convert | undefined {
  const name = /"((?:io\.debezium|org\.apache\.kafka\.connect\.data)\.[\w.]+)"/.exec(
    JSON.stringify([parsedOptions, options]),
  );
  return name?.[1].endsWith('Decimal') ? undefined : logicalType(name?.[1]);
}

function itemConverter(field: Field, protobuf: Protobuf, known: Map<Type, Convert>): Convert {
  const { resolvedType: type, long, bytes } = field.resolve();
  if (type instanceof protobuf.Enum) return (value) => type.valuesById[value as number] ?? value;
  if (type) return (value) => messageConverter(type as Type, protobuf, known)(value);
  if (long || /64$/.test(field.type)) return (value) => wholeNumber(BigInt(String(value)));
  return bytes ? (value) => textOfBytes(Buffer.from(value as Uint8Array)) : unchanged;
}

function messageConverter(type: Type, protobuf: Protobuf, known: Map<Type, Convert>): Convert {
  const made = known.get(type);
  if (made) return made;
  const parts = type.fieldsArray.map((field): [string, (message: Fields) => unknown] => {
    const [{ name, repeated, map }, item] = [field, itemConverter(field, protobuf, known)];
    const logical = annotationOf(field) ?? unchanged;
    const read = (message: Fields): unknown => {
      const value = message[name];
      if (map) return Object.fromEntries(Object.entries(value as Fields).map(([key, inner]) => [key, item(inner)]));
      if (repeated) return (value as unknown[]).map((each) => logical(item(each)));
      // A plain proto3 field that is not on the wire holds its default, such as 0. Any other is missing.
      return value == null || (field.hasPresence && !Object.hasOwn(message, name)) ? null : logical(item(value));
    };
    return [name, read];
  });
  const name = type.fullName.slice(1);
  const isWrapper = /^google\.protobuf\.[A-Z]\w+Value$/.test(name) && parts[0][0] === 'value';
  const convert =
    logicalType(name) ??
    ((value): unknown => {
      const record: Fields = {};
      for (const [field, read] of parts) record[field] = read(value as Fields);
      return isWrapper ? record.value : Object.hasOwn(WELL_KNOWN, name) ? WELL_KNOWN[name](record) : record;
    });
  known.set(type, convert);
  return convert;
}

/** The bytes begin with the message type's place in the schema: a count, then an index for each level of nesting. */
export function protobufDecoder({ text, references }: RegisteredSchema): (bytes: Buffer) => unknown {
  const protobuf: Protobuf = createRequire(import.meta.url)('protobufjs');
  const root = new protobuf.Root();
  const imports = [...references, { text }].flatMap(
    (file) => protobuf.parse(file.text, root, KEEP_NAMES).imports ?? [],
  );
  for (const path of new Set(imports)) {
    if (references.some(({ name }) => name === path)) continue;
    const common = protobuf.common.get(path)?.nested;
    if (common) root.addJSON(common);
    else if (Object.hasOwn(BUILT_IN, path)) protobuf.parse(`syntax = "proto3"; ${BUILT_IN[path]}`, root, KEEP_NAMES);
  }
  // Alone, since a reference may add messages to the same package.
  const own = protobuf.parse(text, KEEP_NAMES);
  const top = (own.package ? own.root.lookup(own.package) : own.root) as Namespace;
  const [types, known] = [new Map<string, Type>(), new Map<Type, Convert>()];
  const typeAt = (path: number[]): Type => {
    const inside = (outer: Namespace | undefined, index: number): Namespace | undefined =>
      outer?.nestedArray.filter((each) => each instanceof protobuf.Type)[index];
    const found = path.reduce(inside, top);
    if (!found) throw new Error(`the schema has no message number ${path.join('.')}`);
    return root.lookupType(found.fullName);
  };
  return (bytes) => {
    const reader = protobuf.Reader.create(bytes);
    const path: number[] = [];
    for (let left = reader.sint32(); left > 0; left--) path.push(reader.sint32());
    const type = types.get(String(path)) ?? typeAt(path.length > 0 ? path : [0]);
    types.set(String(path), type);
    return messageConverter(type, protobuf, known)(type.decode(reader));
  };
}
