// From a chunk to its records, on a thread.

import { textKernels } from '../../kernels/text/index.js';
import { bufferOf } from '../../memory/buffers.js';
import { valueOpener } from '../../memory/shared-value.js';
import { LINE_FEED } from '../bytes/byte-reader.js';
import { decodeParquet } from '../columnar/parquet-rows.js';
import { type Fields, isFields, plainName } from '../columns.js';
import type { BagChunk, Chunk, DelimitedChunk, LineChunk, MessageChunk, ParquetChunk } from '../formats/chunk.js';
import { DelimitedRows } from '../formats/delimited.js';
import { FlatJson } from '../formats/flat-json.js';
import { parseJson, undouble } from '../formats/json-text.js';
import { bagOf, parseLdac, parseLibsvm, type TermNames } from '../formats/sparse-lines.js';
import { atLeast } from '../grow.js';
import { CHUNK_ROWS } from '../limits.js';
import { MessageDecoder } from '../messages/decoder.js';
import { Unreadable } from '../reject.js';
import type { CellTable } from '../table/cell-table.js';

/** The record being visited. It does not outlive the visit. */
export interface Cursor {
  /** Throws `Unreadable` for a bad record. */
  read(): Fields;
  /** The record as it was written. */
  raw(): unknown;
  /** A quicker way to a table's features than through `read`. */
  fillCells?(table: CellTable): void;
  /** The record's number in `Wanted.lift`, if that has its text; `read` then gives it empty. */
  lifted?: number;
}

type Visit = (position: number, cursor: Cursor) => void;

function asFields(value: unknown): Fields {
  if (value instanceof Error) throw new Unreadable('malformed', value.message);
  if (isFields(value)) return value;
  if (typeof value === 'string') return { text: value };
  throw new Unreadable('malformed', 'the record is not an object, such as {"text": "…"}');
}

const openTerms = valueOpener((terms: TermNames) => terms);

let lineEnds = new Uint32Array(0);

