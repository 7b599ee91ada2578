// Decides, from all of a table's cells, which columns are numbers, which are categories and which are ids.

import { InputError } from '../../errors.js';
import { sum } from '../../math/shares.js';
import type { Batch } from '../batch/batch.js';
import { columnMatcher, plainName } from '../columns.js';
import { MAX_CATEGORIES, MAX_COLUMNS } from '../limits.js';
import { type InputOptions, splitList } from '../options.js';
import { listSome, quote } from '../reject.js';
import { type Field, TARGET_FIELDS } from '../rows.js';
import { countsOfMap, type NameCounts, NameTally } from './tally.js';

export interface ColumnCounts {
  name: string;
  numbers: number;
  texts: NameCounts;
  /** The numbers' own counts, unless there are too many distinct ones to be categories. */
  values?: NameCounts;
  /** Set where each row holds an integer, one above that of the row before. */
  isRunning: boolean;
  firstText?: { text: string; position: number };
}

function countColumn(
  { count, cells, positions }: Pick<Batch, 'count' | 'cells' | 'positions'>,
  column: number,
): ColumnCounts {
  const width = cells.names.length;
  const texts = new Map<string, number>();
  let values: Map<number, number> | undefined = new Map();
  let firstText: ColumnCounts['firstText'];
  let numbers = 0;
  let isRunning = Number.isInteger(cells.numbers[column]);
  for (let row = 0, at = column; row < count; row++, at += width) {
    const value = cells.numbers[at];
    if (isRunning && row > 0) isRunning = Number.isInteger(value) && value > cells.numbers[at - width];
    if (!Number.isNaN(value)) {
      numbers++;
      values?.set(value, (values.get(value) ?? 0) + 1);
      // Fractions that are nearly all distinct are measurements: stop early, for speed.
      if (values && values.size > (Number.isInteger(value) ? MAX_CATEGORIES : FEW_VALUES)) values = undefined;
    } else if (cells.texts[at] >= 0) {
      const text = cells.dictionary[cells.texts[at]];
      texts.set(text, (texts.get(text) ?? 0) + 1);
      firstText ??= { text, position: positions[row] };
    }
  }
  isRunning &&= cells.numbers[(count - 1) * width + column] - cells.numbers[column] < count * MAX_MEAN_STEP;
  const named = values && countsOfMap(new Map(Array.from(values, ([value, rows]) => [String(value), rows])));
  return { name: cells.names[column], numbers, texts: countsOfMap(texts), values: named, isRunning, firstText };
}

export function countColumns(batch: Pick<Batch, 'count' | 'cells' | 'positions'>): ColumnCounts[] {
  return batch.count === 0 ? [] : batch.cells.names.map((_, column) => countColumn(batch, column));
}

/** Row numbers still run where a few rows were rejected or filtered out. */
const MAX_MEAN_STEP = 1.5;
/** Up to this many distinct numbers beside words, as in 1, 2, "3+", are plausibly categories. */
const FEW_VALUES = 32;
/** Up to this share of words among numbers are slips, read as missing. */
const STRAY_SHARE = 0.01;
/** With fewer rows, all-distinct text or a running integer may be chance. */
const MIN_ID_ROWS = 20;
/** Text that is this nearly all distinct names rows; it cannot predict. */
const DISTINCT_SHARE = 0.95;
const TALLIED_VALUES = 8 * MAX_CATEGORIES;

const ID_NAMES = new Set([
  '',
  'id',
  'uuid',
  'guid',
  'rowid',
  'rownumber',
  'rownum',
  'rownames',
  'unnamed:0',
  'indexlevel0',
]);
/** `customer_id` and `PassengerId`, but not `acid`. */
const ID_ENDING = /(?:[\s_.-](?:id|Id|ID)|[a-z](?:Id|ID))$/;

class Column {
  numbers = 0;
  texts = 0;
  /** Summed over batches, for when the tally has had to forget. */
  distinctInBatches = 0;
  isRunning = true;
  hasManyNumbers = false;
  firstText: ColumnCounts['firstText'];
  readonly words = new NameTally(TALLIED_VALUES);
  readonly values = new NameTally(TALLIED_VALUES);

  constructor(readonly name: string) {}

  add(counts: ColumnCounts): void {
    this.numbers += counts.numbers;
    this.texts += sum(counts.texts.rows);
    this.distinctInBatches += counts.texts.names.length;
    this.isRunning &&= counts.isRunning;
    this.firstText ??= counts.firstText;
    this.words.add(counts.texts);
    if (counts.values) this.values.add(counts.values);
    else this.hasManyNumbers = true;
  }

