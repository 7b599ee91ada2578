// The feature cells of a table's rows.
import { InputError } from '../../errors.js';
import type { Cells } from '../batch/batch.js';
import { columnMatcher, type Fields, forEachLeaf, plainName, type Role } from '../columns.js';
import { Dictionary, withRoom } from '../grow.js';
import { hashPair, hashText } from '../hash.js';
import { MAX_BATCH_CELLS, MAX_COLUMNS, MAX_NAME_LENGTH } from '../limits.js';
import { listSome, quote, Unreadable } from '../reject.js';
import { type Needs, TARGET_FIELDS } from '../rows.js';
import { missingMarkers, parseNumber } from './numbers.js';

/** Stored in the checkpoint. */
export interface TableSettings {
  /** Empty for all columns. */
  include: string[];
  exclude: string[];
  missingValues: string[];
  /** Columns that records may leave out, as Spark does with nulls. */
  optional: string[];
  /** When scoring: the model's columns, and the only ones read. */
  fields?: { name: string; kind: 'number' | 'category' }[];
}

/** The part of a reading that tells features from the other columns. */
export interface TableReading {
  columns: Partial<Record<Role, string[]>>;
  table: TableSettings;
  needs?: Pick<Needs, 'target'>;
}

/** Says which of a record's columns are features. */
export function featureFilter({ columns, table }: TableReading): (name: string) => boolean {
  const isIncluded = columnMatcher(table.fields?.map(({ name }) => name) ?? table.include);
  if (table.fields) return isIncluded;
  const isId = columnMatcher(columns.id ?? []);
  const isTaken = columnMatcher([...table.exclude, ...Object.values({ ...columns, id: [] }).flat()]);
  return (name) => !isTaken(name) && (table.include.length > 0 ? isIncluded(name) : !isId(name));
}

const NOT_READ = -1;

/** Collects the feature cells of one batch. Columns are added as they appear. */
export class CellTable {
  private readonly isFeature: (name: string) => boolean;
  private readonly missing: Set<string>;
  private readonly missingNumbers: number[];
  private readonly fields: TableSettings['fields'];
  private readonly optional: Set<string>;
  /** By column, where the model has fixed them. */
  private readonly kinds: string[];

  private readonly columns = new Map<string, number>();
  private readonly plainColumns = new Map<string, number>();
  private readonly names: string[] = [];
  private readonly nameHashes: number[] = [];
  private readonly dictionary = new Dictionary();
  private numbers = new Float64Array(2 ** 12);
  private texts = new Int32Array(2 ** 12);
  /** Room for columns in a row; at least their number. */
  private stride = 0;
  private rows = 0;
  private sum = 0;
  /** A file's columns, once they are known to hold all of the model's. */
  private complete: number[] | undefined;

  constructor(reading: TableReading) {
    const { missingValues, fields, optional } = reading.table;
    this.isFeature = featureFilter(reading);
    this.missing = missingMarkers(missingValues);
    this.missingNumbers = missingValues.map(parseNumber).filter((value) => !Number.isNaN(value));
    this.fields = fields;
    const reserved = reading.needs?.target ? TARGET_FIELDS : [];
    this.optional = new Set([...optional, ...reserved]);
    for (const name of reserved) {
      this.addColumn(name);
      this.columns.set(name, NOT_READ);
    }
    this.kinds = [...reserved.map(() => 'number'), ...(fields ?? []).map(({ kind }) => kind)];
    for (const { name } of fields ?? []) this.columns.set(name, this.addColumn(name));
  }

  /** Negative for a column that is no feature. */
  columnOf(name: string): number {
    let column = this.columns.get(name);
    if (column === undefined) {
      if (this.fields) column = this.plainColumns.get(plainName(name)) ?? NOT_READ;
      else column = this.isFeature(name) ? this.addColumn(name) : NOT_READ;
      this.columns.set(name, column);
    }
    return column;
  }

  startRow(): void {
    const [start, end] = [this.rows * this.stride, (this.rows + 1) * this.stride];
    this.makeRoom(end);
    for (let i = start; i < end; i++) {
      this.numbers[i] = Number.NaN;
      this.texts[i] = -1;
    }
    this.sum = 0;
  }

