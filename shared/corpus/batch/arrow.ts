// A batch as an Arrow IPC stream, which pyarrow reads too.
import { isAscii } from 'node:buffer';
import {
  type Data,
  Dictionary,
  Field,
  Float32,
  Float64,
  Int32,
  List,
  makeData,
  RecordBatch,
  Schema,
  Struct,
  Table,
  tableFromIPC,
  tableToIPC,
  Uint8,
  Uint16,
  Uint32,
  Utf8,
  Vector,
} from 'apache-arrow';
import { InputError, messageOf } from '../../errors.js';
import { listKernels } from '../../kernels/lists/index.js';
import { bufferOf } from '../../memory/buffers.js';
import type { Batch, Cells, NameLists } from './batch.js';
import type { Spellings } from './spellings.js';

export { concatBatches, selectBatch } from './gather.js';

/** Version 1 always has 32-bit terms and counts, so it reads as version 2 does. */
const BATCH_VERSION = 2;
/** The schema's metadata under this key is ours; the rest is the caller's. */
const OWN_KEY = 'varistream.batch';

interface Header {
  version: number;
  columns: string[];
  stemmer?: string;
  pairs?: boolean;
}

function validity(length: number, isValid: (i: number) => boolean): { nullBitmap: Uint8Array; nullCount: number } {
  const nullBitmap = new Uint8Array((length + 7) >> 3);
  let nullCount = 0;
  for (let i = 0; i < length; i++) {
    if (isValid(i)) nullBitmap[i >> 3] |= 1 << (i & 7);
    else nullCount++;
  }
  return { nullBitmap, nullCount };
}

function isValidAt({ nullCount, nullBitmap }: Data, i: number): boolean {
  return nullCount === 0 || (nullBitmap[i >> 3] & (1 << (i & 7))) !== 0;
}

function packStrings(strings: (string | null)[], valueOffsets: Int32Array): Buffer {
  const { length } = strings;
  let data = Buffer.alloc(16 * length);

  for (let i = 0, end = 0; i < length; i++) {
    const text = strings[i] ?? '';
    if (end + 3 * text.length > data.length) data = Buffer.concat([data], 2 * (end + 3 * text.length));
    // Most strings are short and ASCII, and a loop copies those sooner than a call to Node does.
    let bits = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      data[end + at] = code;
      bits |= code;
    }
    end += bits < 128 ? text.length : data.write(text, end);
    valueOffsets[i + 1] = end;
  }
  return data;
}

function stringData(strings: (string | null)[]): Data<Utf8> {
  const { length } = strings;
  const valueOffsets = new Int32Array(length + 1);
  const data = packStrings(strings, valueOffsets);
  const nulls = strings.includes(null) ? validity(length, (i) => strings[i] !== null) : {};
  return makeData({ type: new Utf8(), length, valueOffsets, data, ...nulls });
}

const signed = (items: Uint32Array): Int32Array => new Int32Array(items.buffer, items.byteOffset, items.length);

function listData(offsets: Uint32Array, child: Data): Data {
  const type = new List(new Field('item', child.type, true));
  return makeData({ type, length: offsets.length - 1, valueOffsets: signed(offsets), child });
}

function codedData(id: number, names: string[], data: Int32Array, hasNulls = false): Data {
  const type = new Dictionary(new Utf8(), new Int32(), id);
  const nulls = hasNulls ? validity(data.length, (i) => data[i] >= 0) : {};
  return makeData({ type, length: data.length, data, dictionary: new Vector([stringData(names)]), ...nulls });
}

// Terms and their counts are most of a batch, so each takes the narrowest type that holds it exactly.
function termData({ dictionary, indices }: NameLists): Data {
  if (dictionary.length > 2 ** 16) return codedData(1, dictionary, signed(indices));
  const type = new Dictionary(new Utf8(), new Uint16(), 1);
  const [data, names] = [new Uint16Array(indices), new Vector([stringData(dictionary)])];
  return makeData({ type, length: data.length, data, dictionary: names });
}

function countData(counts: Float32Array): Data {
  const data = new Uint8Array(counts.length);
  if (!listKernels().narrow(counts, data)) return makeData({ type: new Float32(), data: counts });
  return makeData({ type: new Uint8(), data });
}

