// Turns text in any encoding, with any line end, into UTF-8 whose lines end in a line feed.
import { isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import { InputError } from '../../errors.js';
import { ByteReader, countLines, LINE_FEED, RETURN, startsWith } from './byte-reader.js';

/** Node 20's own decoder gets Windows-1252 wrong. Loaded on first use. */
function iconv(): typeof import('iconv-lite') {
  return createRequire(import.meta.url)('iconv-lite');
}

const MARKS = [
  ['\xff\xfe\0\0', 'utf-32le'],
  ['\0\0\xfe\xff', 'utf-32be'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
  ['\xef\xbb\xbf', 'utf-8'],
];

const SAVE_AS_TABLE = 'Save the table as CSV or Parquet';
/** By their first bytes, in hexadecimal. */
const NOT_TEXT = Object.entries({
  '504b0304': 'a zip archive, or an Office file. Give the archive by its own path, or save the text',
  d0cf11e0: 'an old or encrypted Office file (.xls, .doc, .msg). Save it as .xlsx, CSV, .eml or plain text',
  '255044462d': 'a PDF file. Extract its text first',
  '53514c69746520666f726d6174': 'an SQLite database. Export the table as CSV',
  '377abcaf271c': 'a 7-Zip archive. Unpack it first',
  '526172211a07': 'a RAR archive. Unpack it first',
  '04224d18': 'compressed with LZ4. Pipe it in: lz4cat FILE | varistream … -',
  '4f626a01': `an Avro file. ${SAVE_AS_TABLE}`,
  '4f5243(?:..)*00': `an ORC file. ${SAVE_AS_TABLE}`,
  '46454131(?:00|0.)': `Feather 1. ${SAVE_AS_TABLE}`,
  '50415245(?:0.|1.|..00)': 'encrypted Parquet. Decrypt it first',
  '800[2-5]': `a Python pickle. ${SAVE_AS_TABLE}`,
  '934e554d5059': `a NumPy array. ${SAVE_AS_TABLE}`,
  '894844460d0a': `an HDF5 file. ${SAVE_AS_TABLE}`,
  '(?:5244583.0a)?580a0000': `R's own data. ${SAVE_AS_TABLE}`,
  '24464c3[23]|3c73746174615f647461': `an SPSS or Stata file. ${SAVE_AS_TABLE}`,
  '2142444e': 'an Outlook store. Export the mail as mbox',
}).map(([magic, kind]) => ({ magic: new RegExp(`^(?:${magic})`), kind }));

export const isTar = (head: Buffer): boolean => startsWith(head, 'ustar', 257) && head[256] === 0;

const SNIFFED_BYTES = 2 ** 16;
/** Text may hold a stray control character; binary data is full of them. */
const MAX_CONTROL_SHARE = 0.02;

/** Without a mark, UTF-16 shows by the zero byte beside each ASCII character. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const zeros = [0, 0];
  for (let i = 0; i < head.length; i++) if (head[i] === 0) zeros[i & 1]++;
  if (Math.max(...zeros) < head.length / 16 || Math.min(...zeros) * 8 >= Math.max(...zeros)) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

async function* transcode(input: ByteReader, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = iconv().getDecoder(encoding as never);
  let held = '';
  for await (const block of input.blocks()) {
    const text = held + decoder.write(Buffer.from(block));
    // A block may end between the halves of a surrogate pair.
    held = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    yield Buffer.from(text.slice(0, text.length - held.length));
  }
  yield Buffer.from(held + (decoder.end() ?? ''));
}

/** A carriage return is judged by this many bytes after it. */
export const LOOK_AHEAD_BYTES = 2;

/** A lone carriage return ends a line as a line feed does, and the two together are one line end. */
export function mendReturns(block: Buffer, coming: Uint8Array = block.subarray(0, 0)): void {
  const byteAt = (at: number): number => (at < block.length ? block[at] : coming[at - block.length]);
  for (let at = block.indexOf(RETURN); at >= 0; at = block.indexOf(RETURN, at + 1)) {
    // Python on Windows doubles the return, where a file was opened without newline=''.
    if (byteAt(byteAt(at + 1) === RETURN ? at + 2 : at + 1) !== LINE_FEED) block[at] = LINE_FEED;
  }
}

async function* withLineFeeds(input: ByteReader): AsyncGenerator<Uint8Array> {
  for await (const bytes of input.blocks()) {
    const block = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const isOpen = block.at(-1) !== LINE_FEED && block.subarray(-LOOK_AHEAD_BYTES).includes(RETURN);
    mendReturns(block, isOpen ? await input.peek(LOOK_AHEAD_BYTES) : undefined);
    yield block;
  }
}

export async function decodeText(raw: ByteReader, name: string, given: string | undefined): Promise<ByteReader> {
  const head = await raw.glance(SNIFFED_BYTES);
  const kind = NOT_TEXT.find(({ magic }) => magic.test(head.toString('hex', 0, 32)))?.kind;
  if (kind) throw new InputError(`${name} is ${kind}.`);
  if (isTar(head))
    throw new InputError(`${name} is a tar archive. Give it by its own path, not in a pipe or an archive.`);
  if (given && !iconv().encodingExists(given)) {
    throw new InputError(`--encoding ${given} is unknown. Use a name such as utf-8, windows-1250, shift_jis or gbk.`);
  }
  const mark = MARKS.find(([magic]) => startsWith(head, magic));
  raw.skip(mark?.[0].length ?? 0);
  const encoding = mark?.[1] ?? given ?? unmarkedUtf16(head) ?? 'utf-8';
  const input = encoding === 'utf-8' && !given ? raw : new ByteReader(transcode(raw, encoding), raw.isLive);
  const text = await input.glance(SNIFFED_BYTES);
  let controls = 0;
  for (let i = 0; i < text.length; i++)
    if (text[i] < 9 || (text[i] > 13 && text[i] < 26)) controls += Number(text[i] !== 1);
  if (controls > 2 + MAX_CONTROL_SHARE * text.length) {
    throw new InputError(`${name} is not text, Parquet or Arrow. If it is text, give its --encoding.`);
  }
  const decoded = new ByteReader(withLineFeeds(input), raw.isLive);
  decoded.file = input.file && { ...input.file };
  return decoded;
}

/** Western text has its accented letters one or two at a time. Other code pages have runs, or use these bytes. */
const FOREIGN = /[\x80-\xff]{3,}|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]/g;
const MAX_FOREIGN_SHARE = 0.5;
const MIN_TELLING_BYTES = 6;

const SEQUENCE_OR_BYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

const fromWindows = (bytes: Buffer): Buffer => Buffer.from(iconv().decode(bytes, 'windows-1252'));

/** For text that a library read as Latin-1, as Node 20 does Windows-1252. Its label may also have hidden UTF-8. */
export function mendLatin1(text: string): string {
  if (!/[\x80-\xff]/.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  if (!/[\u0100-\uffff]/.test(text) && isUtf8(bytes)) return bytes.toString();
  return text.replace(/[\x80-\x9f]+/g, (run) => fromWindows(Buffer.from(run, 'latin1')).toString());
}

/** A line of UTF-8 into which a few other bytes have strayed; undefined if they are not few. */
function mendStrayBytes(line: string): Buffer | undefined {
  let balance = 0;
  for (const [found] of line.matchAll(SEQUENCE_OR_BYTE)) balance += found.length > 1 ? 1 : -1;
  if (balance < 0) return undefined;
  const mend = (found: string): string =>
    found.length > 1 ? found : fromWindows(Buffer.from(found, 'latin1')).toString('latin1');
  return Buffer.from(line.replace(SEQUENCE_OR_BYTE, mend), 'latin1');
}

/**
 * Rewrites as UTF-8 each line that is Windows-1252. Lines are judged singly, since files are often joined from several
 * sources. Another code page cannot be told from its bytes, and is refused.
 */
export function mendEncoding(bytes: Buffer, name: string, firstLine: number): Buffer {
  if (isUtf8(bytes)) return bytes;
  const lines: Buffer[] = [];
  let [high, foreign, firstBad] = [0, 0, -1];
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
    const line = bytes.subarray(start, end);
    const mended = isUtf8(line) ? line : mendStrayBytes(line.toString('latin1'));
    lines.push(mended ?? fromWindows(line));
    if (mended) continue;
    if (firstBad < 0) firstBad = start;
    for (let i = 0; i < line.length; i++) high += line[i] >> 7;
    for (const [found] of line.toString('latin1').matchAll(FOREIGN)) foreign += found.length;
  }
  if (high >= MIN_TELLING_BYTES && foreign > MAX_FOREIGN_SHARE * high) {
    const line = firstLine + countLines(bytes.subarray(0, firstBad));
    throw new InputError(
      `${name}, line ${line}: the text is neither UTF-8 nor Windows-1252. Give its --encoding, such as windows-1251, shift_jis or gbk.`,
    );
  }
  return Buffer.concat(lines);
}
