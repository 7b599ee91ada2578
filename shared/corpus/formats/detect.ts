// Tells a file's format from its name and its first bytes.
import { extname } from 'node:path';
import { startsWith } from '../bytes/byte-reader.js';
import { isUsualName, plainName, USUAL_NAMES } from '../columns.js';
import { findLayout } from '../exports/layouts.js';
import type { Format, InputOptions } from '../options.js';
import { sniffLayout } from './dialect.js';

const EXTENSIONS = new Map<string, Format>(
  Object.entries({
    jsonl: ['jsonl', 'ndjson', 'jsonlines'],
    json: ['json'],
    csv: ['csv', 'tsv', 'tab', 'psv'],
    parquet: ['parquet', 'pq'],
    arrow: ['arrow', 'arrows', 'feather', 'ipc'],
    uci: ['uci'],
    ldac: ['ldac', 'lda-c', 'blei'],
    mm: ['mm', 'mtx'],
    libsvm: ['libsvm', 'svm', 'svmlight'],
  }).flatMap(([format, names]) => names.map((name) => [name, format as Format] as const)),
);

export function withoutCompression(path: string): string {
  return path.replace(/\.(?:gz|gzip|zst|zstd|bz2|xz)$/i, '');
}

export function formatByName(path: string): Format | undefined {
  return EXTENSIONS.get(extname(withoutCompression(path)).slice(1).toLowerCase());
}

export function binaryFormat(head: Buffer): Format | undefined {
  if (startsWith(head, 'PAR1\x15')) return 'parquet';
  // A stream from before 2019 starts with its first message's length, and the offset of that message's table.
  const isOldStream =
    head.length >= 8 && head[0] % 8 === 4 && head[3] === 0 && [12, 16, 20].includes(head.readUInt32LE(4));
  return startsWith(head, 'ARROW1\0') || startsWith(head, '\xff\xff\xff\xff') || isOldStream ? 'arrow' : undefined;
}

export const isZip = (head: Buffer): boolean => startsWith(head, 'PK\x03\x04') || startsWith(head, 'PK\x05\x06');

/** Whether a file with a document's name, or with none that tells, starts as records do: JSON objects, or a header. */
export function startsAsRecords(head: string): boolean {
  if (/^\s*(?:\[\s*)?\{\s*"[^"\n]{1,200}"\s*:/.test(head)) return true;
  const names = head
    .split('\n', 1)[0]
    .replaceAll('"', '')
    .split(/[,;|\t]/, 100);
  if (findLayout((name) => names.some((own) => own.trim() === name))) return true;
  const isText = (name: string): boolean => USUAL_NAMES.text.includes(plainName(name));
  return names.every((name) => name.length < 40) && names.some(isText) && names.filter(isUsualName).length > 1;
}

const LINES_SNIFFED = 50;

function jsonFormat(lines: string[], named: Format | undefined): Format | undefined {
  const start = lines.slice(0, 2).join('').slice(0, 200).trimStart();
  const objects = lines.filter((line) => /^\s*\{\s*["}]/.test(line) && line.endsWith('}')).length;
  // Lines that are each a list are rejected one by one; as one array, their items would pass for documents.
  if (lines.length > 1 && lines.every((line) => line.startsWith('["') && line.endsWith(']'))) return 'jsonl';
  if (
    /^\[\s*(?:\{\s*["}]|\{?$|\]$)/.test(start) ||
    (/^\[\s*["[]/.test(start) && (named === 'json' || (!named && lines.length === 1)))
  )
    return 'json';
  if (lines.length > 1 && 2 * objects >= lines.length && lines[0].trim() !== '{' && !lines[0].endsWith('['))
    return 'jsonl';
  if (/^\{\s*["}]/.test(start))
    return named === 'jsonl' && lines.length > 1 && lines[0].trim() !== '{' ? 'jsonl' : 'json';
  return undefined;
}

function sparseFormat(lines: string[]): Format | undefined {
  if (/^%%MatrixMarket/i.test(lines[0])) return 'mm';
  const isSize = (line: string): boolean => /^\s*\d+$/.test(line);
  if (lines.length > 3 && lines.slice(0, 3).every(isSize) && /^\d+\s+\d+\s+\d+$/.test(lines[3])) return 'uci';
  const rows = lines
    .filter((line) => line[0] !== '#')
    .map((line) => line.replace(/\s#.*/, '').trim().split(/\s+/, 10_000));
  const isSparse = (items: string[]): boolean => items.slice(1).every((item) => /^(?:\d+|qid):[\w.+-]+$/.test(item));
  if (!rows.some((items) => items.length > 1 && isSparse(items)) || rows.filter(isSparse).length < 0.8 * rows.length)
    return undefined;
  const isCounted = (items: string[]): boolean => items[0] === String(items.length - 1);
  return rows.filter(isCounted).length >= 0.8 * rows.length ? 'ldac' : 'libsvm';
}

/** A header's names are short; the clauses of a sentence are not. */
const MAX_NAME_WORDS = 3;

/** The format of text, by its content where that is plain and by its name where not. `head` holds whole lines. */
export function textFormat(head: Buffer, path: string, options: InputOptions, wantsTable: boolean): Format {
  const named = formatByName(path);
  const lines = head
    .toString('latin1')
    .split('\n', 20 * LINES_SNIFFED)
    .map((line) => line.trimEnd())
    .filter(Boolean)
    .slice(0, LINES_SNIFFED);
  if (lines.length === 0) return 'jsonl';
  const found = jsonFormat(lines, named) ?? (named === 'json' ? 'jsonl' : named) ?? sparseFormat(lines);
  if (found) return found;
  if (wantsTable || options.header || options.delimiter) return 'csv';
  const { dialect, knownNames, fit, rows, titleRows } = sniffLayout(head, options);
  if (findLayout((name) => dialect.header.includes(name))) return 'csv';
  const isHeader = dialect.header.every((name) => name.trim().split(' ').length <= MAX_NAME_WORDS);
  if (dialect.header.length === 1) return knownNames > 0 && /^text$/i.test(dialect.header[0]) ? 'csv' : 'lines';
  if (dialect.delimiter === ' ') return knownNames > 0 && fit === 1 ? 'csv' : 'lines';
  if (knownNames > 0 && fit >= 0.5 && (isHeader || knownNames > 1)) return 'csv';
  return fit === 1 && titleRows === 0 && rows.length > 1 && (isHeader || dialect.delimiter === '\t') ? 'csv' : 'lines';
}