  /** Sets the record's cells, and refuses a row that lacks one of the model's columns. `done` are those already set. */
  setRecord(record: Fields, done: number[] = []): void {
    if (done === this.complete && Object.keys(record).length === 0) return;
    const present = this.fields && new Set(done);
    forEachLeaf(record, true, (name, value) => {
      const column = this.columnOf(name);
      if (column === NOT_READ || value === undefined) return;
      present?.add(column);
      this.setValue(column, value);
    });
    const absent = present ? this.names.filter((name, column) => !present.has(column) && !this.optional.has(name)) : [];
    if (absent.length > 0) {
      throw new Unreadable(
        'missing-column',
        `column ${listSome(absent, 5)} is missing; give null for an unknown value`,
      );
    }
    this.complete = done;
  }

  /** The cells of `TARGET_FIELDS`. */
  setTarget(target: number, exposure: number): void {
    this.numbers[this.rows * this.stride] = target;
    this.numbers[this.rows * this.stride + 1] = exposure;
    this.sum = (this.sum + hashPair(this.nameHashes[0], target) + hashPair(this.nameHashes[1], exposure)) | 0;
  }

  setValue(column: number, value: unknown): void {
    if (typeof value === 'number') this.setNumber(column, value);
    else if (value !== null) this.setText(column, value instanceof Date ? (value.toJSON() ?? '') : String(value));
  }

  setNumber(column: number, value: number): void {
    if (!Number.isFinite(value)) {
      if (Number.isNaN(value)) return;
      throw new Unreadable(
        'bad-number',
        `column ${quote(this.names[column])} is infinite; give a number or leave it empty`,
      );
    }
    if (this.missingNumbers.length > 0 && this.missingNumbers.includes(value)) return;
    this.numbers[this.rows * this.stride + column] = value;
    this.sum = (this.sum + hashPair(this.nameHashes[column], value)) | 0;
  }

  private setText(column: number, cell: string): void {
    const trimmed = cell.trim().slice(0, MAX_NAME_LENGTH);
    if (this.missing.has(trimmed)) return;
    const number = parseNumber(trimmed);
    if (!Number.isNaN(number)) {
      this.setNumber(column, number);
      return;
    }
    if (this.kinds[column] === 'number') {
      throw new Unreadable(
        'bad-number',
        `column ${quote(this.names[column])} holds ${quote(trimmed)}, which is no number`,
      );
    }
    // Python, Excel and JSON each spell these their own way.
    const text = /^(?:true|false)$/i.test(trimmed) ? trimmed.toLowerCase() : trimmed.normalize();
    this.texts[this.rows * this.stride + column] = this.dictionary.indexOf(text);
    this.sum = (this.sum + hashPair(~this.nameHashes[column], hashText(text))) | 0;
  }

  /** Keeps the row, and returns the sum of its cells' hashes. A row that is not ended is overwritten. */
  endRow(): number {
    this.rows++;
    return this.sum;
  }

  take(): Cells {
    const { names, rows } = this;
    if (this.stride !== names.length) this.restride(names.length);
    const size = rows * names.length;
    const [numbers, texts] = [this.numbers.subarray(0, size), this.texts.subarray(0, size)];
    return { names, numbers, texts, dictionary: this.dictionary.names };
  }

  private addColumn(name: string): number {
    if (this.names.length === MAX_COLUMNS) {
      throw new InputError(`The table has over ${MAX_COLUMNS} columns. Choose some with --include-columns.`);
    }
    const column = this.names.push(name) - 1;
    this.nameHashes.push(hashText(plainName(name)));
    this.plainColumns.set(plainName(name), column);
    if (column === this.stride) this.restride(column + 1 + (this.rows > 0 ? column >> 1 : 0));
    return column;
  }

  private makeRoom(size: number): void {
    if (size <= this.numbers.length) return;
    if (size > MAX_BATCH_CELLS) {
      throw new InputError(
        'The records share too few of their keys to be a table. Choose some with --include-columns.',
      );
    }
    this.numbers = withRoom(this.numbers, size);
    this.texts = withRoom(this.texts, size);
  }

  /** Moves the rows, the open one included, in place. */
  private restride(stride: number): void {
    const old = this.stride;
    this.makeRoom((this.rows + 1) * stride);
    for (let n = 0; n <= this.rows; n++) {
      const row = stride > old ? this.rows - n : n;
      for (const [items, empty] of [
        [this.numbers, Number.NaN],
        [this.texts, -1],
      ] as const) {
        items.copyWithin(row * stride, row * old, row * old + Math.min(old, stride));
        items.fill(empty, row * stride + old, (row + 1) * stride);
      }
    }
    this.stride = stride;
  }
}
