// From a record to its parts: text, id, authors, time, label and weight.
import { type Fields, isBlank, isFields, lookUp, plainName, type Role } from '../columns.js';
import { type ExportLayout, LAYOUTS, splitAuthors } from '../exports/layouts.js';
import { MAX_AUTHORS_A_ROW, MAX_NAME_LENGTH } from '../limits.js';
import { quote, type RejectReason, Unreadable } from '../reject.js';
import { flagOf, isTrue, sideOf } from '../schema/judgements.js';
import type { Reading } from '../schema/reading.js';
import { parseTime } from '../schema/time.js';
import { missingMarkers, parseNumber } from '../table/numbers.js';

/** Text to tokenise, or terms to use as they are, with their counts if not 1 each. */
export type Content = string | { terms: string[]; counts?: number[] };

const NO_AUTHORS: string[] = [];
/** What databases and data frames write for no value. `NA` is not here: it may be Namibia, or a class. */
const NULLS = new Set(['\\N', 'NULL', 'NaN', '<NA>']);
const MISSING = missingMarkers();
/** Counts and weights are stored as float32, and summed. */
const MAX_AMOUNT = 1e15;
/** A target's square, and a count over its exposure, must stay finite. */
const MAX_TARGET = 1e100;
const LEAST_EXPOSURE = 1e-15;

