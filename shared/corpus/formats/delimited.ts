// CSV and its kin, read as bytes: a cell becomes a string only if it is needed as one.
import { InputError } from '../../errors.js';
import { BACKSLASH, LINE_FEED, QUOTE, RETURN, SPACE } from '../bytes/byte-reader.js';
import { withRoom } from '../grow.js';
import { MAX_COLUMNS } from '../limits.js';
import { quote } from '../reject.js';
import { readDecimal } from '../table/decimal.js';
import { decimalMarkOf, parseShownNumber } from '../table/numbers.js';
import type { Dialect } from './chunk.js';
import type { RecordEnd } from './cut.js';

const [BARE, DOUBLED, BACKSLASHED] = [0, 1, 2];
const [POINT, COMMA] = Buffer.from('.,');

function closeDoubled(bytes: Buffer, open: number): number {
  let at = bytes.indexOf(QUOTE, open + 1);
  while (at >= 0 && bytes[at + 1] === QUOTE) at = bytes.indexOf(QUOTE, at + 2);
  return at;
}

function closeBackslashed(bytes: Buffer, open: number): number {
  for (let at = open + 1; at < bytes.length; at += bytes[at] === BACKSLASH ? 2 : 1) if (bytes[at] === QUOTE) return at;
  return -1;
}

const isPadding = (byte: number): boolean => byte === SPACE || byte === RETURN;

/** PostgreSQL's text format. A cell with any other backslash in it is left alone. */
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', r: '\r', b: '\b', f: '\f', v: '\v', '\\': '\\' };

export function hasOnlyEscapes(text: string): boolean {
  return !text.replace(/\\[ntrbfvN\\]/g, '').includes('\\');
}

/** Steps through the rows of some bytes. */
export class DelimitedRows {
  /** The current row: where it starts and ends, how many lines it covers, and how many cells it has. */
  start = 0;
  end = 0;
  lines = 0;
  width = 0;
  hasOpenQuote = false;
  /** Whether a search for a closing quote reached the end of the bytes. */
  ranOut = false;

  /** Start, end and quoting of each cell. */
  private cells = new Int32Array(96);
  private readonly delimiter: number;

  constructor(
    readonly bytes: Buffer,
    private readonly dialect: Dialect,
  ) {
    this.delimiter = dialect.delimiter.charCodeAt(0);
  }

  next(): boolean {
    const { bytes, delimiter } = this;
    const { length } = bytes;
    if (this.end >= length) return false;
    this.start = this.end;
    this.lines = 1;
    this.width = 0;
    this.hasOpenQuote = false;
    let at = this.start;
    for (; ; at++) {
      while (bytes[at] === SPACE && (delimiter !== SPACE || at === this.start || bytes[at - 1] === SPACE)) at++;
      const after = bytes[at] === QUOTE && this.dialect.quotes ? this.addQuoted(at) : -1;
      if (after >= 0) at = after;
      else {
        const start = at;
        while (at < length && bytes[at] !== delimiter && bytes[at] !== LINE_FEED) at++;
        let end = at;
        while (end > start && isPadding(bytes[end - 1])) end--;
        this.add(start, end, BARE);
      }
      if (bytes[at] !== delimiter) break;
    }
    this.end = at + 1;
    return true;
  }

  private add(start: number, end: number, quoting: number): void {
    const at = 3 * Math.min(this.width++, MAX_COLUMNS);
    if (at === this.cells.length) this.cells = withRoom(this.cells, at + 3);
    this.cells[at] = start;
    this.cells[at + 1] = end;
    this.cells[at + 2] = quoting;
  }

