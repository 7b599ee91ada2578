// Works out how a delimited file is written, from its first rows.
import { InputError } from '../../errors.js';
import { plainName, USUAL_NAMES } from '../columns.js';
import { MAX_COLUMNS } from '../limits.js';
import { type InputOptions, splitList } from '../options.js';
import { listSome, quote } from '../reject.js';
import { decimalMarkOf, parseNumber } from '../table/numbers.js';
import type { Dialect } from './chunk.js';
import { DelimitedRows, hasOnlyEscapes } from './delimited.js';

/** The delimiter of a file with one column. */
const NONE = '\0';
/** Where several fit equally well, the earlier is the less likely to be chance. */
const DELIMITERS = ['\t', ';', ',', '|', '\x01'];
const ROWS_SNIFFED = 200;
const MAX_TITLE_ROWS = 30;

interface Row {
  cells: string[];
  /** Lines up to the row's end. */
  lines: number;
  followsBlank: boolean;
  hasOpenQuote: boolean;
}

export interface Layout {
  dialect: Dialect;
  /** Lines above the first row of data. */
  skippedLines: number;
  titleRows: number;
  /** Header cells that are usual column names, or named by an option. */
  knownNames: number;
  /** The share of rows below the header that are as wide as it is. */
  fit: number;
  rows: Row[];
}

function rowsOf(head: Buffer, dialect: Dialect): Row[] {
  const reader = new DelimitedRows(head, dialect);
  const rows: Row[] = [];
  for (let [lines, followsBlank] = [0, false]; rows.length < ROWS_SNIFFED && reader.next(); ) {
    lines += reader.lines;
    if (!reader.isBlankFrom(0))
      rows.push({ cells: reader.texts(), lines, followsBlank, hasOpenQuote: reader.hasOpenQuote });
    followsBlank = reader.isBlankFrom(0);
  }
  return rows;
}

