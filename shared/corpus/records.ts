import { bufferOf, type Chunk } from './chunk.js';
import { type Fields, isFields } from './columns.js';
import { parseJson } from './formats/json-text.js';
import { Unreadable } from './reject.js';

/** `read` throws `Unreadable` for a bad record; `raw` gives it as it was written. Neither outlives the call. */
export type RecordVisitor = (position: number, read: () => Fields, raw: () => unknown) => void;

function asFields(value: unknown): Fields {
  if (isFields(value)) return value;
  if (typeof value === 'string') return { text: value };
  throw new Unreadable('malformed', 'the record is not an object, such as {"text": "…"}');
}

const LINE_FEED = 10;

export function forEachRecord(chunk: Chunk, visit: RecordVisitor): void {
  if (chunk.kind === 'records') {
    for (const [i, record] of chunk.records.entries()) {
      visit(
        chunk.firstPosition + i,
        () => asFields(record),
        () => record,
      );
    }
    return;
  }
  const bytes = bufferOf(chunk.bytes);
  let text = '';
  const raw = (): string => text;
  const read = (): Fields => (chunk.kind === 'lines' ? { text } : asFields(parseJson(text)));
  if (chunk.kind === 'messages') {
    for (const [i, end] of chunk.ends.entries()) {
      text = bytes.toString('utf8', chunk.ends[i - 1] ?? 0, end);
      visit(chunk.positions[i], read, raw);
    }
    return;
  }
  for (let start = 0, line = chunk.firstPosition; start < bytes.length; line++) {
    const found = bytes.indexOf(LINE_FEED, start);
    const end = found < 0 ? bytes.length : found;
    text = bytes.toString('utf8', start, end);
    if (chunk.kind === 'lines' || /\S/.test(text)) visit(line, read, raw);
    start = end + 1;
  }
}

/** The readable records of a chunk, as a sample for `planReading`. */
export function recordsOf(chunk: Chunk, limit = Number.POSITIVE_INFINITY): Fields[] {
  const records: Fields[] = [];
  forEachRecord(chunk, (_, read) => {
    try {
      if (records.length < limit) records.push(read());
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
    }
  });
  return records;
}
