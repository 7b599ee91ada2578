// A chunk: some whole records of an input, not yet parsed, as they are posted to a thread.

import { rowKernels } from '../../kernels/rows/index.js';
import type { SharedValue } from '../../memory/shared-value.js';
import type { ParquetRows } from '../columnar/parquet.js';
import type { Unreadable } from '../reject.js';
import type { TermNames } from './sparse-lines.js';

/** How one delimited file is written. */
export interface Dialect {
  header: string[];
  delimiter: string;
  quotes: boolean;
  /** Whether bare cells have PostgreSQL's backslash escapes. */
  escapes: boolean;
  /** `unknown` where the start of the file does not tell. */
  decimal: 'point' | 'comma' | 'unknown';
}

interface Origin {
  source: string;
  /** Put before the position to name a row that has no id, where several files are read. */
  idPrefix?: string;
  /** Columns that the file's path gives to every record. */
  constants?: Record<string, unknown>;
}

/** Whole lines; the position of a record is its line number. */
export interface LineChunk extends Origin {
  kind: 'jsonl' | 'lines' | 'ldac' | 'libsvm';
  terms?: SharedValue<TermNames>;
  /** Whether every backslash is doubled, as in JSON that PostgreSQL's COPY wrote. */
  isDoubled?: boolean;
  /** The first and last feature, where LIBSVM is read as a table. */
  range?: [number, number];
  bytes: Uint8Array;
  firstPosition: number;
}

export interface DelimitedChunk extends Origin {
  kind: 'delimited';
  bytes: Uint8Array;
  firstPosition: number;
  dialect: Dialect;
}

/** How a topic's values are read. */
export interface Decoding {
  /** A value is the text itself. */
  lines: boolean;
  /** Whether Connect's and Debezium's envelopes are opened. */
  envelopes: boolean;
  /** Which of Debezium's updates are rows, and the columns that must have changed (default: any). */
  updates: 'changed' | 'all';
  compared?: string[];
  /** The columns that are asked for by name. */
  columns: string[];
}

/** A schema as a registry holds it, with all that it refers to, each before its first use. */
export interface RegisteredSchema {
  type: string;
  text: string;
  references: { name: string; text: string }[];
  digest: string;
}

/** What there is to say of a Kafka record beside its value. Bytes are Latin-1 strings, which are cheap to post. */
export interface MessageDetails {
  schemaId?: string;
  refusal?: Unreadable;
  metadata?: {
    timestamp?: number;
    /** `start` is where the frame ends. */
    key?: { bytes: string; schemaId?: string; start: number };
    headers: [name: string, bytes: string][];
  };
}

/** JSON documents, or the values of Kafka records without their frames, end to end. */
export interface MessageChunk extends Origin {
  kind: 'messages';
  bytes: Uint8Array;
  ends: Uint32Array;
  positions: Float64Array;
  isTopic?: boolean;
  decoding: Decoding;
  /** By the record's number in the chunk. */
  details: Map<number, MessageDetails>;
  /** By id. Null if the registry does not know it, and absent if there is no registry. */
  schemas: Record<string, RegisteredSchema | null>;
}

export interface ParquetChunk extends Origin {
  kind: 'parquet';
  stretch: ParquetRows;
  firstPosition: number;
}

/** An `Error` among the records stands for one that its reader could not decode. */
export interface RecordChunk extends Origin {
  kind: 'records';
  records: unknown[];
  firstPosition: number;
}

/** Documents as term numbers and counts; the position of each is its number. */
export interface BagChunk extends Origin {
  kind: 'bags';
  offsets: Uint32Array;
  indices: Uint32Array;
  counts: Float32Array;
  terms?: SharedValue<TermNames>;
  firstPosition: number;
}

/** Some whole records, cheap to post to a thread. */
export type Chunk = LineChunk | DelimitedChunk | MessageChunk | ParquetChunk | RecordChunk | BagChunk;

export function totalLength(values: (Uint8Array | null)[]): number {
  return values.reduce((total, value) => total + (value?.length ?? 0), 0);
}

export const BARE_JSON: Decoding = { lines: false, envelopes: false, updates: 'all', columns: [] };

/** Messages that each hold one JSON record, copied into `bytes`. One with no value is rejected. */
export function chunkOfMessages(
  source: string,
  values: (Uint8Array | null)[],
  offsets: ArrayLike<number | string | bigint>,
  bytes: Uint8Array = new Uint8Array(totalLength(values)),
): MessageChunk {
  const ends = new Uint32Array(values.length);
  const { copyBytes } = rowKernels();
  let end = 0;
  values.forEach((value, i) => {
    if (value) copyBytes(value, bytes, end);
    end += value?.length ?? 0;
    ends[i] = end;
  });
  const [positions, plain] = [Float64Array.from(offsets, Number), { decoding: BARE_JSON, schemas: {} }];
  return { kind: 'messages', source, bytes: bytes.subarray(0, end), ends, positions, details: new Map(), ...plain };
}

/** A string stands for `{ text }`. */
export function chunkOfRecords(source: string, records: unknown[], firstPosition: number): Chunk {
  return { kind: 'records', source, records, firstPosition };
}