function commonestWidth(rows: Row[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

const isNumber = (cell: string): boolean => !Number.isNaN(parseNumber(cell)) || decimalMarkOf(cell) !== undefined;
const filled = (cells: string[]): number => cells.filter(Boolean).length;

function findHeader(rows: Row[], width: number, countKnown: (cells: string[]) => number): number {
  const top = rows.slice(0, MAX_TITLE_ROWS);
  // Excel pads a title with empty cells; pandas leaves the first name empty.
  const isFull = ({ cells }: Row): boolean =>
    cells.length >= width - 1 && (filled(cells) > 1 || width === 1 || (width === 2 && cells[0] === ''));
  const first = top.findIndex((row) => isFull(row) || (row.cells.length === width && countKnown(row.cells) > 0));
  if (first < 0) return 0;
  const isBetter = ({ cells, followsBlank }: Row, at: number): boolean => {
    if (at <= first || cells.some(isNumber) || cells.length < width - 1) return false;
    const looksLikeTitle =
      followsBlank || filled(top[first].cells) < Math.min(width, filled(cells)) || top[first].cells[0].startsWith('#');
    return countKnown(cells) > countKnown(top[first].cells) + (looksLikeTitle ? 0 : 1);
  };
  const better = top.findIndex(isBetter);
  if (better >= 0) return better;
  const named = top.findIndex(({ cells }) => countKnown(cells) > 1);
  return named >= 0 && named < first ? named : first;
}

function tryDialect(head: Buffer, dialect: Dialect, given: string[], known: Set<string>): Layout {
  const all = rowsOf(head, dialect);
  const countKnown = (cells: string[]): number => new Set(cells.map(plainName).filter((name) => known.has(name))).size;
  const at = given.length > 0 ? -1 : findHeader(all, commonestWidth(all), countKnown);
  const rows = all.slice(at + 1);
  let header = at < 0 ? given : (all[at]?.cells ?? []);
  // R writes no name above its row names, which are quoted or count from 1.
  const isShort = rows.length > 0 && rows.every(({ cells }) => cells.length === header.length + 1);
  if (
    at >= 0 &&
    isShort &&
    rows.every(({ cells }, row) => cells[0] === String(row + 1)) &&
    !header.some((name) => /^(?:id|.*\bno)$/i.test(name))
  )
    header = ['', ...header];
  while (header.length > 1 && header.at(-1) === '' && rows.every(({ cells }) => !cells[header.length - 1]))
    header = header.slice(0, -1);
  const fitting = rows.filter(
    ({ cells, hasOpenQuote }) =>
      !hasOpenQuote && cells.length >= header.length && !cells.slice(header.length).some(Boolean),
  );
  return {
    dialect: { ...dialect, header },
    skippedLines: all[at]?.lines ?? 0,
    titleRows: Math.max(at, 0),
    knownNames: countKnown(header),
    fit: rows.length > 0 ? fitting.length / rows.length : 1,
    rows,
  };
}

function decideDecimal({ dialect, rows }: Layout): Dialect['decimal'] {
  const votes = { point: 0, comma: 0, either: 0 };
  for (const { cells } of rows) for (const cell of cells) votes[decimalMarkOf(cell) ?? 'either']++;
  if (votes.comma > votes.point) return 'comma';
  return votes.point > 0 || dialect.delimiter === ',' ? 'point' : 'unknown';
}

function givenDelimiter(text: string): string {
  const delimiter = ['tab', '\\t'].includes(text) ? '\t' : text === 'space' ? ' ' : text;
  if (Buffer.byteLength(delimiter) === 1 && !'"\r\n'.includes(delimiter)) return delimiter;
  throw new InputError(`--delimiter must be one ASCII character, "tab" or "space", not ${quote(text)}.`);
}

/** The reading of `head`, which holds whole lines, that fits best. */
export function sniffLayout(head: Buffer, options: InputOptions): Layout {
  const { textColumn, idColumn, authorColumn, timeColumn, labelColumn, weightColumn, includeColumns } = options;
  const named = [textColumn, idColumn, authorColumn, timeColumn, labelColumn, weightColumn, includeColumns].flatMap(
    splitList,
  );
  named.push(...[options.winnerColumn, options.loserColumn].flatMap(splitList));
  const known = new Set([...Object.values(USUAL_NAMES).flat(), ...named.map(plainName)]);
  const declared = /^"?sep=(.)"?\r?\n/i.exec(head.toString('latin1', 0, 12));
  const body = declared ? Buffer.concat([Buffer.from('\n'), head.subarray(declared[0].length)]) : head;
  const fixed = options.delimiter
    ? givenDelimiter(options.delimiter)
    : (declared?.[1] ?? (options.format === 'tsv' ? '\t' : undefined));
  const attempt = (delimiter: string, quotes = true): Layout => {
    const escapes = delimiter === '\t' && hasOnlyEscapes(body.toString('latin1'));
    return tryDialect(
      body,
      { header: [], delimiter, quotes, escapes, decimal: 'unknown' },
      splitList(options.header),
      known,
    );
  };
  const layouts = (fixed ? [fixed] : DELIMITERS.filter((delimiter) => body.includes(delimiter)))
    .flatMap((delimiter) =>
      delimiter === '\t' && body.includes('"') ? [attempt(delimiter), attempt(delimiter, false)] : attempt(delimiter),
    )
    .filter(({ dialect }) => fixed || dialect.header.length > 1);
  const merit = (layout: Layout): number => Math.min(layout.knownNames, 2) + 2 * layout.fit - layout.titleRows / 1000;
  let [best] = layouts.sort((a, b) => merit(b) - merit(a));
  if (!fixed && !best?.knownNames) {
    const others = [attempt(NONE), attempt(' ')];
    if (!best || others[0].knownNames > 0) [best] = others;
    // Columns lined up with spaces, as R and NumPy write them.
    if (best === others[0] && !best.knownNames && others[1].fit === 1 && others[1].rows[0]?.cells.some(isNumber))
      best = others[1];
  }
  return { ...best, dialect: { ...best.dialect, decimal: options.decimal ?? decideDecimal(best) } };
}

/** Refuses a header that cannot be one, and gives each column a name of its own. */
export function checkHeader({ dialect, knownNames }: Layout, name: string, isGiven: boolean, notes: string[]): Dialect {
  const { header } = dialect;
  if (header.length > MAX_COLUMNS)
    throw new InputError(`${name} has over ${MAX_COLUMNS} columns. For sparse data, use LIBSVM or Matrix Market.`);
  const numbers = header.filter(isNumber).map(parseNumber);
  const isNumbered =
    numbers.length > 1 && numbers.every((number, i) => Number.isInteger(number) && number === numbers[0] + i);
  if (!isGiven && knownNames === 0 && numbers.length > 0 && !isNumbered) {
    throw new InputError(
      `${name} seems to have no header: its first row is ${listSome(header, 5)}. Add one, or name the columns with --header a,b,label.`,
    );
  }
  const taken = new Set<string>();
  const names = header.map((cell, column) => {
    let own =
      cell
        .replace(/^\ufeff/, '')
        .replace(/\s+/g, ' ')
        .trim() || (column === 0 ? '' : `column ${column + 1}`);
    if (taken.has(own)) {
      notes.push(`${name} has two columns named ${quote(own)}; the later is called ${quote(`${own} ${column + 1}`)}.`);
      own = `${own} ${column + 1}`;
    }
    taken.add(own);
    return own;
  });
  return { ...dialect, header: names };
}
