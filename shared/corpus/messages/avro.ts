// Avro values, as plain records.
import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import type { Schema as AvroSchema, Type, types } from 'avsc';
import type { Fields } from '../columns.js';
import type { RegisteredSchema } from '../formats/chunk.js';
import { type Convert, eachItem, logicalType, unchanged, wholeNumber } from './logical-types.js';

const require = createRequire(import.meta.url);
/** Beside lengths, a value holds the numbers of enum symbols and union branches. */
const MOST_SYMBOLS = 2 ** 16;

export const textOfBytes: Convert = (value) =>
  value instanceof Uint8Array ? Buffer.from(value).toString(isUtf8(value) ? 'utf8' : 'base64') : value;

/** avsc forgets a schema's annotations, so the schema is walked beside its type. `named` has the records met so far. */
function converterOf(schema: unknown, type: Type, named: Map<string, Convert>): Convert {
  const { name = '', typeName } = type;
  if (Array.isArray(schema)) {
    const branches = (type as types.WrappedUnionType).types;
    const byName = new Map(branches.map((branch, i) => [branch.branchName, converterOf(schema[i], branch, named)]));
    return (value) => {
      const [[branch, inner] = []] = Object.entries(value ?? {});
      return byName.get(branch)?.(inner) ?? null;
    };
  }
  if (typeof schema === 'string' && name) return (value) => (named.get(name) as Convert)(value);
  const facts = (typeof schema === 'string' ? {} : schema) as Fields;
  if (typeof facts.type === 'object') return converterOf(facts.type, type, named);
  const scale = facts.scale ?? (facts['connect.parameters'] as Fields | undefined)?.scale;
  let convert = logicalType(facts.logicalType, scale) ?? logicalType(facts['connect.name'], scale);
  if (Array.isArray(facts.fields)) {
    const { fields } = type as types.RecordType;
    const parts = facts.fields.map(
      (field, i) => [fields[i].name, converterOf(field.type, fields[i].type, named)] as const,
    );
    convert ??= (value) => {
      const record: Fields = {};
      for (const [field, part] of parts) record[field] = part((value as Fields)[field]);
      return record;
    };
  } else if (typeName === 'array')
    convert = eachItem(converterOf(facts.items, (type as types.ArrayType).itemsType, named));
  else if (typeName === 'map') {
    const part = converterOf(facts.values, (type as types.MapType).valuesType as Type, named);
    convert = (value) => Object.fromEntries(Object.entries(value as Fields).map(([key, inner]) => [key, part(inner)]));
  } else if (name && facts.name === undefined) return convert ?? converterOf(name, type, named);
  convert ??= typeName === 'bytes' || typeName === 'fixed' ? textOfBytes : unchanged;
  if (name) named.set(name, convert);
  return convert;
}

export function avroDecoder({ text, references }: RegisteredSchema): (bytes: Buffer) => unknown {
  const avro: typeof import('avsc') = require('avsc');
  /** avsc believes any length, and would spend hours on one damaged count. */
  class CheckedTap extends require('avsc/lib/utils').Tap {
    readLong(): number {
      const length = super.readLong();
      if (!(Math.abs(length) <= this.buf.length + MOST_SYMBOLS && this.pos <= this.buf.length))
        throw new Error('it is cut short');
      return length;
    }
  }
  const unused = (): never => {
    throw new Error('Avro is only read.');
  };
  const exactLong = avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => wholeNumber(bytes.readBigInt64LE()),
    fromJSON: unchanged,
    isValid: () => true,
    ...{ toBuffer: unused, toJSON: unchanged, compare: unused },
  });
  const typeHook = (schema: unknown): Type | undefined =>
    schema === 'long' || (schema as Fields | null)?.type === 'long' ? (exactLong as Type) : undefined;
  const [options, named] = [{ registry: {}, wrapUnions: true, typeHook }, new Map<string, Convert>()];
  const compiled = [...references.map((reference) => reference.text), text].map((source) => {
    // A default is the reader's business, and some writers' defaults are not of their field's type.
    const schema = JSON.parse(source, (key, value) => (key === 'default' ? undefined : value));
    const type = avro.Type.forSchema(schema as AvroSchema, options);
    return { type: type as Type & { _read(tap: unknown): unknown }, convert: converterOf(schema, type, named) };
  });
  const { type, convert } = compiled[references.length];
  // Confluent's serialiser writes a value of bytes with no length.
  if (type.typeName === 'bytes') return convert;
  return (bytes) => {
    const tap = Reflect.construct(CheckedTap, [bytes]);
    const value = type._read(tap);
    if (tap.pos !== bytes.length) throw new Error(tap.pos < bytes.length ? 'bytes are left over' : 'it is cut short');
    return convert(value);
  };
}
