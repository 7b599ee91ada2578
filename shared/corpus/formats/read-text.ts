// From one file's text to its chunks.
import { isUtf8 } from 'node:buffer';
import { InputError } from '../../errors.js';
import { type ByteReader, LINE_FEED } from '../bytes/byte-reader.js';
import { mendEncoding } from '../bytes/encoding.js';
import { windowsOf } from '../bytes/file-windows.js';
import { nameOfFile } from '../bytes/stored.js';
import { columnMatcher, isUsualName } from '../columns.js';
import { findTextExport, refuseUnread, TELLING_BYTES, type TextExport } from '../exports/text-exports.js';
import { CHUNK_BYTES } from '../limits.js';
import type { ReadingPlan } from '../schema/reading.js';
import type { Chunk } from './chunk.js';
import { cutRecords, groupRecords, lineEnd } from './cut.js';
import { delimitedEnd } from './delimited.js';
import { formatByName, textFormat } from './detect.js';
import { checkHeader, sniffLayout } from './dialect.js';
import { findsExports, type InputFile, noteOnce, type ReadContext } from './input-file.js';
import { readJson } from './json-stream.js';
import { hasDoubledBackslashes } from './json-text.js';
import { findTerms, libsvmRange, MAX_DENSE_FEATURES } from './sparse-files.js';
import { readTriples } from './triples.js';

/** Whether a live pipe has brought enough to tell its format. A lone first line may be a header. */
function showsFormat(start: Buffer, { saved, options }: ReadingPlan): boolean {
  const lines = start
    .toString('utf8', 0, start.lastIndexOf(LINE_FEED))
    .split('\n')
    .filter((line) => line.trim());
  if (lines.length !== 1 || isJsonLines(start) || options.format === 'lines') return lines.length > 0;
  const isSaved = columnMatcher(Object.values(saved?.columns ?? {}).flat());
  const isName = (cell: string): boolean => isUsualName(cell) || isSaved(cell);
  return (
    saved?.needs.content === 'text' &&
    !lines[0]
      .replaceAll('"', '')
      .split(/[,;|\t]/)
      .some(isName)
  );
}

function isJsonLines(start: Buffer): boolean {
  return /^\s*\{.*\}\s*$/m.exec(start.toString('latin1'))?.index === 0;
}

/** The first lines, whole unless the very first is longer than a chunk. */
export async function headOf(text: ByteReader, source: string, { notes, plan }: ReadContext): Promise<Buffer> {
  let start = await text.glance(CHUNK_BYTES);
  while (text.isShort && !showsFormat(start, plan)) start = await text.glance(CHUNK_BYTES, start.length);
  const end = start.length < CHUNK_BYTES && !text.isShort ? start.length : start.lastIndexOf(LINE_FEED) + 1;
  if (end === 0) return start;
  const head = start.subarray(0, end);
  if (!isUtf8(head)) notes.push(`${source} is not UTF-8: reading it as Windows-1252 (--encoding sets another).`);
  return mendEncoding(head, source, 1);
}

async function skipLines(text: ByteReader, lines: number): Promise<void> {
  const start = await text.glance(CHUNK_BYTES);
  let end = 0;
  for (let line = 0; line < lines; line++) end = start.indexOf(LINE_FEED, end) + 1 || start.length;
  text.skip(end);
}

export async function* readDelimited(
  text: ByteReader,
  head: Buffer,
  source: string,
  context: ReadContext,
): AsyncGenerator<Chunk> {
  const { plan, notes } = context;
  const layout = sniffLayout(head, plan.options);
  const dialect = checkHeader(layout, source, plan.options.header !== undefined, notes);
  if (head.length >= CHUNK_BYTES && !head.includes(LINE_FEED) && !plan.options.header) {
    throw new InputError(`${source} has no header: its first line is megabytes long. Check --format.`);
  }
  if (layout.titleRows > 0)
    notes.push(`${source}: the header is on line ${layout.skippedLines}; what is above it is not read.`);
  if (dialect.decimal === 'comma' && !plan.options.decimal) notes.push(`${source}: numbers have decimal commas.`);
  await skipLines(text, layout.skippedLines);
  for await (const piece of cutRecords(
    windowsOf(text, context),
    source,
    delimitedEnd(dialect),
    layout.skippedLines + 1,
  )) {
    yield { kind: 'delimited', ...piece, dialect };
  }
}

/** Twitter's archive wraps its JSON in a line of JavaScript. */
const TWITTER_SCRIPT = /^window\.YTD\.\w+\.part\d+ = /;

async function* readExport(
  known: TextExport,
  text: ByteReader,
  source: string,
  context: ReadContext,
): AsyncGenerator<Chunk> {
  async function* lines(): AsyncGenerator<Uint8Array> {
    for await (const { bytes } of cutRecords(text, source, lineEnd)) yield bytes;
  }
  noteOnce(context, `Reading ${known.title}.`);
  yield* groupRecords(known.read(known.isXml ? text.blocks() : lines(), source), source);
}

export async function* readText(text: ByteReader, file: InputFile, context: ReadContext): AsyncGenerator<Chunk> {
  const { plan, notes } = context;
  const source = nameOfFile(file);
  const content = plan.saved?.needs.content ?? plan.needs.content;
  const head = await headOf(text, source, context);
  const start = head.toString('utf8', 0, TELLING_BYTES);
  const known = findsExports(plan) ? findTextExport(start) : undefined;
  if (known) return yield* readExport(known, text, source, context);
  if (findsExports(plan) && !formatByName(file.path)) refuseUnread(start, source, false);
  const script = TWITTER_SCRIPT.exec(start);
  if (script) {
    text.skip(script[0].length);
    return yield* readJson(text, source, plan);
  }
  // At the end of a file, one object on one line may wrap the records. In a pipe that stays open it is the first.
  const live = text.isShort && isJsonLines(head) ? 'jsonl' : undefined;
  const kind =
    plan.options.format ??
    live ??
    textFormat(head, file.path, plan.options, content === 'table' || content === 'pairs');
  if (kind === 'csv' || kind === 'tsv') return yield* readDelimited(text, head, source, context);
  if (kind === 'json') return yield* readJson(text, source, plan);
  if (kind === 'uci' || kind === 'mm') return yield* readTriples(text, source, await findTerms(file.path, 1, context));
  if (kind !== 'jsonl' && kind !== 'lines' && kind !== 'ldac' && kind !== 'libsvm') {
    throw new InputError(
      `${source} is not ${kind === 'parquet' ? 'a Parquet' : 'an Arrow'} file, or its start is damaged.`,
    );
  }
  let extra: object = { isDoubled: kind === 'jsonl' && hasDoubledBackslashes(head) };
  if (kind === 'lines' && !plan.options.format)
    notes.push('Reading plain text, one document a line (--format files reads one a file).');
  if (kind === 'ldac') extra = { terms: (await findTerms(file.path, 0, context))?.shared };
  if (kind === 'libsvm') {
    context.libsvmRange ??= await libsvmRange(head, context);
    const range = context.libsvmRange;
    const isTable = content === 'table' || (content === 'either' && range[1] <= MAX_DENSE_FEATURES);
    if (isTable && range[1] > 5 * MAX_DENSE_FEATURES)
      throw new InputError(`${source} has feature ${range[1]}, too many for a table.`);
    extra = isTable ? { range } : { terms: (await findTerms(file.path, range[0], context))?.shared };
  }
  for await (const piece of cutRecords(windowsOf(text, context), source, lineEnd)) yield { kind, ...piece, ...extra };
}
