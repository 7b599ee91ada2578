// Writes tables as CSV, Arrow or Parquet.
import { rmSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { codeOf, InputError, messageOf } from '../../shared/errors.js';
import type { Table } from '../../shared/models/model.js';

type Column = Table['columns'][number];
type Contents = AsyncIterable<Uint8Array | string>;
/** The parts of one table, which all have the same columns. */
type Tables = Iterable<Table> | AsyncIterable<Table>;

const CSV_ROWS_A_WRITE = 2000;
const PARQUET_ROWS_A_GROUP = 100_000;
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export function cellOf({ kind, values }: Column, row: number): string | number | Date | null {
  const value = values[row];
  if (typeof value === 'number' && Number.isNaN(value)) return null;
  return kind === 'time' ? new Date(value) : value;
}

function cellsOf(column: Column): ReturnType<typeof cellOf>[] {
  return Array.from({ length: column.values.length }, (_, row) => cellOf(column, row));
}

async function* toCsv(tables: Tables): AsyncGenerator<string> {
  const { stringify } = await import('csv-stringify/sync');
  // A spreadsheet would run text that starts with = + - or @; a leading quote mark keeps it text.
  const isFormula = (text: string): boolean =>
    /^[\s]*[=+\-@＝＋－＠]|^[\t\r]/.test(text) && !/^-\d+(\.\d+)?(e[-+]?\d+)?$/i.test(text);
  const cast = {
    string: (text: string): string => (isFormula(text) ? `'${text}` : text),
    date: (date: Date): string => date.toISOString(),
  };
  let isFirst = true;
  for await (const { columns } of tables) {
    if (isFirst) yield stringify([columns.map(({ name }) => name)], { cast });
    isFirst = false;
    const count = columns[0].values.length;
    for (let start = 0; start < count; start += CSV_ROWS_A_WRITE) {
      const length = Math.min(CSV_ROWS_A_WRITE, count - start);
      yield stringify(
        Array.from({ length }, (_, i) => columns.map((column) => cellOf(column, start + i))),
        { cast },
      );
    }
  }
}

async function* toArrow(tables: Tables): AsyncGenerator<Uint8Array> {
  const arrow = await import('apache-arrow');
  // The writer queues what it is given, and only its position says how much waits.
  const writer = new (class extends arrow.RecordBatchFileWriter {
    get position(): number {
      return this._position;
    }
  })();
  const written = writer[Symbol.asyncIterator]();
  let bytes = 0;
  for await (const { columns } of tables) {
    const vectors = columns.map((column) => {
      if (column.kind === 'number') return arrow.makeVector(Float64Array.from(column.values as ArrayLike<number>));
      const type = column.kind === 'text' ? new arrow.Utf8() : new arrow.TimestampMillisecond('UTC');
      return arrow.vectorFromArray(cellsOf(column), type);
    });
    const fields = columns.map(({ name }, i) => new arrow.Field(name, vectors[i].type, true));
    const [length, children] = [vectors[0].length, vectors.map(({ data }) => data[0])];
    const rows = arrow.makeData({ type: new arrow.Struct(fields), length, children });
    writer.write(new arrow.RecordBatch(new arrow.Schema(fields), rows));
    while (bytes < writer.position) {
      const { value } = await written.next();
      bytes += value.length;
      yield value;
    }
  }
  writer.close();
  yield* { [Symbol.asyncIterator]: () => written };
}

async function* toParquet(tables: Tables): AsyncGenerator<Uint8Array> {
  const { ByteWriter, ParquetWriter, schemaFromColumnData } = await import('hyparquet-writer');
  const types = { text: 'STRING', number: 'DOUBLE', time: 'TIMESTAMP' } as const;
  const writer = new ByteWriter();
  // `offset` goes on counting the file's bytes.
  const take = (): Uint8Array => {
    const bytes = writer.getBytes().slice();
    writer.index = 0;
    return bytes;
  };
  let parquet: InstanceType<typeof ParquetWriter> | undefined;
  for await (const { columns } of tables) {
    const columnData = columns.map((column) => ({
      name: column.name,
      type: types[column.kind],
      data: cellsOf(column),
    }));
    parquet ??= new ParquetWriter({ writer, schema: schemaFromColumnData({ columnData }) });
    await parquet.write({ columnData, rowGroupSize: PARQUET_ROWS_A_GROUP });
    yield take();
  }
  await parquet?.finish();
  yield take();
}

const ENCODERS = new Map<string, (tables: Tables) => Contents>([
  ['.csv', toCsv],
  ['.arrow', toArrow],
  ['.parquet', toParquet],
]);

/** The file appears whole or not at all. */
export async function writeWhole(file: string, contents: Contents | string): Promise<void> {
  const partial = `${file}.${process.pid}.partial`;
  const onSignal = (name: NodeJS.Signals): void => {
    rmSync(partial, { force: true });
    process.kill(process.pid, name);
  };
  for (const name of SIGNALS) process.once(name, onSignal);
  try {
    await writeFile(partial, contents);
    await rename(partial, file);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    // What went wrong in making the contents is no fault of the file's.
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new InputError(
      `Cannot write ${file} (${codeOf(error) ?? messageOf(error)}). Check that its folder exists and has room.`,
    );
  } finally {
    for (const name of SIGNALS) process.off(name, onSignal);
  }
}

export function encoderOf(file: string): (tables: Tables) => Contents {
  const encode = ENCODERS.get(extname(file).toLowerCase());
  if (!encode) throw new InputError(`Cannot tell a format from ${file}. End it in ${[...ENCODERS.keys()].join(', ')}.`);
  return encode;
}

export async function writeTable(table: Table, file: string): Promise<void> {
  await writeWhole(file, encoderOf(file)([table]));
}
