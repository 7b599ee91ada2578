// An Excel workbook's sheets as CSV, so that titles, headers and empty rows are found as they are in any table.
import { posix } from 'node:path';
import { InputError } from '../../errors.js';
import type { Stored } from '../bytes/stored.js';
import { MAX_COLUMNS, MAX_RECORD_BYTES } from '../limits.js';
import { detach, tooLarge } from '../reject.js';
import { walkXml, type XmlHandlers } from './xml-events.js';

export interface Sheet {
  name: string;
  isHidden: boolean;
  /** A line for each row. */
  csv(): AsyncGenerator<Uint8Array>;
}

const MOST_ROWS = 2 ** 20;
/** The texts of a workbook are in one table, which is held. */
const MOST_SHARED_BYTES = 2 ** 30;
const BYTES_A_STRING = 32;
const DAY = 86_400_000;

async function readPart(part: Stored | undefined, handlers: XmlHandlers): Promise<void> {
  if (part) for await (const _ of walkXml(part.open(), part.path, handlers));
}

/** A run of text, but not its phonetic reading. */
const isText = (path: string[]): boolean => path.at(-1) === 't' && path.at(-2) !== 'rPh';

async function readStrings(part: Stored | undefined, source: string): Promise<string[]> {
  const strings: string[] = [];
  let [text, size] = ['', 0];
  await readPart(part, {
    text(path, run) {
      if (isText(path)) text += run;
      if (text.length > MAX_RECORD_BYTES) throw tooLarge(source);
    },
    close(path) {
      if (path.at(-1) !== 'si') return;
      size += BYTES_A_STRING + text.length;
      if (size > MOST_SHARED_BYTES) throw new InputError(`${source} holds over 1 GB of text. Save the sheet as CSV.`);
      strings.push(detach(text));
      text = '';
    },
  });
  return strings;
}

/** A date is a number whose style shows it as one. These are the built-in formats that do (ECMA-376, 18.8.30). */
const isDateFormat = (id: number): boolean =>
  (id >= 14 && id <= 17) || [22, 27, 28, 29, 30, 31, 36].includes(id) || (id >= 50 && id <= 58);

async function readDateStyles(part: Stored | undefined): Promise<boolean[]> {
  const [codes, styles]: [Map<string, string>, boolean[]] = [new Map(), []];
  await readPart(part, {
    open(path, { numFmtId, formatCode = '' }) {
      if (path.at(-2) === 'numFmts')
        codes.set(numFmtId, formatCode.slice(0, 255).replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, ''));
      if (path.at(-2) !== 'cellXfs') return;
      const code = codes.get(numFmtId);
      styles.push(code === undefined ? isDateFormat(Number(numFmtId)) : /[yd]|mmm/i.test(code));
    },
  });
  return styles;
}

interface Book {
  strings: string[];
  dateStyles: boolean[];
  isFrom1904: boolean;
}

function dateOf(serial: number, { isFrom1904 }: Book): string {
  // Excel counts a 29 February 1900, which never was.
  const days = isFrom1904 ? serial - 24_107 : serial - (serial < 60 ? 25_568 : 25_569);
  return new Date(Math.round(days * DAY)).toJSON()?.replace('T00:00:00.000Z', '') ?? String(serial);
}

function cellText(value: string, { t: type = 'n', s: style = '0' }: Record<string, string>, book: Book): string {
  if (value === '' || type === 'e') return '';
  if (type === 'b') return value === '1' ? 'TRUE' : 'FALSE';
  if (type === 'n' && book.dateStyles[Number(style)]) return dateOf(Number(value), book);
  if (type === 'n' && /^[\d.eE+-]+$/.test(value)) return /^\d+$/.test(value) ? value : String(Number(value));
  const written = type === 's' ? book.strings[Number(value)] : value;
  if (written === undefined) throw new Error('a cell names a text that the workbook lacks');
  const text = written.replace(/_x([\dA-F]{4})_/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** From 0, for a reference such as AB12. */
function columnOf(reference: string): number {
  return (
    [...(/^[A-Z]{0,4}/.exec(reference)?.[0] ?? '')].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1
  );
}

/** Rows leave out their empty cells, and CSV's are all as wide. The stated width may be absent, or far too large. */
const WIDTH_TRUSTED = 256;

async function* csvOf(part: Stored, book: Book): AsyncGenerator<Uint8Array> {
  const lines: string[] = [];
  let cells: string[] = [];
  let cell: Record<string, string> = {};
  let [value, row, column, width, size] = ['', 0, -1, 1, 0];
  const steps = walkXml(part.open(), part.path, {
    open(path, attributes) {
      const [name, { r, ref = '' }] = [path.at(-1), attributes];
      if (name === 'dimension') width = Math.max(1, Math.min(WIDTH_TRUSTED, 1 + columnOf(ref.split(':')[1] ?? '')));
      if (name === 'row') {
        const gap = Math.max(0, Math.min(Number(r) || 0, MOST_ROWS) - row - 1);
        lines.push('\n'.repeat(gap));
        [cells, column, row, size] = [[], -1, row + gap + 1, 0];
      }
      if (name === 'c') [cell, value, column] = [attributes, '', r ? columnOf(r) : column + 1];
    },
    text(path, run) {
      if (path.at(-1) === 'v' || isText(path)) value += run;
    },
    close(path) {
      if (size + value.length > MAX_RECORD_BYTES) throw tooLarge(`${part.path}, row ${row}`);
      if (path.at(-1) === 'c' && value !== '' && column >= 0) {
        if (column >= MAX_COLUMNS)
          throw new InputError(`${part.path} has over ${MAX_COLUMNS} columns. Keep those needed.`);
        cells[column] = cellText(value, cell, book);
        size += cells[column].length;
      }
      if (path.at(-1) !== 'row') return;
      width = Math.max(width, cells.length);
      cells.length = width;
      lines.push(`${cells.join(',')}\n`);
    },
  });
  for await (const _ of steps) for (const line of lines.splice(0)) if (line !== '') yield Buffer.from(line);
}

export const WORKBOOK = 'xl/workbook.xml';

export async function readSheets(parts: Map<string, Stored>, source: string): Promise<Sheet[]> {
  const targets = new Map<string, Stored | undefined>();
  await readPart(parts.get('xl/_rels/workbook.xml.rels'), {
    open(_, { Id, Type = '', Target = '' }) {
      const part = parts.get(Target.startsWith('/') ? Target.slice(1) : posix.join('xl', Target));
      targets.set(Type.endsWith('/worksheet') ? Id : posix.basename(Type), part);
    },
  });
  const book: Book = {
    strings: await readStrings(targets.get('sharedStrings'), source),
    dateStyles: await readDateStyles(targets.get('styles')),
    isFrom1904: false,
  };
  const sheets: Sheet[] = [];
  await readPart(parts.get(WORKBOOK), {
    open(path, attributes) {
      const { name = '', state = 'visible', date1904 } = attributes;
      if (path.at(-1) === 'workbookPr' && date1904) book.isFrom1904 = ['1', 'true'].includes(date1904);
      const part = targets.get(attributes[Object.keys(attributes).find((key) => key.endsWith(':id')) ?? '']);
      if (path.at(-1) === 'sheet' && part)
        sheets.push({ name, isHidden: state !== 'visible', csv: () => csvOf(part, book) });
    },
  });
  return sheets;
}
