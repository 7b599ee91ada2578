// From one file's bytes to its chunks.
import { isUtf8 } from 'node:buffer';
import { createReadStream, existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../errors.js';
import { bufferOf } from '../../memory/buffers.js';
import { type SharedValue, shareValue } from '../../memory/shared-value.js';
import { ByteReader, LINE_FEED } from '../bytes/byte-reader.js';
import { decompress } from '../bytes/compression.js';
import { decodeText, mendEncoding } from '../bytes/encoding.js';
import { unreadableFile } from '../bytes/unreadable-file.js';
import { readWordList } from '../bytes/word-list.js';
import { columnMatcher, type Fields, isUsualName } from '../columns.js';
import { CHUNK_BYTES, MAX_RECORD_BYTES } from '../limits.js';
import { quote } from '../reject.js';
import type { ReadingPlan } from '../schema/reading.js';
import type { Chunk } from './chunk.js';
import { cutRecords, lineEnd, tooLarge } from './cut.js';
import { delimitedEnd } from './delimited.js';
import { binaryFormat, formatByName, textFormat, withoutCompression } from './detect.js';
import { checkHeader, sniffLayout } from './dialect.js';
import type { InputFile } from './files.js';
import { readJson } from './json-stream.js';
import { hasDoubledBackslashes } from './json-text.js';
import type { TermNames } from './sparse-lines.js';
import { readTriples } from './triples.js';

export interface ReadContext {
  plan: ReadingPlan;
  /** All files of the input. */
  files: InputFile[];
  notes: string[];
  /** Of the files as they are stored. */
  bytesRead: number;
  libsvmRange?: [number, number];
}

const BLOCK_BYTES = 2 ** 18;

export function nameOfFile({ path }: InputFile): string {
  return path === '-' ? 'standard input' : path;
}

/** Whoever scores from a pipe waits for each line. Training must not depend on when its bytes come. */
export function isLive({ size }: InputFile, { purpose }: ReadingPlan): boolean {
  return size === undefined && purpose === 'score';
}

/** Runs `read` on a file's decompressed bytes, and closes the file however that ends. */
async function* withBytes<Item>(
  file: InputFile,
  counter: { bytesRead: number },
  read: (input: ByteReader, isSeekable: boolean) => AsyncIterable<Item>,
  live = false,
): AsyncGenerator<Item> {
  const highWaterMark = Math.min(BLOCK_BYTES, (file.size ?? BLOCK_BYTES) + 1024);
  const stream = file.path === '-' ? process.stdin : createReadStream(file.path, { highWaterMark });
  let own = 0;
  async function* blocks(): AsyncGenerator<Uint8Array> {
    try {
      for await (const block of stream) {
        own += block.length;
        counter.bytesRead += block.length;
        yield block;
      }
    } catch (error) {
      throw unreadableFile(nameOfFile(file), error);
    }
  }
  try {
    const raw = new ByteReader(blocks(), live);
    const input = await decompress(raw, nameOfFile(file), () => Math.max(own, 1));
    yield* read(input, input === raw && file.size !== undefined);
  } finally {
    stream.destroy();
    counter.bytesRead += Math.max(0, (file.size ?? 0) - own);
  }
}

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
async function headOf(text: ByteReader, source: string, { notes, plan }: ReadContext): Promise<Buffer> {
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

async function* readDelimited(
  text: ByteReader,
  head: Buffer,
  source: string,
  { plan, notes }: ReadContext,
): AsyncGenerator<Chunk> {
  const layout = sniffLayout(head, plan.options);
  const dialect = checkHeader(layout, source, plan.options.header !== undefined, notes);
  if (head.length >= CHUNK_BYTES && !head.includes(LINE_FEED) && !plan.options.header) {
    throw new InputError(`${source} has no header: its first line is megabytes long. Check --format.`);
  }
  if (layout.titleRows > 0)
    notes.push(`${source}: the header is on line ${layout.skippedLines}; what is above it is not read.`);
  if (dialect.decimal === 'comma' && !plan.options.decimal) notes.push(`${source}: numbers have decimal commas.`);
  await skipLines(text, layout.skippedLines);
  for await (const piece of cutRecords(text, source, delimitedEnd(dialect), layout.skippedLines + 1)) {
    yield { kind: 'delimited', ...piece, dialect };
  }
}

/** The terms file that was given, or the one that UCI, gensim or LDA-C would put beside the counts. */
async function findTerms(
  path: string,
  base: number,
  { plan, notes }: ReadContext,
): Promise<{ shared: SharedValue<TermNames>; count: number } | undefined> {
  const plain = withoutCompression(path);
  const beside = [
    join(dirname(path), basename(plain).replace(/^docword/, 'vocab')),
    `${plain}.vocab`,
    plain.replace(/\.\w+$/, '.vocab'),
    join(dirname(path), 'vocab.txt'),
  ];
  const found =
    plan.options.terms ??
    beside.find((name) => path !== '-' && name !== plain && existsSync(name)) ??
    plan.options.vocabulary;
  notes.push(found ? `Terms are named by ${quote(found)}.` : 'Terms are shown by number. Name them with --terms FILE.');
  if (!found) return undefined;
  const names = await readWordList(found, '--terms');
  return { shared: shareValue({ names, base }), count: names.length };
}

/** Wider than this, LIBSVM rows are read as bags of words, which stay sparse. */
const MAX_DENSE_FEATURES = 2000;

function widenRange(range: [number, number], bytes: Buffer): void {
  for (const [, digits] of bytes
    .toString('latin1')
    .replace(/#.*/g, '')
    .matchAll(/(?<!\S)(\d{1,15}):/g)) {
    range[0] = Math.min(range[0], Number(digits));
    range[1] = Math.max(range[1], Number(digits));
  }
}

/** The features of a LIBSVM input, since an absent one is 0 even before it first appears. Files are read twice for it. */
async function libsvmRange(head: Buffer, { plan, files }: ReadContext): Promise<[number, number]> {
  const range: [number, number] = [1, 1];
  widenRange(range, Buffer.from((plan.lexicon?.fields ?? []).map(({ name }) => `${name}:`).join(' ')));
  widenRange(range, head);
  for (const file of files.filter(({ size }) => size !== undefined)) {
    const pieces = withBytes(file, { bytesRead: 0 }, async function* (input) {
      yield* cutRecords(await decodeText(input, file.path, plan.options.encoding), file.path, lineEnd);
    });
    for await (const { bytes } of pieces) {
      if (range[1] > MAX_DENSE_FEATURES) return range;
      widenRange(range, bufferOf(bytes));
    }
  }
  return range;
}

async function* readText(text: ByteReader, file: InputFile, context: ReadContext): AsyncGenerator<Chunk> {
  const { plan, notes } = context;
  const source = nameOfFile(file);
  const content = plan.saved?.needs.content ?? plan.needs.content;
  const head = await headOf(text, source, context);
  // At the end of a file, one object on one line may wrap the records. In a pipe that stays open it is the first.
  const live = text.isShort && isJsonLines(head) ? 'jsonl' : undefined;
  const kind =
    plan.options.format ??
    live ??
    textFormat(head, file.path, plan.options, content === 'table' || content === 'pairs');
  if (kind === 'csv' || kind === 'tsv') return yield* readDelimited(text, head, source, context);
  if (kind === 'json') return yield* readJson(text, source);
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
  for await (const piece of cutRecords(text, source, lineEnd)) yield { kind, ...piece, ...extra };
}

export function readFile(file: InputFile, context: ReadContext): AsyncGenerator<Chunk> {
  const source = nameOfFile(file);
  async function* read(input: ByteReader, isSeekable: boolean): AsyncGenerator<Chunk> {
    const head = await input.glance(8);
    const binary =
      binaryFormat(head) ?? (formatByName(file.path) === 'parquet' && head.includes('PAR1') ? 'parquet' : undefined);
    if (!binary) return yield* readText(await decodeText(input, source, context.plan.options.encoding), file, context);
    const { readArrow, readParquet } = await import('./columnar.js');
    yield* binary === 'parquet' ? readParquet(input, source, isSeekable) : readArrow(input, source);
  }
  return withBytes(file, context, read, isLive(file, context.plan));
}

/** Each file as one record. */
export async function* readDocuments(files: InputFile[], context: ReadContext): AsyncGenerator<Fields[]> {
  for (const file of files) {
    const source = nameOfFile(file);
    yield* withBytes(file, context, async function* (input) {
      const bytes = await (await decodeText(input, source, context.plan.options.encoding)).peek(MAX_RECORD_BYTES + 1);
      if (bytes.length > MAX_RECORD_BYTES) throw tooLarge(source);
      yield [{ ...file.constants, text: mendEncoding(bytes, source, 1).toString() }];
    });
  }
}
