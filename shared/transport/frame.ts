// The encoding of every message and stored object of a run:
// "VSTR", a version and the header's length (32-bit, little-endian), a JSON header, then arrays on 8-byte bounds.

import { InputError } from '../errors.js';
import { allocateUnpooled } from '../memory/buffer-pool.js';
import { bufferOf } from '../memory/buffers.js';
import type { Numbers } from '../memory/tensors.js';

/** Also covers a bounded job's order of reading, since a stored cursor counts rows of that order. */
export const PROTOCOL_VERSION = 3;
/** Version 3 only adds fields, and says for each what its absence means. So version 2 is read as it is. */
const OLDEST_VERSION = 2;

const MAGIC = 0x52545356;
const PREAMBLE_BYTES = 12;
const TYPES = { Uint8Array, Uint16Array, Float32Array, Float64Array, Int32Array, Uint32Array };

export type FrameArray = Numbers | Uint8Array | Uint16Array;

export interface Frame<Header> {
  header: Header;
  arrays: FrameArray[];
}

type Layout = [type: keyof typeof TYPES, length: number][];

function aligned(bytes: number): number {
  return Math.ceil(bytes / 8) * 8;
}

function typeName(array: FrameArray): keyof typeof TYPES {
  return array instanceof Uint8Array ? 'Uint8Array' : (array.constructor.name as keyof typeof TYPES);
}

export function encodeFrame<Header>(
  header: Header,
  arrays: FrameArray[] = [],
  allocate = allocateUnpooled,
): Uint8Array {
  const layout: Layout = arrays.map((array) => [typeName(array), array.length]);
  const json = Buffer.from(JSON.stringify([header, layout]));
  let at = aligned(PREAMBLE_BYTES + json.length);
  // Only the padding is zeroed: the arrays may be tens of megabytes.
  const bytes = bufferOf(allocate(arrays.reduce((sum, array) => sum + aligned(array.byteLength), at))).fill(0, 0, at);
  for (const [i, word] of [MAGIC, PROTOCOL_VERSION, json.length].entries()) bytes.writeUInt32LE(word, 4 * i);
  bytes.set(json, PREAMBLE_BYTES);
  for (const array of arrays) {
    bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), at);
    bytes.fill(0, at + array.byteLength, at + aligned(array.byteLength));
    at += aligned(array.byteLength);
  }
  return bytes;
}

export function checkVersion(version: unknown, what: string): void {
  if (typeof version === 'number' && version >= OLDEST_VERSION && version <= PROTOCOL_VERSION) return;
  throw new InputError(
    `${what} is in version ${version} of the cluster protocol, and this program speaks ${PROTOCOL_VERSION}. Run one release of varistream everywhere.`,
  );
}

/** Undefined if the bytes are no whole frame. The arrays are views of the bytes where their alignment allows. */
export function decodeFrame<Header>(given: Uint8Array | null | undefined): Frame<Header> | undefined {
  if (!given || given.length < PREAMBLE_BYTES) return undefined;
  const bytes = bufferOf(given);
  if (bytes.readUInt32LE(0) !== MAGIC) return undefined;
  checkVersion(bytes.readUInt32LE(4), 'A message');
  const jsonEnd = PREAMBLE_BYTES + bytes.readUInt32LE(8);
  try {
    const [header, layout] = JSON.parse(bytes.toString('utf8', PREAMBLE_BYTES, jsonEnd)) as [Header, Layout];
    let at = aligned(jsonEnd);
    const arrays = layout.map(([name, length]) => {
      const type = TYPES[name];
      const view = bytes.subarray(at, at + length * type.BYTES_PER_ELEMENT);
      at += aligned(length * type.BYTES_PER_ELEMENT);
      const fit = view.byteOffset % type.BYTES_PER_ELEMENT === 0 ? view : new Uint8Array(view);
      return new type(fit.buffer as ArrayBuffer, fit.byteOffset, length);
    });
    return at === bytes.length ? { header, arrays } : undefined;
  } catch {
    return undefined;
  }
}
