// The primitive types of Kafka's protocol.

import { checksumKernels } from '../kernels/checksum/index.js';

/** Reads big-endian fields in order. */
export class Scanner {
  at = 0;

  /** A `flexible` message (KIP-482) has varints for its lengths, and tagged fields after each structure. */
  constructor(
    private readonly bytes: Buffer,
    private readonly flexible = false,
  ) {}

  int(size: 1 | 2 | 4): number {
    this.at += size;
    return this.bytes.readIntBE(this.at - size, size);
  }

  long(): number {
    this.at += 8;
    return Number(this.bytes.readBigInt64BE(this.at - 8));
  }

  /** In groups of seven bits. */
  unsigned(): number {
    let [value, scale, byte] = [0, 1, 0];
    do {
      byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      scale *= 128;
    } while (byte & 0x80);
    return value;
  }

  /** Zigzag. */
  varint(): number {
    const value = this.unsigned();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** A length of −1 stands for null. */
  take(length: number): Buffer | null {
    if (length < 0) return null;
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  text(): string | undefined {
    return this.take(this.flexible ? this.unsigned() - 1 : this.int(2))?.toString();
  }

  list<Item>(read: () => Item): Item[] {
    return Array.from({ length: Math.max(0, this.flexible ? this.unsigned() - 1 : this.int(4)) }, read);
  }

  skipTags(): void {
    for (let left = this.flexible ? this.unsigned() : 0; left > 0; left--) {
      this.unsigned();
      this.take(this.unsigned());
    }
  }
}

export function intBytes(size: 1 | 2 | 4, value: number): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

/** Returns where it ends. */
export function writeUnsigned(bytes: Uint8Array, start: number, value: number): number {
  let [at, rest] = [start, value];
  for (; rest > 0x7f; rest = Math.floor(rest / 128)) bytes[at++] = (rest % 128) | 0x80;
  bytes[at] = rest;
  return at + 1;
}

export function textBytes(text: string, flexible = false): Buffer {
  const [body, prefix] = [Buffer.from(text), Buffer.alloc(5)];
  const length = flexible ? prefix.subarray(0, writeUnsigned(prefix, 0, body.length + 1)) : intBytes(2, body.length);
  return Buffer.concat([length, body]);
}

export function crc32c(bytes: Uint8Array): number {
  return checksumKernels().crc32c(bytes);
}
