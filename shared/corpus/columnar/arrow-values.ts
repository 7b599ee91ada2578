// The values of an Arrow array, from its buffers, by the Arrow columnar format. The JavaScript library misreads several
// types and checks no offset; here every read is within its buffer or fails.
import { Type } from 'apache-arrow/fb/type';
import type { Field } from './arrow-schema.js';

export interface ArrowArray {
  field: Field;
  length: number;
  nulls: number;
  buffers: Buffer[];
  children: ArrowArray[];
}

export type ValueAt = (index: number) => unknown;

export interface Surroundings {
  dictionary(id: bigint): ValueAt;
  /** Told of each item of a list and each byte of a text, since views and runs can repeat them without bound. */
  spend(bytes: number): void;
}

const DAY = 86_400_000;
/** A view holds this many bytes itself. */
const INLINE_BYTES = 12;

function check(holds: boolean): asserts holds {
  if (!holds) throw new Error('an array points outside itself');
}

function integersOf(bytes: Buffer, width: number, isUnsigned = false): (index: number) => number | bigint {
  if (width === 8) return (i) => (isUnsigned ? bytes.readBigUInt64LE(8 * i) : bytes.readBigInt64LE(8 * i));
  return (i) => (isUnsigned ? bytes.readUIntLE(width * i, width) : bytes.readIntLE(width * i, width));
}

function halfOf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

function decimalOf(bytes: Buffer, start: number, width: number, scale: number): number {
  let value = BigInt(bytes.readInt32LE(start + width - 4));
  for (let at = start + width - 8; at >= start; at -= 4) value = (value << 32n) + BigInt(bytes.readUInt32LE(at));
  return Number(`${value}e${-scale}`);
}

function nestedOf(array: ArrowArray, around: Surroundings, offsetAt: (index: number) => number): ValueAt {
  const { field, buffers } = array;
  const { type, width } = field;
  const children = array.children.map((child) => valuesOf(child, around));
  if (type === Type.Struct_) return (i) => Object.fromEntries(children.map((at, k) => [field.children[k].name, at(i)]));
  if (type === Type.Union) {
    const [codes, offsets] = buffers.slice(field.isDense ? -2 : -1);
    return (i) => {
      const child = field.codes?.indexOf(codes.readInt8(i)) ?? -1;
      check(child >= 0);
      return children[child](field.isDense ? offsets.readInt32LE(4 * i) : i);
    };
  }
  if (type === Type.RunEndEncoded) {
    return (i) => {
      let [low, high] = [0, array.children[0].length];
      while (low < high) {
        const middle = Math.floor((low + high) / 2);
        if (Number(children[0](middle)) > i) high = middle;
        else low = middle + 1;
      }
      return children[1](low);
    };
  }
  const sizes = integersOf(buffers[2], width);
  const isView = type === Type.ListView || type === Type.LargeListView;
  return (i) => {
    const start = type === Type.FixedSizeList ? width * i : offsetAt(i);
    const length = type === Type.FixedSizeList ? width : isView ? Number(sizes(i)) : offsetAt(i + 1) - start;
    check(length >= 0 && start + length <= array.children[0].length);
    around.spend(8 * length);
    const items = Array.from({ length }, (_, k) => children[0](start + k));
    if (type !== Type.Map) return items;
    return Object.fromEntries(
      items.map((entry) => field.children[0].children.map(({ name }) => (entry as never)[name])),
    );
  };
}

function presentOf(array: ArrowArray, around: Surroundings): ValueAt {
  const { type, width, isUnsigned, scale = 0, dictionary } = array.field;
  const [, data, ...others] = array.buffers;
  const integerAt = integersOf(data, width, isUnsigned);
  const numberAt = (i: number): number => Number(integerAt(i));
  const text = (bytes: Buffer | undefined, start: number, end: number, encoding: BufferEncoding = 'utf8'): string => {
    check(bytes !== undefined && start >= 0 && start <= end && end <= bytes.length);
    around.spend(end - start);
    return bytes.toString(encoding, start, end);
  };
  if (dictionary) return (i) => around.dictionary(dictionary.id)(numberAt(i));
  switch (type) {
    case Type.Null:
      return () => null;
    case Type.Int:
      return integerAt;
    case Type.Bool:
      return (i) => ((data.readUInt8(i >>> 3) >> (i & 7)) & 1) === 1;
    case Type.FloatingPoint:
      return (i) =>
        width === 8
          ? data.readDoubleLE(8 * i)
          : width === 4
            ? data.readFloatLE(4 * i)
            : halfOf(data.readUInt16LE(2 * i));
    case Type.Decimal:
      return (i) => decimalOf(data, width * i, width, scale);
    case Type.Date:
      return (i) => new Date(numberAt(i) * (width === 4 ? DAY : 1));
    case Type.Timestamp:
      return (i) => new Date(scale < 1 ? numberAt(i) * 1000 : Number((integerAt(i) as bigint) / BigInt(scale)));
    case Type.FixedSizeBinary:
      return (i) => text(data, width * i, width * (i + 1), 'hex');
    case Type.Binary:
    case Type.Utf8:
    case Type.LargeBinary:
    case Type.LargeUtf8:
      return (i) => text(others[0], numberAt(i), numberAt(i + 1));
    case Type.BinaryView:
    case Type.Utf8View:
      return (i) => {
        const length = numberAt(4 * i);
        if (length <= INLINE_BYTES) return text(data, 16 * i + 4, 16 * i + 4 + length);
        return text(others[numberAt(4 * i + 2)], numberAt(4 * i + 3), numberAt(4 * i + 3) + length);
      };
    default:
      return nestedOf(array, around, numberAt);
  }
}

export function valuesOf(array: ArrowArray, around: Surroundings): ValueAt {
  const { field, length, nulls, buffers } = array;
  const present = presentOf(array, around);
  const hasBitmap = nulls > 0 && ![Type.Null, Type.Union, Type.RunEndEncoded].includes(field.type);
  return (i) => {
    check(i >= 0 && i < length);
    return hasBitmap && ((buffers[0].readUInt8(i >>> 3) >> (i & 7)) & 1) === 0 ? null : present(i);
  };
}