export function encodeBatch(batch: Batch, metadata: Record<string, string> = {}): Uint8Array {
  const { count, authors, terms, cells } = batch;
  const evenOffsets = (width: number): Uint32Array => new Uint32Array(count + 1).map((_, row) => row * width);
  // A table of numbers alone stores no texts.
  const textWidth = cells.dictionary.length > 0 ? cells.names.length : 0;
  const columns: Record<string, Data> = {
    id: stringData(batch.ids),
    position: makeData({ type: new Float64(), data: batch.positions }),
    hash: makeData({ type: new Uint32(), data: batch.hashes }),
    time: makeData({ type: new Float64(), data: batch.times }),
    weight: makeData({ type: new Float32(), data: batch.weights }),
    label: stringData(batch.labels),
    authors: listData(authors.offsets, codedData(0, authors.dictionary, signed(authors.indices))),
    terms: listData(terms.offsets, termData(terms)),
    // A copy, since Arrow's writer merges neighbouring buffers that overlap in memory.
    counts: listData(terms.offsets.slice(), countData(batch.counts)),
    numbers: listData(evenOffsets(cells.names.length), makeData({ type: new Float64(), data: cells.numbers })),
    texts: listData(
      evenOffsets(textWidth),
      codedData(2, cells.dictionary, cells.texts.subarray(0, count * textWidth), true),
    ),
  };
  const header: Header = { version: BATCH_VERSION, columns: cells.names, stemmer: batch.stemmer, pairs: batch.pairs };
  const fields = Object.entries(columns).map(([name, { type }]) => new Field(name, type, name === 'label'));
  const schema = new Schema(fields, new Map([...Object.entries(metadata), [OWN_KEY, JSON.stringify(header)]]));
  const rows = makeData({ type: new Struct(fields), length: count, children: Object.values(columns) });
  return tableToIPC(new Table(new RecordBatch(schema, rows)), 'stream');
}

function check(holds: boolean, what: string): asserts holds {
  if (!holds) throw new Error(`its ${what} are damaged`);
}

function offsetsOf({ valueOffsets, length }: Data, limit: number): Uint32Array {
  if (length === 0) return new Uint32Array(1);
  check(valueOffsets.length > length && valueOffsets[0] === 0, 'offsets');
  const offsets = new Uint32Array(valueOffsets.buffer, valueOffsets.byteOffset, length + 1);
  for (let i = 0; i < length; i++) check(offsets[i] <= offsets[i + 1], 'offsets');
  check(offsets[length] <= limit, 'offsets');
  return offsets;
}

/** V8 copies a substring shorter than this; a longer one would pin the whole text. */
const COPIED_LENGTH = 13;

function stringsOf(data: Data | undefined): string[] {
  if (!data || data.length === 0) return [];
  const offsets = offsetsOf(data, data.values.length);
  const bytes = bufferOf(data.values).subarray(0, offsets[data.length]);
  const [all, isPlain] = [bytes.toString('latin1'), isAscii(bytes)];
  const strings = new Array<string>(data.length);
  for (let i = 0; i < data.length; i++) {
    const [start, end] = [offsets[i], offsets[i + 1]];
    let isCut = end - start < COPIED_LENGTH;
    for (let at = start; isCut && !isPlain && at < end; at++) isCut = bytes[at] < 128;
    strings[i] = isCut ? all.slice(start, end) : bytes.toString('utf8', start, end);
  }
  return strings;
}

function numbersOf<Items extends Float64Array | Float32Array | Uint32Array | Int32Array | Uint16Array | Uint8Array>(
  data: Data,
  kind: new (length: number) => Items,
  length: number,
): Items {
  if (length === 0) return new kind(0);
  check(data.values instanceof kind && data.values.length >= length, 'numbers');
  return data.values.subarray(0, length) as Items;
}

function dictionaryOf(data: Data | undefined, spellings?: Spellings): Pick<NameLists, 'dictionary' | 'numbered'> {
  if (!spellings || !data?.length) return { dictionary: stringsOf(data) };
  const numbered = spellings.number(bufferOf(data.values), offsetsOf(data, data.values.length));
  const dictionary = new Array<string>(data.length);
  for (let i = 0; i < data.length; i++) dictionary[i] = numbered.names[numbered.numbers[i]];
  return { dictionary, numbered };
}