  /**
   * A quote opens a cell only if its partner ends the cell, by RFC 4180 or else by Spark's backslashes. So one stray
   * quote costs one row at most. Returns where the cell ends, or −1.
   */
  private addQuoted(open: number): number {
    const { bytes, delimiter } = this;
    let close = -1;
    for (let quoting = DOUBLED; quoting <= BACKSLASHED; quoting++) {
      close = quoting === DOUBLED ? closeDoubled(bytes, open) : closeBackslashed(bytes, open);
      let after = close + 1;
      while (isPadding(bytes[after]) && bytes[after] !== delimiter) after++;
      if (close < 0 || after === bytes.length) this.ranOut = true;
      if (close < 0 || (after < bytes.length && bytes[after] !== delimiter && bytes[after] !== LINE_FEED)) continue;
      this.add(open + 1, close, quoting);
      for (let at = bytes.indexOf(LINE_FEED, open); at >= 0 && at < close; at = bytes.indexOf(LINE_FEED, at + 1))
        this.lines++;
      return after;
    }
    if (close < 0 || bytes.subarray(open, close).includes(LINE_FEED)) this.hasOpenQuote = true;
    return -1;
  }

  isEmpty(cell: number): boolean {
    return this.cells[3 * cell] === this.cells[3 * cell + 1];
  }

  /** Whether the cells from `first` on are empty. A lone `""` is an empty document, not an empty row. */
  isBlankFrom(first: number): boolean {
    if (this.width > MAX_COLUMNS) return false;
    for (let cell = first; cell < this.width; cell++) if (!this.isEmpty(cell)) return false;
    return first > 0 || this.width > 1 || this.cells[2] === BARE;
  }

  text(cell: number): string {
    const text = this.bytes.toString('utf8', this.cells[3 * cell], this.cells[3 * cell + 1]);
    const quoting = this.cells[3 * cell + 2];
    if (quoting === BACKSLASHED) return text.replace(/\\(["\\])/g, '$1');
    const plain = quoting === DOUBLED ? text.replaceAll('""', '"') : text;
    // How Excel is told to keep a long id as it is.
    if (plain[0] === '=') return /^="([^"]*)"$/.exec(plain)?.[1] ?? plain;
    if (quoting === DOUBLED || !this.dialect.escapes || !text.includes('\\') || !hasOnlyEscapes(text)) return plain;
    return text === '\\N' ? '' : text.replace(/\\(.)/g, (whole, letter) => ESCAPES[letter] ?? whole);
  }

  texts(): string[] {
    return Array.from({ length: Math.min(this.width, MAX_COLUMNS + 1) }, (_, cell) => this.text(cell));
  }

  /** The cell's number if it is a plain one, else NaN. */
  plainNumber(cell: number): number {
    const { decimal } = this.dialect;
    const mark = decimal === 'point' ? POINT : decimal === 'comma' ? COMMA : -1;
    return readDecimal(this.bytes, this.cells[3 * cell], this.cells[3 * cell + 1], mark);
  }

  /** A number however it is dressed, else the text. `where` names the row, should the number be ambiguous. */
  value(cell: number, where: () => string): string | number {
    const text = this.text(cell);
    const { decimal, delimiter } = this.dialect;
    let mark = decimalMarkOf(text);
    if (mark === 'either' && decimal === 'unknown') {
      if (delimiter === ';' || text.includes(',')) {
        const column = quote(this.dialect.header[cell]);
        throw new InputError(
          `${where()}: ${quote(text)} in column ${column} can be read two ways. Set --decimal comma or --decimal point.`,
        );
      }
      mark = 'point';
    }
    if (mark === undefined || mark === 'either' || (delimiter === ',' && decimal === 'point'))
      mark = decimal === 'comma' ? 'comma' : 'point';
    const number = parseShownNumber(text, mark);
    return Number.isNaN(number) ? text : number;
  }
}

/** Finds where rows end. A line with no quote in it is not looked into. */
export function delimitedEnd(dialect: Dialect): RecordEnd {
  let rows: DelimitedRows | undefined;
  let nextQuote = -1;
  return (bytes, start, isAll) => {
    if (rows?.bytes !== bytes) [rows, nextQuote] = [new DelimitedRows(bytes, dialect), -1];
    if (nextQuote < start) nextQuote = dialect.quotes ? bytes.indexOf(QUOTE, start) >>> 0 : bytes.length;
    const end = bytes.indexOf(LINE_FEED, start);
    if (end < nextQuote) return end + 1 || -1;
    rows.end = start;
    rows.ranOut = false;
    rows.next();
    return rows.end > bytes.length || (rows.ranOut && !isAll) ? -1 : rows.end;
  };
}
