// JSON that is not one record a line: an array, pretty-printed objects, or one object that wraps the records.
import { InputError } from '../../errors.js';
import { BACKSLASH, type ByteReader, LINE_FEED, QUOTE, SPACE } from '../bytes/byte-reader.js';
import { mendEncoding } from '../bytes/encoding.js';
import { type Fields, isFields, isUsualName, plainName, USUAL_NAMES } from '../columns.js';
import { CHUNK_BYTES, CHUNK_ROWS, MAX_RECORD_BYTES } from '../limits.js';
import { splitList } from '../options.js';
import { quote, tooLarge, Unreadable } from '../reject.js';
import type { ReadingPlan } from '../schema/reading.js';
import { type Chunk, chunkOfMessages } from './chunk.js';
import { groupRecords } from './cut.js';
import { parseJson } from './json-text.js';

const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT, COMMA] = Buffer.from('[]{},');

/** Where the value that starts at `start` ends, or −1. It only matches brackets: the threads do the parsing. */
function valueEnd(bytes: Buffer, start: number): number {
  let depth = 0;
  for (let at = start; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      for (at++; at < bytes.length && bytes[at] !== QUOTE; ) at += bytes[at] === BACKSLASH ? 2 : 1;
      if (depth === 0 && at < bytes.length) return at + 1;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      if (--depth <= 0) return depth === 0 ? at + 1 : Math.max(at, start + 1);
    } else if (depth === 0 && (byte === COMMA || byte === LINE_FEED)) return at;
  }
  return -1;
}

const isObject = (value: unknown): value is Fields => isFields(value) || Array.isArray(value);

/** Names of a record's own text. One such as `title` or `description` may as well describe the list beside it. */
const FIRST_OWN_NAMES = ['text', 'body', 'content', 'label'];
const OWN_NAMES = [...FIRST_OWN_NAMES, ...'fulltext abstract article reviewtext selftext speech transcript'.split(' ')];

/** The records inside a file's only object: the layouts of pandas' `to_json`, and `{"data": […]}`. */
function unwrap(whole: Fields, ownNames: string[]): unknown[] {
  const { columns, data } = whole;
  if (Array.isArray(columns) && Array.isArray(data) && data.every(Array.isArray)) {
    return data.map((row) => Object.fromEntries(columns.map((name, column) => [name, row[column]])));
  }
  const entries = Object.entries(whole);
  const isRecord = entries.some(([name, value]) =>
    name === 'tokens'
      ? !Object.values(value ?? {}).every(isObject)
      : ownNames.includes(plainName(name)) && !isObject(value),
  );
  if (isRecord) return [whole];
  const lists = entries.filter(
    ([name, value]) => Array.isArray(value) && isFields(value[0]) && !USUAL_NAMES.author.includes(name),
  );
  if (lists.length === 1) return lists[0][1] as unknown[];
  if (entries.length === 0 || !entries.every(([, value]) => isObject(value))) return [whole];
  const tables = entries as [string, Fields][];
  const keys = Object.keys(tables[0][1]);
  if (!Object.keys(whole).some(isUsualName) && keys.some(isUsualName))
    return tables.map(([id, record]) => ({ id, ...record }));
  const isNamed =
    Object.keys(whole).some(isUsualName) || (isFields(tables[0][1]) && keys.every((key) => /^\d+$/.test(key)));
  if (!isNamed || tables.some(([, column]) => Object.keys(column).length !== keys.length)) return [whole];
  return keys.map((key) => Object.fromEntries(tables.map(([name, column]) => [name, column[key]])));
}

/** The start of `{"count": 2, "data": [{…`, up to the list. */
const WRAPPER = /^\s*\{(?:\s*"[^"]*"\s*:\s*(?:"[^"\\]*"|[\w.+-]+)\s*,){0,20}\s*"[^"]*"\s*:\s*(?=\[\s*\{)/;

/** What follows the first list in `{"train": […], "test": [{…`. */
const SECOND_LIST = /^\s*,(?:\s*"[^"]*"\s*:\s*(?:"[^"\\]*"|[\w.+-]+)\s*,){0,20}\s*"([^"]*)"\s*:\s*\[\s*\{/;

async function endsAt(input: ByteReader, end: number): Promise<boolean> {
  const rest = (await input.peek(end + CHUNK_BYTES)).subarray(end);
  return rest.length < CHUNK_BYTES && rest.every((byte) => byte <= SPACE);
}

/** Positions are record numbers. */
export async function* readJson(
  input: ByteReader,
  source: string,
  { options, resumed }: ReadingPlan,
): AsyncGenerator<Chunk> {
  let isWrapped = false;
  let head = await input.peek(CHUNK_BYTES);
  const start = head.findIndex((byte) => byte > SPACE);
  if (head[start] === OPEN_OBJECT) {
    if (valueEnd(head, start) < 0) head = await input.peek(MAX_RECORD_BYTES);
    const end = valueEnd(head, start);
    if (end < 0 && head.length === MAX_RECORD_BYTES) {
      const wrapper = WRAPPER.exec(head.toString('latin1', 0, 2 ** 12));
      if (!wrapper)
        throw new InputError(
          `${source} is one JSON object of over ${MAX_RECORD_BYTES / 2 ** 20} MB. Write it as JSON Lines (pandas: orient="records", lines=True).`,
        );
      input.skip(wrapper[0].length);
      isWrapped = true;
    } else if (end >= 0 && (await endsAt(input, end))) {
      try {
        const whole = parseJson(mendEncoding(head.subarray(start, end), source, 1).toString()) as Fields;
        const named = splitList(options.textColumn).map(plainName);
        yield* groupRecords([unwrap(whole, resumed ? FIRST_OWN_NAMES : [...OWN_NAMES, ...named])], source);
        return;
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
      }
    }
  }
  yield* readValues(input, source, isWrapped);
  const second = isWrapped && !resumed && SECOND_LIST.exec((await input.peek(2 ** 12)).toString());
  if (second)
    throw new InputError(
      `${source} has a second list of records, ${quote(second[1])}. Write those wanted as JSON Lines.`,
    );
}

async function* readValues(input: ByteReader, source: string, isWrapped: boolean): AsyncGenerator<Chunk> {
  let [position, size, isInList] = [1, CHUNK_BYTES, false];
  for (let isDone = false; !isDone; ) {
    const window = await input.peek(size);
    const values: Buffer[] = [];
    let at = 0;
    while (at < window.length && values.length < CHUNK_ROWS && !isDone) {
      const byte = window[at];
      if (byte <= SPACE || byte === COMMA) at++;
      else if (byte === (isInList ? CLOSE_LIST : OPEN_LIST)) {
        isDone = isInList && isWrapped;
        isInList = !isInList;
        at++;
      } else {
        let end = valueEnd(window, at);
        if (end < 0 && (window.length === size || isInList)) break;
        if (end < 0) end = window.length;
        values.push(mendEncoding(window.subarray(at, end), source, 1));
        at = end;
      }
    }
    input.skip(at);
    if (values.length > 0)
      yield chunkOfMessages(
        source,
        values,
        values.map(() => position++),
      );
    if (at > 0) size = CHUNK_BYTES;
    else if (window.length < size) isDone = true;
    else if (size >= MAX_RECORD_BYTES) throw tooLarge(`${source}, record ${position}`);
    else size *= 2;
  }
  if (isInList)
    throw new InputError(
      `${source}, record ${position}: the JSON array is never closed. The file is cut short, or a quote or bracket is missing.`,
    );
}
