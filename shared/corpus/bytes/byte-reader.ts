// A byte stream with look-ahead, which every file reader starts from.
import { bufferOf } from '../../memory/buffers.js';

const NOTHING = Buffer.alloc(0);

/** How long a live pipe's whole lines wait for more. */
const LIVE_WAIT_MS = 80;

/** What cutting into chunks needs of a stream. `ByteReader` says what each does. */
export interface Windows {
  readonly isShort: boolean;
  glance(length: number, from?: number): Promise<Buffer>;
  skip(length: number): void;
  detach(bytes: Buffer): Uint8Array;
}

/** Fills `into` from a place in a file, and gives the part that was filled: less only at the end. */
export type ReadAt = (into: Buffer, position: number) => Promise<Buffer>;

/** A stream of bytes that can be looked into. What it returns depends on the content alone, unless it `isLive`. */
export class ByteReader implements Windows {
  /** The last `glance` gave what had come so far. */
  isShort = false;
  /** Set where the stream is an open file's own bytes. `position` follows `skip`. */
  file: { read: ReadAt; position: number } | undefined;
  private held: Buffer = NOTHING;
  private ended = false;
  private readonly source: AsyncIterator<Uint8Array>;
  private coming: Promise<IteratorResult<Uint8Array>> | undefined;

  /** A live stream's reader is waiting for results, line by line. */
  constructor(
    source: AsyncIterable<Uint8Array>,
    readonly isLive = false,
  ) {
    this.source = source[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, or fewer at the end. */
  peek(length: number): Promise<Buffer> {
    return this.fill(length, Infinity);
  }

  /** As `peek`, but a live stream that has slowed gives what it has, if that holds a line's end at or after `from`. */
  glance(length: number, from = 0): Promise<Buffer> {
    return this.fill(length, this.isLive ? from : Infinity);
  }

  private async fill(length: number, lineFrom: number): Promise<Buffer> {
    const parts: Uint8Array[] = [this.held];
    let timer: NodeJS.Timeout | undefined;
    let late: Promise<undefined> | undefined;
    this.isShort = false;
    for (let size = this.held.length; size < length && !this.ended && !this.isShort; ) {
      const last = parts[parts.length - 1];
      if (!late && lineFrom < size && last.includes(LINE_FEED, Math.max(0, lineFrom - size + last.length))) {
        late = new Promise((resolve) => {
          timer = setTimeout(resolve, LIVE_WAIT_MS, undefined);
        });
      }
      this.coming ??= this.source.next();
      const next = await (late ? Promise.race([this.coming, late]) : this.coming);
      if (next) this.coming = undefined;
      if (!next) this.isShort = true;
      else if (next.done) this.ended = true;
      else size += parts[parts.push(next.value) - 1].length;
    }
    clearTimeout(timer);
    if (parts.length === 2 && this.held.length === 0) this.held = bufferOf(parts[1]);
    else if (parts.length > 1) this.held = Buffer.concat(parts);
    return this.held.subarray(0, length);
  }

  /** Passes over bytes that were peeked at. */
  skip(length: number): void {
    if (this.file) this.file.position += Math.min(length, this.held.length);
    this.held = this.held.subarray(length);
  }

  /** Bytes that were passed over, fit to be posted to a thread: that copies all that they are a view of. */
  detach(bytes: Buffer): Uint8Array {
    return bytes.length > 0.75 * bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
  }

  async take(length: number): Promise<Buffer> {
    const bytes = await this.peek(length);
    this.skip(length);
    return bytes;
  }

  /** As `take`, but a stream that ends first is cut short. */
  async takeAll(length: number): Promise<Buffer> {
    const bytes = await this.take(length);
    if (bytes.length < length) throw new Error('unexpected end of file');
    return bytes;
  }

  /** What is at hand of the next `length` bytes, which is some. */
  async takeSome(length: number): Promise<Buffer> {
    await this.peek(1);
    return this.takeAll(Math.max(1, Math.min(length, this.held.length)));
  }

  /** Passes over bytes without holding them. */
  async discard(length: number): Promise<void> {
    for (let left = length; left > 0; ) left -= (await this.takeSome(left)).length;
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
