// Tensors and lists of names as Arrow files.
import {
  type Data,
  type DataType,
  Field,
  Float32,
  Float64,
  Int32,
  makeData,
  RecordBatch,
  Schema,
  Struct,
  Table,
  tableFromIPC,
  tableToIPC,
  Uint32,
  Utf8,
} from 'apache-arrow';
import { InputError, messageOf } from '../errors.js';
import { type Numbers, type NumbersType, sharedZeros, sizeOf, type Tensor } from '../memory/tensors.js';
import type { TensorType } from './format.js';

const FILE_FORMAT = '1';

const TYPES: Record<TensorType, { array: NumbersType<Numbers>; arrow: DataType }> = {
  float32: { array: Float32Array, arrow: new Float32() },
  float64: { array: Float64Array, arrow: new Float64() },
  int32: { array: Int32Array, arrow: new Int32() },
  uint32: { array: Uint32Array, arrow: new Uint32() },
};
const TYPE_NAMES = Object.keys(TYPES) as TensorType[];

export function typeNameOf(data: Numbers): TensorType {
  const name = TYPE_NAMES.find((candidate) => TYPES[candidate].array.name === data.constructor.name);
  if (!name) throw new TypeError(`A tensor cannot hold a ${data.constructor.name}`);
  return name;
}

export function allocateTensor(type: TensorType, shape: number[]): Tensor {
  return sharedZeros(TYPES[type].array, ...shape);
}

/** An Arrow IPC file with one flat column, `values`, and the shape in the schema's metadata. */
export function encodeTensor({ shape, data, revision }: Tensor): Uint8Array {
  if (sizeOf(shape) !== data.length) throw new RangeError(`${data.length} values do not fill the shape [${shape}]`);
  const metadata: [string, string][] = [['shape', JSON.stringify(shape)]];
  if (revision !== undefined) metadata.push(['revision', String(revision)]);
  const type = TYPES[typeNameOf(data)].arrow as Float32;
  return encodeColumn(makeData({ type, length: data.length, nullCount: 0, data: data as Float32Array }), metadata);
}

/** Into new shared memory. */
export function decodeTensor(bytes: Uint8Array): Tensor {
  const view = viewTensor(bytes);
  const { data } = allocateTensor(typeNameOf(view.data), view.shape);
  data.set(view.data);
  return { ...view, data };
}

/** Without a copy where `bytes` start on a multiple of 8. */
export function viewTensor(bytes: Uint8Array): Tensor {
  return decodeColumn(bytes, (column, metadata) => {
    const type = TYPE_NAMES.find((name) => String(TYPES[name].arrow) === String(column.type));
    if (!type) throw new Error(`its values are ${column.type}`);
    const shape: number[] = JSON.parse(metadata.get('shape') ?? 'null');
    const data = (column.values as Numbers).subarray(0, column.length);
    const isShape = Array.isArray(shape) && shape.every((length) => Number.isInteger(length) && length >= 0);
    if (!isShape || sizeOf(shape) !== data.length) throw new Error('its values do not fill its shape');
    return metadata.has('revision') ? { shape, data, revision: Number(metadata.get('revision')) } : { shape, data };
  });
}

/** The same kind of file, with a column of text. */
export function encodeStrings(strings: string[]): Uint8Array {
  const valueOffsets = new Int32Array(strings.length + 1);
  for (let i = 0; i < strings.length; i++) valueOffsets[i + 1] = valueOffsets[i] + Buffer.byteLength(strings[i]);
  const data = Buffer.alloc(valueOffsets[strings.length]);
  for (let i = 0; i < strings.length; i++) data.write(strings[i], valueOffsets[i]);
  return encodeColumn(makeData({ type: new Utf8(), length: strings.length, nullCount: 0, valueOffsets, data }), []);
}

export function decodeStrings(bytes: Uint8Array): string[] {
  return decodeColumn(bytes, ({ type, values, valueOffsets, length }) => {
    if (String(type) !== 'Utf8') throw new Error(`its values are ${type}`);
    const text = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
    return Array.from({ length }, (_, i) =>
      text.toString('utf8', Number(valueOffsets[i]), Number(valueOffsets[i + 1])),
    );
  });
}

function encodeColumn(column: Data, metadata: [string, string][]): Uint8Array {
  const fields = [new Field('values', column.type, false)];
  const schema = new Schema(fields, new Map([['varistream.format', FILE_FORMAT], ...metadata]));
  const rows = makeData({ type: new Struct(fields), length: column.length, nullCount: 0, children: [column] });
  return tableToIPC(new Table(schema, new RecordBatch(schema, rows)), 'file');
}

function decodeColumn<Result>(
  bytes: Uint8Array,
  read: (column: Data, metadata: Map<string, string>) => Result,
): Result {
  try {
    const { schema, batches } = tableFromIPC(bytes);
    const format = schema.metadata.get('varistream.format');
    if (format !== FILE_FORMAT) throw new Error(`its format is ${format ?? 'not stated'}, not ${FILE_FORMAT}`);
    if (batches.length !== 1 || schema.fields.length !== 1) throw new Error('it is not one column in one batch');
    return read(batches[0].data.children[0], schema.metadata);
  } catch (error) {
    throw new InputError(`Not a readable varistream Arrow file: ${messageOf(error)}`);
  }
}
