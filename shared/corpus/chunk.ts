/** How one delimited file is written. */
export interface Dialect {
  header: string[];
  delimiter: string;
  /** `doubled` is RFC 4180; `backslash` is Spark's; `escaped` is PostgreSQL's text format, which has no quotes. */
  quoting: 'doubled' | 'backslash' | 'escaped' | 'none';
  /** `unknown` where the start of the file does not tell. */
  decimal: 'point' | 'comma' | 'unknown';
}

interface Origin {
  source: string;
  /** Put before the position to name a row that has no id, where several files are read. */
  idPrefix?: string;
}

/** Whole lines; the position of a record is its line number. */
export interface LineChunk extends Origin {
  kind: 'jsonl' | 'lines';
  bytes: Uint8Array;
  firstPosition: number;
}

export interface DelimitedChunk extends Origin {
  kind: 'delimited';
  bytes: Uint8Array;
  firstPosition: number;
  dialect: Dialect;
}

/** JSON documents, end to end. */
export interface MessageChunk extends Origin {
  kind: 'messages';
  bytes: Uint8Array;
  ends: Uint32Array;
  positions: Float64Array;
}

export interface RecordChunk extends Origin {
  kind: 'records';
  records: unknown[];
  firstPosition: number;
}

/** Some whole records, cheap to post to a thread. */
export type Chunk = LineChunk | DelimitedChunk | MessageChunk | RecordChunk;

/** Messages that each hold one JSON record. One with no value is rejected. */
export function chunkOfMessages(
  source: string,
  values: (Uint8Array | null)[],
  offsets: ArrayLike<number | string | bigint>,
): Chunk {
  const bytes = new Uint8Array(values.reduce((total, value) => total + (value?.length ?? 0), 0));
  const ends = new Uint32Array(values.length);
  let end = 0;
  values.forEach((value, i) => {
    if (value) bytes.set(value, end);
    end += value?.length ?? 0;
    ends[i] = end;
  });
  return { kind: 'messages', source, bytes, ends, positions: Float64Array.from(offsets, Number) };
}

/** A string stands for `{ text }`. */
export function chunkOfRecords(source: string, records: unknown[], firstPosition: number): Chunk {
  return { kind: 'records', source, records, firstPosition };
}

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
