// A byte stream with look-ahead, which every file reader starts from.
import { bufferOf } from '../../memory/buffers.js';

const NOTHING = Buffer.alloc(0);

/** A stream of bytes that can be looked into. What it returns depends on the content alone, never on timing. */
export class ByteReader {
  private held: Buffer = NOTHING;
  private ended = false;
  private readonly source: AsyncIterator<Uint8Array>;

  constructor(source: AsyncIterable<Uint8Array>) {
    this.source = source[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, or fewer at the end. */
  async peek(length: number): Promise<Buffer> {
    const parts: Uint8Array[] = [this.held];
    for (let size = this.held.length; size < length && !this.ended; ) {
      const next = await this.source.next();
      if (next.done) this.ended = true;
      else size += parts[parts.push(next.value) - 1].length;
    }
    if (parts.length === 2 && this.held.length === 0) this.held = bufferOf(parts[1]);
    else if (parts.length > 1) this.held = Buffer.concat(parts);
    return this.held.subarray(0, length);
  }

  /** Passes over bytes that were peeked at. */
  skip(length: number): void {
    this.held = this.held.subarray(length);
  }

  async take(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    this.skip(length);
    return bytes;
  }

  /** All that is left. */
  async *blocks(): AsyncGenerator<Uint8Array> {
    while ((await this.peek(1)).length > 0) {
      const block = this.held;
      this.held = NOTHING;
      yield block;
    }
  }
}

export function startsWith(bytes: Buffer, magic: string, at = 0): boolean {
  return bytes.toString('latin1', at, at + magic.length) === magic;
}

export const [TAB, LINE_FEED, RETURN, SPACE, QUOTE, BACKSLASH] = Buffer.from('\t\n\r "\\');

export function countLines(bytes: Buffer): number {
  let lines = 0;
  for (let at = bytes.indexOf(LINE_FEED); at >= 0; at = bytes.indexOf(LINE_FEED, at + 1)) lines++;
  return lines;
}
