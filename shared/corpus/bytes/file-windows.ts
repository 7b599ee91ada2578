// Reads a plain file's text straight into the memory that threads parse it from.

import { CHUNK_BYTES } from '../limits.js';
import type { ByteReader, ReadAt, Windows } from './byte-reader.js';
import { LOOK_AHEAD_BYTES, mendReturns } from './encoding.js';

/** The memory that a chunk of the usual size is read into. */
export const WINDOW_BYTES = CHUNK_BYTES + LOOK_AHEAD_BYTES;

/** Gives memory for a chunk. It belongs to whoever gets the chunk. */
export type Lend = (bytes: number) => Buffer;

/** Each window is read afresh, from where the last was cut, so that this thread copies nothing. */
class FileWindows implements Windows {
  readonly isShort = false;
  private memory: Buffer | undefined;
  private isLent = false;

  constructor(
    private readonly read: ReadAt,
    private position: number,
    private readonly lender: { lend?: Lend },
  ) {}

  async glance(length: number): Promise<Buffer> {
    const wanted = length + LOOK_AHEAD_BYTES;
    const { lend } = this.lender;
    if (!this.memory || this.memory.length < wanted || this.isLent !== Boolean(lend)) {
      this.memory = (lend ?? Buffer.allocUnsafeSlow)(wanted);
      this.isLent = Boolean(lend);
    }
    const bytes = await this.read(this.memory.subarray(0, wanted), this.position);
    mendReturns(bytes);
    return bytes.subarray(0, length);
  }

  skip(length: number): void {
    this.position += length;
  }

  detach(bytes: Buffer): Uint8Array {
    if (bytes.buffer !== this.memory?.buffer || !this.isLent) return new Uint8Array(bytes);
    this.memory = undefined;
    return bytes;
  }
}

/** The rest of a decoded text. Without `lender.lend`, which may be set at any time, each chunk is a copy. */
export function windowsOf(text: ByteReader, lender: { lend?: Lend }): Windows {
  return text.file ? new FileWindows(text.file.read, text.file.position, lender) : text;
}