function indicesOf(data: Data, length: number, limit: number): Uint32Array {
  const codes =
    data.values instanceof Uint16Array ? numbersOf(data, Uint16Array, length) : numbersOf(data, Int32Array, length);
  const indices = new Uint32Array(codes);
  check(listKernels().largest(indices) < limit, 'indices');
  return indices;
}

function listsOf(data: Data, spellings?: Spellings): NameLists {
  const [child] = data.children;
  const offsets = offsetsOf(data, child.length);
  const names = dictionaryOf(child.dictionary?.data[0], spellings);
  return { ...names, offsets, indices: indicesOf(child, offsets[data.length], names.dictionary.length) };
}

function cellsOf(names: string[], count: number, numbers: Data, coded: Data): Cells {
  check(Array.isArray(names) && names.every((name) => typeof name === 'string'), 'column names');
  const size = count * names.length;
  const cells = {
    names,
    numbers: numbersOf(numbers, Float64Array, size),
    dictionary: stringsOf(coded.dictionary?.data[0]),
  };
  for (let i = 0; i < size; i++) check(Math.abs(cells.numbers[i]) !== Number.POSITIVE_INFINITY, 'cells');
  if (cells.dictionary.length === 0) return { ...cells, texts: new Int32Array(size).fill(-1) };
  const texts = numbersOf(coded, Int32Array, size);
  for (let i = 0; i < size; i++) check(texts[i] >= -1 && texts[i] < cells.dictionary.length, 'cells');
  return { ...cells, texts };
}

function checkAmounts(amounts: Float32Array, what: string): Float32Array {
  for (let i = 0; i < amounts.length; i++) check(amounts[i] >= 0 && amounts[i] < Number.POSITIVE_INFINITY, what);
  return amounts;
}

function countsOf(data: Data, length: number): Float32Array {
  if (data.values instanceof Uint8Array) return new Float32Array(numbersOf(data, Uint8Array, length));
  return checkAmounts(numbersOf(data, Float32Array, length), 'counts');
}

function batchOf(table: Table, header: Header, spellings?: Spellings): Batch {
  const count = table.numRows;
  const column = (name: string): Data => {
    const data = table.batches[0].data.children[table.schema.fields.findIndex((field) => field.name === name)];
    check(table.batches.length === 1 && data?.length === count, 'columns');
    return data;
  };
  const terms = listsOf(column('terms'), spellings);
  const label = column('label');
  return {
    count,
    ids: stringsOf(column('id')),
    positions: numbersOf(column('position'), Float64Array, count),
    hashes: numbersOf(column('hash'), Uint32Array, count),
    times: numbersOf(column('time'), Float64Array, count),
    weights: checkAmounts(numbersOf(column('weight'), Float32Array, count), 'weights'),
    labels: stringsOf(label).map((name, row) => (isValidAt(label, row) ? name : null)),
    authors: listsOf(column('authors')),
    terms,
    counts: countsOf(column('counts').children[0], terms.indices.length),
    cells: cellsOf(header.columns, count, column('numbers').children[0], column('texts').children[0]),
    ...(header.pairs && { pairs: true }),
    ...(header.stemmer && { stemmer: header.stemmer }),
  };
}

/**
 * The batch's arrays may be views of `bytes`. With `spellings`, its terms are numbered. Throws InputError for anything
 * but a sound batch.
 */
export function decodeBatch(
  bytes: Uint8Array,
  spellings?: Spellings,
): { batch: Batch; metadata: Record<string, string> } {
  try {
    const isEnded = bytes.length >= 8 && bufferOf(bytes).readBigUInt64LE(bytes.length - 8) === 0xffffffffn;
    if (!isEnded) throw new Error('it is cut short, or is not Arrow');
    const table = tableFromIPC(bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes));
    const { [OWN_KEY]: own, ...metadata } = Object.fromEntries(table.schema.metadata);
    if (own === undefined) throw new Error('varistream did not write it');
    const header: Header = JSON.parse(own);
    if (![1, BATCH_VERSION].includes(header.version))
      throw new Error(`it has format ${header.version}; upgrade varistream`);
    return { batch: batchOf(table, header, spellings), metadata };
  } catch (error) {
    throw new InputError(`Cannot read a batch: ${messageOf(error)}.`);
  }
}