/** The items of a list written into one cell: by JSON, Python or PostgreSQL. */
function listInCell(cell: string): string[] | undefined {
  if (!/^(?:\[\s*(?:['"].*['"]\s*)?\]|\{[^:]*\})$/s.test(cell)) return undefined;
  const item = cell[0] === '{' ? /"((?:[^"\\]|\\.)*)"|([^,]+)/g : /"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'/g;
  return Array.from(cell.slice(1, -1).matchAll(item), (found) =>
    (found[1] ?? found[2]).replace(
      /\\(?:u([\da-f]{4})|(.))/gi,
      (_, code, plain) => plain ?? String.fromCharCode(Number.parseInt(code, 16)),
    ),
  );
}

function nameOf(value: unknown, what: string): string {
  if (value instanceof Date) return value.toJSON() ?? '';
  if (typeof value === 'object') throw new Unreadable('bad-name', `the ${what} is ${quote(value)}, not a single value`);
  const name = String(value);
  if (name.length <= MAX_NAME_LENGTH) return name;
  throw new Unreadable('too-large', `the ${what} is over ${MAX_NAME_LENGTH} characters long`);
}

/** One class is one string, though macOS takes its accents apart and pandas writes 1 as 1.0. */
function labelOf(value: unknown): string {
  const label = nameOf(value, 'label').trim().normalize();
  return label.endsWith('.0') && /^[+-]?\d+\.0$/.test(label) ? label.slice(0, -2) : label;
}

function termsOf(value: unknown[] | Fields, isWhole = false): Content {
  if (Array.isArray(value)) {
    return { terms: value.filter((term) => term !== '' && term !== null).map((term) => nameOf(term, 'token')) };
  }
  const entries = Object.entries(value).filter(([term, count]) => term !== '' && count !== 0 && count !== null);
  for (const [term, count] of entries) {
    if (isWhole && typeof count === 'number' && count > 0 && !Number.isInteger(count))
      throw new Unreadable('bad-text', `the count of ${quote(term)} is ${count}, and this model takes whole counts`);
    if (typeof count === 'number' && count > 0 && count <= MAX_AMOUNT) continue;
    throw new Unreadable('bad-text', `the count of ${quote(term)} is ${quote(count)}, not a positive number`);
  }
  return { terms: entries.map(([term]) => nameOf(term, 'token')), counts: entries.map(([, count]) => count as number) };
}

/** Up to the first that is missing, or a day would pass for the month. pandas writes 3 as 3.0 in a column with gaps. */
function partsOfDate(parts: unknown[]): unknown[] {
  const gap = parts.findIndex((part) => isBlank(part) || MISSING.has(String(part)));
  return (gap < 0 ? parts : parts.slice(0, gap)).map((part) =>
    typeof part === 'string' ? part.replace(/^(\d+)\.0$/, '$1') : part,
  );
}

/** An item of a list of paragraphs. Chat programs write a link or a bold run as `{"type": …, "text": …}`. */
function paragraphOf(item: unknown): unknown {
  if (!isFields(item)) return item;
  if (typeof item.text === 'string') return item.text;
  throw new Unreadable('bad-text', 'the text is a list of objects; name the field inside them with --text-column');
}

/** Reads each part of a record. Every method throws `Unreadable` for a bad one. */
export class DocumentReader {
  private readonly separator: string | RegExp | undefined;
  private readonly holdsTokens: boolean;
  private readonly layout: ExportLayout | undefined;
  /** Whether the text is the first of its columns that a record has, not all of them. */
  private readonly takesFirstText: boolean;
  private readonly missing: Set<string>;
  /** Neighbouring rows often share their time. */
  private latest: { value: unknown; time: number } = { value: undefined, time: Number.NaN };

  constructor(private readonly reading: Reading) {
    const { authorSeparator, columns } = reading;
    this.separator = authorSeparator === 'none' ? undefined : (authorSeparator ?? /[;|]/);
    this.holdsTokens = plainName(columns.text?.[0] ?? '') === 'tokens';
    this.missing = missingMarkers(reading.table.missingValues);
    this.layout = LAYOUTS[reading.layout ?? ''];
    this.takesFirstText =
      Boolean(this.layout?.isTextRepeated) && String(this.layout.columns.text) === String(columns.text);
  }

  /** A part's standard name serves where a record lacks the chosen column, unless the user named that. */
  private valueOf(record: Fields, role: Role): unknown {
    const names = this.reading.columns[role];
    if (!names) return undefined;
    if (names.length > 1) {
      const all = names.map((name) => lookUp(record, name));
      const parts =
        role === 'time' && this.reading.version > 1 ? partsOfDate(all) : all.filter((part) => !isBlank(part));
      if (parts.length > 0 && role === 'text' && this.takesFirstText) return parts[0];
      // An object cannot be joined; the caller refuses it.
      if (parts.length > 0) return parts.find(isFields) ?? parts.join(role === 'time' ? '-' : '\n');
    }
    const value = lookUp(record, names[0]);
    if (value !== undefined || role === 'weight') return value;
    const other =
      names.length > 1 ? names.map((name) => lookUp(record, name)).find((part) => part !== undefined) : value;
    if (other !== undefined && this.reading.version > 1) return other;
    return this.reading.named?.includes(role) ? undefined : record[role];
  }

  id(record: Fields): string | undefined {
    const value = this.valueOf(record, 'id');
    return isBlank(value) ? undefined : nameOf(value, 'id');
  }

  content(record: Fields): Content {
    const content = this.writtenContent(record);
    if (!this.layout || typeof content !== 'string') return content;
    const { notices, notText } = this.layout;
    if (notices?.[1].test(String(lookUp(record, notices[0])))) return '';
    return notText ? content.replace(notText, ' ') : content;
  }

  private writtenContent(record: Fields): Content {
    let value = this.valueOf(record, 'text');
    if (value === undefined || value === null) {
      if (!this.reading.named?.includes('text')) value = record.tokens ?? record.text ?? value;
    } else if (typeof value === 'string' && this.holdsTokens && value !== record.text) {
      return termsOf(listInCell(value) ?? value.split(/\s+/));
    }
    if (typeof value === 'string') return value;
    if (value === null || (value === undefined && this.reading.textIsOptional)) return '';
    const column = quote(this.reading.columns.text?.[0]);
    if (value === undefined) throw new Unreadable('missing-text', `the record has no ${column}`);
    if (Array.isArray(value)) {
      // A list under another name than `tokens` holds paragraphs, if its items have spaces.
      const isProse = value !== record.tokens && !this.holdsTokens && value.some((item) => /\s/.test(String(item)));
      if (!isProse) return termsOf(value);
      return (this.reading.version > 1 ? value.map(paragraphOf) : value).join('\n');
    }
    if (!isFields(value)) return String(value);
    if (this.holdsTokens || value === record.tokens) return termsOf(value, this.reading.needs.wholeCounts);
    throw new Unreadable('bad-text', `${column} is an object; name the field inside it with --text-column`);
  }

  /** Never split, whatever it holds. */
  private group(record: Fields): string[] {
    const value = this.valueOf(record, 'group');
    const name = isBlank(value) || Number.isNaN(value) ? undefined : nameOf(value, 'group').trim().normalize();
    if (name !== undefined && !NULLS.has(name)) return [name];
    if (this.reading.needs.group !== 'required') return NO_AUTHORS;
    throw new Unreadable('missing-group', `the record has no group in ${quote(this.reading.columns.group?.[0])}`);
  }

  /** One name, which needs no splitting, trimming or normalising. */
  private isPlainName(value: string): boolean {
    const isUndivided = typeof this.separator !== 'string' || !value.includes(this.separator);
    return isUndivided && /^\w(?:[\w .,'@-]{0,200}[\w.])?$/.test(value) && !NULLS.has(value);
  }

  authors(record: Fields): string[] {
    if (this.reading.columns.group) return this.group(record);
    const value = this.valueOf(record, 'author');
    const { listsAuthors, notAuthor } = this.layout ?? {};
    if (typeof value === 'string' && !listsAuthors && this.isPlainName(value)) return [value];
    if (isBlank(value)) return NO_AUTHORS;
    let list = Array.isArray(value) ? value : [value];
    if (typeof value === 'string' && listsAuthors && !this.reading.authorSeparator) list = splitAuthors(value);
    else if (typeof value === 'string' && this.separator) list = listInCell(value) ?? value.split(this.separator);
    if (list.length > MAX_AUTHORS_A_ROW) throw new Unreadable('too-large', `over ${MAX_AUTHORS_A_ROW} authors`);
    const names = list
      .filter((name) => !isBlank(name))
      .map((name) => nameOf(name, 'author').trim().normalize())
      .filter((name) => !NULLS.has(name) && !notAuthor?.test(name));
    return names.length > 1 ? [...new Set(names)] : names;
  }

  /** The winner and the loser, or the two items of a tie. */
  judgement(record: Fields): { items: string[]; isTie: boolean } {
    const { columns, judgements: { sides, tie } = {} } = this.reading;
    const itemOf = (value: unknown, what: string, column: string | undefined): string => {
      const name = isBlank(value) ? '' : nameOf(value, what).trim().normalize();
      if (name !== '' && !NULLS.has(name)) return name;
      throw new Unreadable('missing-item', `the record has no ${what} in ${quote(column)}`);
    };
    const partOf = (role: Role): string => itemOf(this.valueOf(record, role), role, columns[role]?.[0]);
    let isTie = isTrue(record, tie);
    const hasSides = sides && lookUp(record, sides[0]) !== undefined;
    const items = hasSides
      ? sides.map((side) => itemOf(lookUp(record, side), 'item', side))
      : [partOf('winner'), partOf('loser')];
    if (items[0] === items[1]) throw new Unreadable('same-item', `${quote(items[0])} is both the winner and the loser`);
    if (hasSides && !isTie) {
      const flagged = sides.findIndex((side) => isTrue(record, flagOf(side)));
      const side = flagged >= 0 ? flagged : sideOf(partOf('winner'), items, sides);
      isTie = side === 'tie';
      if (side === 1) items.reverse();
    }
    return { items, isTie };
  }

  time(record: Fields): number {
    const { needs, columns, dateFormat, version } = this.reading;
    const value = this.valueOf(record, 'time');
    if (value === this.latest.value && !Number.isNaN(this.latest.time)) return this.latest.time;
    if (isBlank(value) || MISSING.has(value as string)) {
      if (needs.time !== 'required') return Number.NaN;
      throw new Unreadable('missing-time', `the record has no time in ${quote(columns.time?.[0])}`);
    }
    this.latest = { value, time: parseTime(value, dateFormat, version) };
    if (!Number.isNaN(this.latest.time)) return this.latest.time;
    const cure = dateFormat
      ? ` as ${dateFormat}; check --date-format`
      : '; write it as 2024-03-31 or set --date-format';
    throw new Unreadable('bad-time', `cannot read the time ${quote(value)}${cure}`);
  }

  label(record: Fields): string | null {
    const found = this.reading.columns.label && this.valueOf(record, 'label');
    const value = Array.isArray(found) && found.length <= 1 ? found[0] : found;
    if (!isBlank(value) && value !== '\\N' && !Number.isNaN(value)) return labelOf(value);
    if (this.reading.needs.label !== 'required') return null;
    throw new Unreadable('missing-label', `the record has no label in ${quote(this.reading.columns.label?.[0])}`);
  }

  /** Of the label or the exposure, which must be there. NaN if it is no number. */
  private amount(record: Fields, role: Role, reason: RejectReason): { amount: number; shown: string } {
    const value = this.valueOf(record, role);
    const column = quote(this.reading.columns[role]?.[0]);
    const text = String(value).trim();
    if (isBlank(value) || this.missing.has(text)) throw new Unreadable(reason, `the record has no value in ${column}`);
    const amount = typeof value === 'number' ? value : typeof value === 'object' ? Number.NaN : parseNumber(text);
    return { amount, shown: `column ${column} holds ${quote(value)}` };
  }

  /** The label as a number; NaN where it is not read. */
  target(record: Fields): number {
    if (!this.reading.columns.label) return Number.NaN;
    const { amount, shown } = this.amount(record, 'label', 'missing-label');
    if (Number.isNaN(amount))
      throw new Unreadable('bad-number', `${shown}, which is no number; correct it, or check --label-column`);
    const isCount = this.reading.needs.target === 'count';
    if (isCount && (amount < 0 || !Number.isInteger(amount))) {
      const cure = 'give a whole number from 0 up, or use --likelihood gaussian';
      throw new Unreadable('bad-number', `${shown}, which is no count; ${cure}`);
    }
    if (Math.abs(amount) <= (isCount ? MAX_AMOUNT : MAX_TARGET)) return amount;
    throw new Unreadable('bad-number', `${shown}, which is too large; correct it, or list it in --missing-values`);
  }

  exposure(record: Fields): number {
    if (!this.reading.columns.exposure) return 1;
    const { amount, shown } = this.amount(record, 'exposure', 'bad-number');
    if (amount >= LEAST_EXPOSURE && amount <= MAX_AMOUNT) return amount;
    throw new Unreadable('bad-number', `${shown}, and an exposure must be a number above 0 (from 1e-15 to 1e15)`);
  }

  weight(record: Fields): number {
    const value = this.reading.columns.weight && this.valueOf(record, 'weight');
    if (isBlank(value)) return 1;
    const weight = typeof value === 'number' ? value : parseNumber(String(value).trim());
    if (weight >= 0 && weight <= MAX_AMOUNT) return weight;
    const column = quote(this.reading.columns.weight?.[0]);
    throw new Unreadable('bad-weight', `the weight ${quote(value)} in column ${column} is not a number from 0 to 1e15`);
  }
}
