// Writes tables as CSV, Arrow or Parquet.
import { rename, rm, writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { codeOf, InputError, messageOf } from '../../shared/errors.js';
import type { Table } from '../../shared/models/model.js';

type Column = Table['columns'][number];
type Contents = Uint8Array | Iterable<string>;

const CSV_ROWS_A_WRITE = 2000;

export function cellOf({ kind, values }: Column, row: number): string | number | Date | null {
  const value = values[row];
  if (typeof value === 'number' && Number.isNaN(value)) return null;
  return kind === 'time' ? new Date(value) : value;
}

function cellsOf(column: Column): ReturnType<typeof cellOf>[] {
  return Array.from({ length: column.values.length }, (_, row) => cellOf(column, row));
}

async function toCsv({ columns }: Table): Promise<Contents> {
  const { stringify } = await import('csv-stringify/sync');
  // A spreadsheet would run text that starts with = + - or @; a leading quote mark keeps it text.
  const cast = {
    string: (text: string): string => (/^[\s]*[=+\-@＝＋－＠]|^[\t\r]/.test(text) ? `'${text}` : text),
    date: (date: Date): string => date.toISOString(),
  };
  const count = columns[0].values.length;
  return (function* () {
    yield stringify([columns.map(({ name }) => name)], { cast });
    for (let start = 0; start < count; start += CSV_ROWS_A_WRITE) {
      const length = Math.min(CSV_ROWS_A_WRITE, count - start);
      yield stringify(
        Array.from({ length }, (_, i) => columns.map((column) => cellOf(column, start + i))),
        { cast },
      );
    }
  })();
}

async function toArrow({ columns }: Table): Promise<Contents> {
  const arrow = await import('apache-arrow');
  const vectors = columns.map((column) => {
    if (column.kind === 'number')
      return [column.name, arrow.makeVector(Float64Array.from(column.values as ArrayLike<number>))];
    const type = column.kind === 'text' ? new arrow.Utf8() : new arrow.TimestampMillisecond('UTC');
    return [column.name, arrow.vectorFromArray(cellsOf(column), type)];
  });
  return arrow.tableToIPC(new arrow.Table(Object.fromEntries(vectors)), 'file');
}

async function toParquet({ columns }: Table): Promise<Contents> {
  const { parquetWriteBuffer } = await import('hyparquet-writer');
  const types = { text: 'STRING', number: 'DOUBLE', time: 'TIMESTAMP' } as const;
  const columnData = columns.map((column) => ({ name: column.name, type: types[column.kind], data: cellsOf(column) }));
  return new Uint8Array(parquetWriteBuffer({ columnData }));
}

const ENCODERS = new Map([
  ['.csv', toCsv],
  ['.arrow', toArrow],
  ['.parquet', toParquet],
]);

/** The file appears whole or not at all. */
export async function writeWhole(file: string, contents: Contents | string): Promise<void> {
  const partial = `${file}.${process.pid}.partial`;
  try {
    await writeFile(partial, contents);
    await rename(partial, file);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    throw new InputError(
      `Cannot write ${file} (${codeOf(error) ?? messageOf(error)}). Check that its folder exists and has room.`,
    );
  }
}

export async function writeTable(table: Table, file: string): Promise<void> {
  const encode = ENCODERS.get(extname(file).toLowerCase());
  if (!encode) throw new InputError(`Cannot tell a format from ${file}. End it in ${[...ENCODERS.keys()].join(', ')}.`);
  await writeWhole(file, await encode(table));
}