  /** To a regression, a running integer is a year or a step. */
  whyAnId(hasTarget: boolean): string | undefined {
    const filled = this.numbers + this.texts;
    if (ID_NAMES.has(plainName(this.name)) || ID_ENDING.test(this.name)) return 'its name marks an id';
    if (filled < MIN_ID_ROWS) return undefined;
    if (this.isRunning && !hasTarget && (this.hasManyNumbers || this.values.size > filled / 4))
      return 'it numbers the rows';
    const distinct = this.words.isExact ? this.words.size : this.distinctInBatches;
    const isDistinct = this.texts > this.numbers && distinct >= DISTINCT_SHARE * this.texts;
    return isDistinct ? 'nearly every row has its own text' : undefined;
  }

  asCategory(notes: string[]): Field {
    const all = [...this.words.sorted(), ...this.values.sorted()].sort((a, b) => b.rows - a.rows);
    if (all.length > MAX_CATEGORIES)
      notes.push(`Column ${quote(this.name)} keeps its ${MAX_CATEGORIES} commonest values.`);
    return { name: this.name, kind: 'category', categories: all.slice(0, MAX_CATEGORIES).map(({ name }) => name) };
  }

  decide(isCategory: boolean, notes: string[]): Field {
    const { name, numbers, texts, firstText } = this;
    if (isCategory && this.hasManyNumbers && numbers > texts) {
      throw new InputError(
        `Column ${quote(name)} has too many distinct numbers for --category-columns. Take it off that list.`,
      );
    }
    if (isCategory || numbers === 0) return this.asCategory(notes);
    if (!firstText) return { name, kind: 'number' };
    const stray = `Column ${quote(name)} holds numbers, but text in ${texts} of its rows, first ${quote(firstText.text)} in row ${firstText.position}`;
    if (texts <= STRAY_SHARE * (numbers + texts)) {
      notes.push(`${stray}: read as missing.`);
      return { name, kind: 'number' };
    }
    const isMeasured = this.hasManyNumbers || this.values.size > Math.min(FEW_VALUES, numbers / 2);
    if (numbers > texts && isMeasured) {
      throw new InputError(`${stray}. Correct it, or use --missing-values, --category-columns or --exclude-columns.`);
    }
    if (numbers > texts) notes.push(`${stray}: read as categories. If the text means "missing", set --missing-values.`);
    return this.asCategory(notes);
  }
}

export class FieldCensus {
  private readonly columns = new Map<string, Column>();

  add(counts: ColumnCounts[]): void {
    const taken = new Set<string>();
    for (const column of counts) {
      // Files may spell a header differently, but two columns of one file are never merged.
      const key = taken.has(plainName(column.name)) ? `\0${column.name}` : plainName(column.name);
      taken.add(key);
      const known = this.columns.get(key) ?? new Column(column.name);
      this.columns.set(key, known);
      known.add(column);
    }
    if (this.columns.size > MAX_COLUMNS) {
      throw new InputError(`The table has over ${MAX_COLUMNS} columns. Choose some with --include-columns.`);
    }
  }

  fields(options: InputOptions, notes: string[]): Field[] {
    const isCategory = columnMatcher(splitList(options.categoryColumns));
    const isIncluded = columnMatcher(splitList(options.includeColumns));
    const hasTarget = TARGET_FIELDS.every((name) => this.columns.has(name));
    const fields: Field[] = [];
    for (const column of this.columns.values()) {
      const { name } = column;
      const why =
        column.numbers + column.texts === 0
          ? 'it is empty'
          : !isIncluded(name) && !isCategory(name) && column.whyAnId(hasTarget);
      if (why) notes.push(`Column ${quote(name)} is not used as a feature: ${why}. --include-columns overrides this.`);
      else fields.push(column.decide(isCategory(name), notes));
    }
    const reserved = hasTarget ? TARGET_FIELDS.length : 0;
    if (fields.length === reserved && this.columns.size > 0) {
      const names = listSome([...this.columns.values()].slice(reserved).map(({ name }) => name));
      if (!names) throw new InputError('The table has no column beside the label to predict it from. Add one.');
      throw new InputError(
        `No column is left to learn from: ${names} hold ids or nothing. Use --include-columns or --text-column.`,
      );
    }
    return fields;
  }
}
