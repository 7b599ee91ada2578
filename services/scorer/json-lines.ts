// JSON Lines as bytes. Printing numbers is much of the cost of bulk scoring, so lists of shares have a fast path.
import { SHARE_DECIMALS } from '../../shared/math/shares.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import { printableJson } from '../../shared/printable.js';

const UNITS = 10 ** SHARE_DECIMALS;
const [ZERO, POINT, COMMA, OPEN, CLOSE] = new TextEncoder().encode('0.,[]');

/** Whether a value is a list of numbers in [0, 1) that SHARE_DECIMALS digits give exactly. */
function isShares(value: unknown): value is number[] {
  if (!Array.isArray(value) || value.length === 0) return false;
  for (let i = 0; i < value.length; i++) {
    const share = value[i];
    if (!(typeof share === 'number' && share >= 0 && share < 1 && Math.round(share * UNITS) / UNITS === share))
      return false;
  }
  return true;
}

function writeShares(shares: number[], bytes: Uint8Array, start: number): number {
  let at = start;
  for (let i = 0; i < shares.length; i++) {
    bytes[at] = i === 0 ? OPEN : COMMA;
    bytes[at + 1] = ZERO;
    bytes[at + 2] = POINT;
    at += 3 + SHARE_DECIMALS;
    for (let digit = 1, rest = Math.round(shares[i] * UNITS) | 0; digit <= SHARE_DECIMALS; digit++) {
      const tens = (rest / 10) | 0;
      bytes[at - digit] = ZERO + rest - 10 * tens;
      rest = tens;
    }
  }
  bytes[at] = CLOSE;
  return at + 1;
}

/** A line for each object. It parses to what JSON.stringify's would. */
export function jsonLines(objects: JsonObject[]): Uint8Array {
  let bytes = Buffer.allocUnsafeSlow(1 << 16);
  let at = 0;
  const reserve = (more: number): void => {
    if (at + more > bytes.length) bytes = Buffer.concat([bytes], 2 * (at + more));
  };
  const write = (text: string): void => {
    reserve(3 * text.length);
    at += bytes.write(text, at);
  };
  let text = '';
  for (const object of objects) {
    let comma = '';
    text += '{';
    for (const [key, value] of Object.entries(object)) {
      if (value === undefined) continue;
      text += `${comma}${JSON.stringify(key)}:`;
      comma = ',';
      if (!isShares(value)) {
        text += typeof value === 'number' ? JSON.stringify(value) : printableJson(JSON.stringify(value));
        continue;
      }
      write(text);
      text = '';
      reserve(value.length * (3 + SHARE_DECIMALS) + 1);
      at = writeShares(value, bytes, at);
    }
    text += '}\n';
  }
  write(text);
  return new Uint8Array(bytes.subarray(0, at));
}
