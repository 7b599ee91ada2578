// An Arrow schema, from its flatbuffer: each field's type and the buffers that it takes.
import { Date as DateType } from 'apache-arrow/fb/date';
import { Decimal } from 'apache-arrow/fb/decimal';
import type { Field as FieldTable } from 'apache-arrow/fb/field';
import { FixedSizeBinary } from 'apache-arrow/fb/fixed-size-binary';
import { FixedSizeList } from 'apache-arrow/fb/fixed-size-list';
import { FloatingPoint } from 'apache-arrow/fb/floating-point';
import { Int } from 'apache-arrow/fb/int';
import type { Schema } from 'apache-arrow/fb/schema';
import { Time } from 'apache-arrow/fb/time';
import { Timestamp } from 'apache-arrow/fb/timestamp';
import { Type } from 'apache-arrow/fb/type';
import { Union } from 'apache-arrow/fb/union';
import { InputError } from '../../errors.js';
import { MAX_COLUMNS, MAX_NESTING } from '../limits.js';
import { PANDAS_KEY, periodsOf } from './periods.js';
import { checkWidth, repeatedName } from './selection.js';

export interface Field {
  name: string;
  type: Type;
  children: Field[];
  /** Bytes in a value or an offset, or items in a list of fixed size. */
  width: number;
  isUnsigned?: boolean;
  /** A decimal's places, or a time's ticks in a millisecond. */
  scale?: number;
  /** A union's type code for each child. */
  codes?: number[];
  isDense?: boolean;
  /** Of a column of pandas' periods. */
  frequency?: string;
  /** The field then holds whole numbers, which index this dictionary. */
  dictionary?: { id: bigint; values: Field };
}

const TICKS = [1e-3, 1, 1e3, 1e6];
const LARGE = [Type.LargeBinary, Type.LargeUtf8, Type.LargeList, Type.LargeListView];

function typeOf(field: FieldTable): Partial<Field> {
  const type = field.typeType();
  if (type === Type.Int) return intOf(field.type(new Int()));
  if (type === Type.FloatingPoint) return { width: 2 << field.type(new FloatingPoint()).precision() };
  if (type === Type.Time) return { type: Type.Int, width: field.type(new Time()).bitWidth() / 8 };
  if (type === Type.Duration) return { type: Type.Int, width: 8 };
  if (type === Type.Timestamp) return { width: 8, scale: TICKS[field.type(new Timestamp()).unit()] };
  if (type === Type.Date) return { width: field.type(new DateType()).unit() === 0 ? 4 : 8 };
  if (type === Type.FixedSizeBinary) return { width: field.type(new FixedSizeBinary()).byteWidth() };
  if (type === Type.FixedSizeList) return { width: field.type(new FixedSizeList()).listSize() };
  if (type === Type.Decimal) {
    const decimal: Decimal = field.type(new Decimal());
    return { width: decimal.bitWidth() / 8, scale: decimal.scale() };
  }
  if (type === Type.Union) {
    const union: Union = field.type(new Union());
    const codeOf = (_: unknown, i: number): number => (union.typeIdsLength() > 0 ? (union.typeIds(i) ?? i) : i);
    return {
      isDense: union.mode() === 1,
      codes: Array.from({ length: Math.min(128, field.childrenLength()) }, codeOf),
    };
  }
  return { width: LARGE.includes(type) ? 8 : 4 };
}

function intOf(int: Int | null): Partial<Field> {
  return { type: Type.Int, width: (int?.bitWidth() ?? 32) / 8, isUnsigned: int ? !int.isSigned() : false };
}

export function fieldsOf(schema: Schema | null, source: string): Field[] {
  if (!schema) throw new Error('it has no schema');
  if (schema.endianness() !== 0)
    throw new InputError(`${source} is big-endian Arrow, which is not read. Read it and write it again with pyarrow.`);
  let count = 0;
  const convert = (table: FieldTable | null, depth: number): Field => {
    if (!table || depth > MAX_NESTING || ++count > 10 * MAX_COLUMNS)
      throw new Error('its schema is too deep or too large');
    const children: Field[] = [];
    for (let i = 0; i < table.childrenLength(); i++) children.push(convert(table.children(i), depth + 1));
    const field = { name: table.name() ?? '', type: table.typeType(), children, width: 0, ...typeOf(table) };
    if (!(field.type > Type.NONE && field.type <= Type.LargeListView))
      throw new InputError(`${source} has Arrow's type number ${field.type}, which is not read. Write it as Parquet.`);
    const coding = table.dictionary();
    if (!coding) return field;
    return { ...field, children: [], ...intOf(coding.indexType()), dictionary: { id: coding.id(), values: field } };
  };
  checkWidth(schema.fieldsLength(), source);
  const periods = periodsOf(metadataOf(schema, PANDAS_KEY));
  const fields = Array.from({ length: schema.fieldsLength() }, (_, i) => convert(schema.fields(i), 0));
  return fields.map((field) => ({ ...field, frequency: periods.get(field.name) }));
}

function metadataOf(schema: Schema, key: string): string | null | undefined {
  const length = Math.min(MAX_COLUMNS, schema.customMetadataLength());
  return Array.from({ length }, (_, i) => schema.customMetadata(i))
    .find((entry) => entry?.key() === key)
    ?.value();
}

/** Why a column cannot be read, if it cannot. */
export function faultOf({ type, children, dictionary }: Field): string | undefined {
  if (dictionary) return faultOf(dictionary.values);
  if (type === Type.Interval) return "has Arrow's type Interval, which is not read";
  if (type === Type.Struct_ && repeatedName(children.map(({ name }) => name)) !== undefined)
    return 'has two fields of one name';
  return children.map(faultOf).find(Boolean);
}

/** Before version 5 of the format, a union had a bitmap of nulls. Views have further buffers, which each batch counts. */
export function bufferCount({ type, isDense }: Field, hasUnionBitmap: boolean): number {
  if (type === Type.Null || type === Type.RunEndEncoded) return 0;
  if (type === Type.Union) return Number(hasUnionBitmap) + (isDense ? 2 : 1);
  if (type === Type.Struct_ || type === Type.FixedSizeList) return 1;
  return [Type.Binary, Type.Utf8, Type.LargeBinary, Type.LargeUtf8, Type.ListView, Type.LargeListView].includes(type)
    ? 3
    : 2;
}
