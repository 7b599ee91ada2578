// Cuts a stream of bytes or records into chunks, at the ends of records.
import { textKernels } from '../../kernels/text/index.js';
import { countLines, LINE_FEED, type Windows } from '../bytes/byte-reader.js';
import { mendEncoding } from '../bytes/encoding.js';
import { CHUNK_BYTES, CHUNK_ROWS, MAX_RECORD_BYTES } from '../limits.js';
import { tooLarge } from '../reject.js';
import type { RecordChunk } from './chunk.js';

/** The end of the record that starts at `start`, or −1 if more bytes are needed to tell. */
export type RecordEnd = (bytes: Buffer, start: number, isAll: boolean) => number;

export const lineEnd: RecordEnd = (bytes, start) => bytes.indexOf(LINE_FEED, start) + 1 || -1;

const lineEnds = new Uint32Array(CHUNK_ROWS);

/** Cuts text into pieces of whole records, as valid UTF-8. */
export async function* cutRecords(
  input: Windows,
  source: string,
  recordEnd: RecordEnd,
  firstLine = 1,
): AsyncGenerator<{ source: string; bytes: Uint8Array; firstPosition: number }> {
  for (let line = firstLine, size = CHUNK_BYTES, unfinished = 0; ; ) {
    const window = await input.glance(size, unfinished);
    if (window.length === 0) return;
    const isLast = window.length < size && !input.isShort;
    let rows = recordEnd === lineEnd ? textKernels().findLines(window, lineEnds) : 0;
    let cut = rows > 0 ? lineEnds[rows - 1] : 0;
    for (; rows < CHUNK_ROWS && cut < window.length; rows++) {
      const end = recordEnd(window, cut, isLast || (size >= MAX_RECORD_BYTES && cut === 0));
      if (end < 0 && !isLast) break;
      cut = end < 0 ? window.length : end;
    }
    unfinished = cut === 0 ? window.length : 0;
    if (cut === 0 && input.isShort) continue;
    if (cut === 0) {
      if (size >= MAX_RECORD_BYTES) throw tooLarge(`${source}, line ${line}`);
      size *= 2;
      continue;
    }
    const piece = window.subarray(0, cut);
    input.skip(cut);
    const firstPosition = line;
    line += recordEnd === lineEnd ? rows : countLines(piece);
    yield { source, bytes: input.detach(mendEncoding(piece, source, firstPosition)), firstPosition };
    size = CHUNK_BYTES;
  }
}

/** Puts records that are already objects into chunks. */
export class RecordGroups {
  private held: unknown[] = [];
  private size = 0;
  private firstPosition = 1;

  constructor(private readonly source: string) {}

  /** The chunks that are full. */
  *add(records: unknown[]): Generator<RecordChunk> {
    for (const record of records) {
      const own = sizeOf(record);
      if (own > MAX_RECORD_BYTES) throw tooLarge(`${this.source}, row ${this.firstPosition + this.held.length}`);
      this.size += own;
      if (this.held.push(record) === CHUNK_ROWS || this.size >= CHUNK_BYTES) yield* this.flush();
    }
  }

  *flush(): Generator<RecordChunk> {
    const { source, held: records, firstPosition } = this;
    [this.held, this.size, this.firstPosition] = [[], 0, firstPosition + records.length];
    if (records.length > 0) yield { kind: 'records', source, records, firstPosition };
  }
}

export async function* groupRecords(
  records: AsyncIterable<unknown[]> | Iterable<unknown[]>,
  source: string,
): AsyncGenerator<RecordChunk> {
  const groups = new RecordGroups(source);
  for await (const some of records) yield* groups.add(some);
  yield* groups.flush();
}

function sizeOf(value: unknown): number {
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 8;
  if (ArrayBuffer.isView(value)) return value.byteLength;
  return Object.values(value).reduce((size: number, item) => size + sizeOf(item), 8);
}
