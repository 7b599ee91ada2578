// From the input's files to their chunks. A file's content says what it is, before its name does.
import { InputError } from '../../errors.js';
import type { ByteReader } from '../bytes/byte-reader.js';
import { decodeText, mendEncoding } from '../bytes/encoding.js';
import { heldWhole, nameOfFile, type Seekable } from '../bytes/stored.js';
import { unlessDamaged } from '../bytes/unreadable-file.js';
import { withBytes } from '../bytes/with-bytes.js';
import type { Selection } from '../columnar/selection.js';
import { type Fields, isFields } from '../columns.js';
import { MESSAGE_BYTES, mailKind, readMbox, readMessage } from '../exports/mail.js';
import { findTextExport, refuseUnread, TELLING_BYTES } from '../exports/text-exports.js';
import { MAX_RECORD_BYTES } from '../limits.js';
import { tooLarge, Unreadable } from '../reject.js';
import type { Chunk } from './chunk.js';
import { groupRecords, RecordGroups } from './cut.js';
import { binaryFormat, formatByName, isZip, startsAsRecords } from './detect.js';
import { findsExports, type InputFile, isLive, noteOnce, type ReadContext } from './input-file.js';
import { parseJson } from './json-text.js';
import { readText } from './read-text.js';

/** A message's routing headers can fill many kilobytes before its sender is named. */
const HEADER_BYTES = 2 ** 15;
const MAIL_NOTE = 'Reading mail, one document a message, without quoted replies and signatures.';

function selectionOf(context: ReadContext): Selection {
  const { needs, resumed } = context.plan;
  const readsPeriods = !resumed && (needs.content === 'text' || needs.time !== 'unused');
  return { isRead: (name) => context.isRead(name), readsPeriods };
}

async function* parquetChunks(file: Seekable, source: string, context: ReadContext): AsyncGenerator<Chunk> {
  const { readParquet } = await import('../columnar/parquet.js');
  let firstPosition = 1;
  for await (const stretch of readParquet(file, source, selectionOf(context))) {
    yield { kind: 'parquet', source, stretch, firstPosition };
    firstPosition += stretch.rows;
  }
}

/** Undefined for a file that is text, or is nothing known. */
async function binaryChunks(
  input: ByteReader,
  seekable: Seekable | undefined,
  file: InputFile,
  context: ReadContext,
): Promise<AsyncIterable<Chunk> | undefined> {
  const [source, head] = [nameOfFile(file), await input.glance(8)];
  const format = binaryFormat(head);
  if (format === 'arrow') {
    const { readArrow } = await import('../columnar/arrow.js');
    const rows = readArrow(input, seekable, source, selectionOf(context));
    return groupRecords(unlessDamaged(`read ${source} as Arrow`, rows), source);
  }
  if (format === 'parquet' || (formatByName(file.path) === 'parquet' && head.includes('PAR1'))) {
    const whole = seekable ?? (await heldWhole(input, source, 'Parquet'));
    return unlessDamaged(`read ${source} as Parquet`, parquetChunks(whole, source, context));
  }
  if (!isZip(head)) return undefined;
  const { readWorkbook } = await import('./read-workbook.js');
  return readWorkbook(seekable ?? (await heldWhole(input, source, 'workbook')), source, context);
}

async function wholeText(text: ByteReader, source: string): Promise<string> {
  const bytes = await text.peek(MAX_RECORD_BYTES + 1);
  if (bytes.length > MAX_RECORD_BYTES) throw tooLarge(source);
  return mendEncoding(bytes, source, 1).toString();
}

export function parseWholeJson(text: string, source: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    throw error instanceof Unreadable ? new InputError(`Cannot read ${source}: ${error.message}.`) : error;
  }
}

/** The file's chunks, or its one record where it is a single document. */
async function* readFile(
  input: ByteReader,
  seekable: Seekable | undefined,
  file: InputFile,
  context: ReadContext,
): AsyncGenerator<Chunk | [Fields | Error]> {
  const { plan } = context;
  const { document, rewrite } = file;
  const source = nameOfFile(file);
  const mayBeOther = findsExports(plan);
  const binary = !document || mayBeOther ? await binaryChunks(input, seekable, file, context) : undefined;
  if (binary) return yield* binary;
  // Mail names its own encodings, so it is read from the bytes.
  const mail = mayBeOther ? mailKind(await input.glance(HEADER_BYTES)) : undefined;
  if (mail) noteOnce(context, MAIL_NOTE);
  if (mail === 'mbox') return yield* groupRecords(readMbox(input), source);
  if (mail === 'message') {
    const message = await readMessage(await input.peek(MESSAGE_BYTES));
    if (message instanceof Error) return yield [new Error(`${source}: ${message.message}`)];
    const facts = document?.facts ?? { id: source };
    return yield [{ ...facts, ...message, id: facts.id, time: message.time ?? facts.time }];
  }
  const text = await decodeText(input, source, plan.options.encoding);
  if (rewrite) {
    const records = [parseWholeJson(await wholeText(text, source), source)].flat();
    return yield* groupRecords([records.map((record) => (isFields(record) ? rewrite(record) : record))], source);
  }
  const start = document && mayBeOther ? (await text.peek(TELLING_BYTES)).toString() : '';
  if (!document || startsAsRecords(start) || findTextExport(start)) return yield* readText(text, file, context);
  refuseUnread(start, source, true);
  noteOnce(context, document.note);
  yield [{ ...document.facts, text: await wholeText(text, source) }];
}

export async function* readFiles(context: ReadContext): AsyncGenerator<Chunk> {
  const { files, plan } = context;
  const documents = new RecordGroups('the files');
  for (const file of files) {
    const idPrefix = files.length > 1 ? `${file.path}:` : undefined;
    const read = (input: ByteReader, seekable?: Seekable): ReturnType<typeof readFile> =>
      readFile(input, seekable, file, context);
    for await (const part of withBytes(file, context, read, isLive(file, plan))) {
      if (Array.isArray(part)) yield* documents.add(part);
      else {
        yield* documents.flush();
        yield { ...part, idPrefix, constants: file.constants };
      }
    }
  }
  yield* documents.flush();
}