/** Where each line starts, and then the end. */
function lineOffsets(bytes: Buffer): Uint32Array {
  for (let room = CHUNK_ROWS + 1; ; room *= 2) {
    lineEnds = atLeast(lineEnds, room);
    const count = textKernels().findLines(bytes, lineEnds);
    if (count === lineEnds.length) continue;
    const isEnded = bytes.length === (count > 0 ? lineEnds[count - 1] : 0);
    const offsets = new Uint32Array(count + (isEnded ? 1 : 2));
    offsets.set(lineEnds.subarray(0, count), 1);
    return offsets.fill(bytes.length, -1);
  }
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: DOS ends a file with Ctrl-Z
const BLANK = /^[\s\x1a]*$/;

function visitJson(chunk: LineChunk, visit: Visit, wanted: Wanted | undefined): void {
  const bytes = bufferOf(chunk.bytes);
  const { isDoubled } = chunk;
  const offsets = lineOffsets(bytes);
  const restOf = isDoubled ? undefined : wanted?.lift?.(bytes, offsets);
  const flat = new FlatJson();
  let [record, text] = [0, ''];
  const whole = (): string => {
    const end = offsets[record + 1];
    return bytes.toString('utf8', offsets[record], bytes[end - 1] === LINE_FEED ? end - 1 : end);
  };
  const read = (): Fields => {
    try {
      return asFields(cursor.lifted === undefined ? parseJson(isDoubled ? undouble(text) : text) : flat.parse(text));
    } catch (error) {
      // The message should quote the record as it was written.
      if (cursor.lifted !== undefined) parseJson(whole());
      throw error;
    }
  };
  const cursor: Cursor = { read, raw: whole, lifted: undefined };
  for (; record + 1 < offsets.length; record++) {
    const rest = restOf?.(record);
    text = rest ?? whole();
    cursor.lifted = rest === undefined ? undefined : record;
    if (rest !== undefined || !BLANK.test(text)) visit(chunk.firstPosition + record, cursor);
  }
}

function visitMessages(chunk: MessageChunk, visit: Visit, wanted: Wanted | undefined): void {
  const [bytes, offsets] = [bufferOf(chunk.bytes), new Uint32Array([0, ...chunk.ends])];
  const decoder = new MessageDecoder(chunk);
  const restOf = decoder.isPlainJson ? wanted?.lift?.(bytes, offsets) : undefined;
  let [record, rest]: [number, string?] = [0];
  const value = (): Buffer => bytes.subarray(offsets[record], offsets[record + 1]);
  const raw = (): string => bytes.toString('utf8', offsets[record], offsets[record + 1]);
  const read = (): Fields => asFields(decoder.read(record, value, decoder.isPlainJson ? (rest ?? raw()) : undefined));
  const cursor: Cursor = { read, raw, lifted: undefined };
  for (; record < chunk.ends.length; record++) {
    rest = restOf?.(record);
    cursor.lifted = rest === undefined ? undefined : record;
    visit(chunk.positions[record], cursor);
  }
}

function visitLines(chunk: LineChunk, visit: Visit): void {
  const bytes = bufferOf(chunk.bytes);
  const terms = chunk.terms && openTerms(chunk.terms);
  let text = '';
  const read = (): Fields => {
    if (chunk.kind === 'lines') return { text };
    return chunk.kind === 'ldac' ? parseLdac(text, terms) : parseLibsvm(text, chunk.range, terms);
  };
  const cursor = { read, raw: () => text };
  const blank = chunk.kind === 'libsvm' ? /^\s*(?:#|$)/ : BLANK;
  for (let start = 0, line = chunk.firstPosition; start < bytes.length; line++) {
    const found = bytes.indexOf(LINE_FEED, start);
    const end = found < 0 ? bytes.length : found;
    text = bytes.toString('utf8', start, end);
    if (chunk.kind === 'lines' || !blank.test(text)) visit(line, cursor);
    start = end + 1;
  }
}

function visitBags({ offsets, indices, counts, terms, firstPosition }: BagChunk, visit: Visit): void {
  const names = terms && openTerms(terms);
  for (let row = 0; row + 1 < offsets.length; row++) {
    const entries: [number, number][] = [];
    for (let i = offsets[row]; i < offsets[row + 1]; i++) entries.push([indices[i], counts[i]]);
    visit(firstPosition + row, { read: () => ({ tokens: bagOf(entries, names) }), raw: () => entries });
  }
}

/** A prototype under which `__proto__` is a column like any other. */
const BARE = Object.create(null);

function visitDelimited(chunk: DelimitedChunk, visit: Visit, wanted: Wanted | undefined): void {
  const { header } = chunk.dialect;
  const rows = new DelimitedRows(bufferOf(chunk.bytes), chunk.dialect);
  const read = [...header.keys()].filter((cell) => wanted?.isRead(header[cell]) ?? true);
  const isAmount = header.map((name) => wanted?.isAmount(name));
  let line = chunk.firstPosition;
  let columns: number[] | undefined;
  const where = (): string => `${chunk.source}, line ${line}`;
  const cursor: Cursor = {
    raw: () => rows.bytes.toString('utf8', rows.start, Math.min(rows.end - 1, rows.start + 2000)),
    read: () => {
      if (rows.hasOpenQuote) throw new Unreadable('malformed', 'a quote is opened and never closed');
      if (rows.width < header.length || (rows.width > header.length && !rows.isBlankFrom(header.length))) {
        throw new Unreadable('malformed', `the row has ${rows.width} cells, and the header ${header.length}`);
      }
      const record: Fields = Object.create(BARE);
      for (const cell of read) record[header[cell]] = isAmount[cell] ? rows.value(cell, where) : rows.text(cell);
      return record;
    },
    fillCells: (table) => {
      columns ??= header.map((name) => table.columnOf(name));
      for (let cell = 0; cell < columns.length; cell++) {
        if (columns[cell] < 0) continue;
        const number = rows.plainNumber(cell);
        if (!Number.isNaN(number)) table.setNumber(columns[cell], number);
        else table.setValue(columns[cell], rows.value(cell, where));
      }
      table.setRecord(chunk.constants ?? {}, columns);
    },
  };
  // Files joined by `cat` repeat their header.
  const isHeader = (): boolean =>
    rows.width >= header.length &&
    header.length > 1 &&
    Number.isNaN(rows.plainNumber(0)) &&
    header.every((name, cell) => plainName(rows.text(cell)) === plainName(name));
  for (; rows.next(); line += rows.lines) {
    const isEndMark = rows.bytes[rows.start] === 0x1a && rows.width === 1;
    if (!rows.isBlankFrom(0) && !isEndMark && !isHeader()) visit(line, cursor);
  }
}

function visitParquet(
  { stretch, source, firstPosition }: ParquetChunk,
  visit: Visit,
  wanted: Wanted | undefined,
): void {
  const all = decodeParquet(stretch, source, wanted !== undefined);
  // A sample shows the names of the columns that are not in use.
  const columns = wanted ? all.filter(({ at }) => at) : all;
  let row = 0;
  const read = (): Fields => {
    const record: Fields = Object.create(BARE);
    for (const { name, at } of columns) record[name] = at ? at(row) : null;
    return record;
  };
  const cursor = { read, raw: read };
  for (; row < stretch.rows; row++) visit(firstPosition + row, cursor);
}

export interface Wanted {
  /** Which cells of a delimited row `read` must give, and which of those as numbers. */
  isRead(name: string): boolean;
  isAmount(name: string): boolean;
  /** Takes the texts out of JSON records: see `Texts.lift`. */
  lift?(bytes: Uint8Array, offsets: Uint32Array): (record: number) => string | undefined;
}

export function forEachRecord(chunk: Chunk, visitor: Visit, wanted?: Wanted): void {
  const { constants } = chunk;
  const visit: Visit = constants
    ? (position, cursor) => visitor(position, { ...cursor, read: () => ({ ...constants, ...cursor.read() }) })
    : visitor;
  if (chunk.kind === 'delimited') visitDelimited(chunk, visit, wanted);
  else if (chunk.kind === 'parquet') visitParquet(chunk, visit, wanted);
  else if (chunk.kind === 'bags') visitBags(chunk, visit);
  else if (chunk.kind === 'records') {
    for (const [i, record] of chunk.records.entries()) {
      visit(chunk.firstPosition + i, { read: () => asFields(record), raw: () => record });
    }
  } else if (chunk.kind === 'messages') visitMessages(chunk, visit, wanted);
  else if (chunk.kind === 'jsonl') visitJson(chunk, visit, wanted);
  else visitLines(chunk, visit);
}

/** The readable records of a chunk, as a sample for `planReading`. */
export function recordsOf(
  chunk: Chunk,
  limit = Number.POSITIVE_INFINITY,
  onReject: (reject: Unreadable) => void = () => undefined,
): Fields[] {
  const records: Fields[] = [];
  forEachRecord(chunk, (_, cursor) => {
    try {
      if (records.length < limit) records.push(cursor.read());
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      onReject(error);
    }
  });
  return records;
}
