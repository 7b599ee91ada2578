// Parquet and Arrow. Loaded only for such a file.
import { open } from 'node:fs/promises';
import type { DataType } from 'apache-arrow';
import type { AsyncBuffer } from 'hyparquet';
import { InputError, messageOf } from '../../errors.js';
import { type ByteReader, startsWith } from '../bytes/byte-reader.js';
import { MAX_COLUMNS, MAX_HELD_BYTES } from '../limits.js';
import type { Chunk } from './chunk.js';
import { groupRecords } from './cut.js';

/** Rows become objects this much at a time, however large a row group is. */
const WINDOW_BYTES = 16 * 2 ** 20;
const WINDOW_CELLS = 2 ** 20;

async function* explained(rows: AsyncIterable<unknown[]>, source: string, format: string): AsyncGenerator<unknown[]> {
  try {
    yield* rows;
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `Cannot read ${source} as ${format}: ${messageOf(error)}. If it is cut short or damaged, copy it again.`,
    );
  }
}

function checkWidth(columns: number, source: string): void {
  if (columns > MAX_COLUMNS)
    throw new InputError(`${source} has over ${MAX_COLUMNS} columns. Write only those needed.`);
}

const tooMuch = (what: string, cure: string): InputError =>
  new InputError(`${what} is over ${MAX_HELD_BYTES / 2 ** 30} GB. ${cure}.`);

async function* parquetRows(file: AsyncBuffer, source: string): AsyncGenerator<unknown[]> {
  const { cachedAsyncBuffer, parquetMetadataAsync, parquetReadObjects } = await import('hyparquet');
  const { compressors } = await import('hyparquet-compressors');
  const metadata = await parquetMetadataAsync(file);
  let rowStart = 0;
  for (const { columns, num_rows } of metadata.row_groups) {
    checkWidth(columns.length, source);
    const bytes = columns.reduce((sum, column) => sum + Number(column.meta_data?.total_uncompressed_size), 0);
    if (bytes > MAX_HELD_BYTES) throw tooMuch(`A row group of ${source}`, 'Write it with a smaller row_group_size');
    const [rows, groupEnd] = [Number(num_rows), rowStart + Number(num_rows)];
    const step = Math.ceil(Math.min((rows * WINDOW_BYTES) / bytes, WINDOW_CELLS / columns.length));
    const group = cachedAsyncBuffer(file, { minSize: 0 });
    while (rowStart < groupEnd) {
      const rowEnd = Math.min(rowStart + step, groupEnd);
      yield await parquetReadObjects({ file: group, metadata, compressors, rowStart, rowEnd });
      rowStart = rowEnd;
    }
  }
}

async function* parquetRowsOfFile(path: string): AsyncGenerator<unknown[]> {
  const handle = await open(path);
  try {
    const byteLength = (await handle.stat()).size;
    const slice = async (start: number, end = byteLength): Promise<ArrayBuffer> => {
      if (start < 0 || end > byteLength) throw new Error('it points outside itself');
      const bytes = new Uint8Array(end - start);
      await handle.read(bytes, 0, bytes.length, start);
      return bytes.buffer;
    };
    yield* parquetRows({ byteLength, slice }, path);
  } finally {
    await handle.close();
  }
}

/** Parquet keeps its index at the end, so a pipe has to be held whole. */
async function* parquetRowsOfPipe(input: ByteReader, source: string): AsyncGenerator<unknown[]> {
  const all = await input.peek(MAX_HELD_BYTES + 1);
  if (all.length > MAX_HELD_BYTES) throw tooMuch(`The Parquet in ${source}`, 'Give it as a plain file');
  yield* parquetRows(
    { byteLength: all.length, slice: (start, end) => new Uint8Array(all.subarray(start, end)).buffer },
    source,
  );
}

export function readParquet(input: ByteReader, source: string, isSeekable: boolean): AsyncGenerator<Chunk> {
  const rows = isSeekable ? parquetRowsOfFile(source) : parquetRowsOfPipe(input, source);
  return groupRecords(explained(rows, source, 'Parquet'), source);
}

type Plain = (value: never) => unknown;

/** Arrow's values are views and proxies, which cannot be posted to a thread. */
function plainOf(type: DataType, types: typeof DataType): Plain {
  const orNull =
    (convert: Plain): Plain =>
    (value) =>
      value === null || value === undefined ? null : convert(value);
  if (types.isDictionary(type)) return plainOf(type.dictionary, types);
  if (types.isTimestamp(type) || types.isDate(type)) return orNull((value: number) => new Date(value));
  if (types.isDecimal(type)) return orNull((value: object) => Number(`${value.toString()}e${-type.scale}`));
  if (types.isBinary(type) || types.isLargeBinary(type))
    return orNull((value: Uint8Array) => Buffer.from(value).toString());
  if (types.isMap(type)) return orNull((value: Iterable<[string, unknown]>) => Object.fromEntries(value));
  const children = (type.children ?? []).map((child) => [child.name, plainOf(child.type, types)] as const);
  if (types.isStruct(type)) {
    return orNull((value: Record<string, never>) =>
      Object.fromEntries(children.map(([name, plain]) => [name, plain(value[name])])),
    );
  }
  return children.length === 1
    ? orNull((value: Iterable<never>) => Array.from(value, children[0][1]))
    : (value) => value;
}

const aligned = (bytes: Uint8Array): Uint8Array => (bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes));

async function* arrowRows(input: ByteReader, source: string): AsyncGenerator<unknown[]> {
  const [arrow, zstd, lz4] = await Promise.all([import('apache-arrow'), import('fzstd'), import('lz4js')]);
  arrow.compressionRegistry.set(arrow.CompressionType.ZSTD, { decode: (bytes) => aligned(zstd.decompress(bytes)) });
  arrow.compressionRegistry.set(arrow.CompressionType.LZ4_FRAME, { decode: (bytes) => lz4.decompress(bytes) });
  // After its magic, the file format holds the stream format, which needs no seeking.
  if (startsWith(await input.peek(8), 'ARROW1')) input.skip(8);
  while (startsWith(await input.peek(8), '\0'.repeat(8))) input.skip(8);
  for await (const batch of await arrow.RecordBatchReader.from(input.blocks())) {
    checkWidth(batch.numCols, source);
    const columns = batch.schema.fields.map(({ name, type }, i) => ({
      name,
      plain: plainOf(type, arrow.DataType),
      values: batch.getChildAt(i),
    }));
    for (let row = 0; row < batch.numRows; ) {
      const rows: unknown[] = [];
      for (; row < batch.numRows && rows.length < 256; row++) {
        rows.push(
          Object.fromEntries(columns.map(({ name, plain, values }) => [name, plain(values?.get(row) as never)])),
        );
      }
      yield rows;
    }
  }
}

export function readArrow(input: ByteReader, source: string): AsyncGenerator<Chunk> {
  return groupRecords(explained(arrowRows(input, source), source, 'Arrow'), source);
}
