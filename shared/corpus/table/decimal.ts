// Reads numbers straight from bytes, with the same result as `Number`.

const POWERS = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
/** Below this, ten times the mantissa and a digit are still exact. */
const MANTISSA_ROOM = 9e14;
/** Digits after those that a double holds: enough for the 17 of Python and the 19 of `%.18e`. */
const MAX_TAIL_DIGITS = 5;
const [PLUS, MINUS, ZERO, LOWER_E] = Buffer.from('+-0e');

/** a·b − fl(a·b), exactly (Dekker 1971). */
function productError(a: number, b: number): number {
  const [splitA, splitB] = [134217729 * a, 134217729 * b];
  const highA = splitA - (splitA - a);
  const highB = splitB - (splitB - b);
  return highA * highB - a * b + highA * (b - highB) + (a - highA) * highB + (a - highA) * (b - highB);
}

/** Far above the error of the correction below, which is a few units in its last place. */
const DOUBT = 1e-9;

/** (head·scale + tail) / divisor, correctly rounded, or NaN where it is too near a tie to be sure. */
function divideLong(head: number, scale: number, tail: number, divisor: number): number {
  const product = head * scale;
  const high = product + tail;
  const low = productError(head, scale) + (tail - (high - product));
  const quotient = high / divisor;
  const correction = (high - quotient * divisor - productError(quotient, divisor) + low) / divisor;
  const result = quotient + correction * (1 + DOUBT);
  return result === quotient + correction * (1 - DOUBT) ? result : Number.NaN;
}

/** NaN where the bytes are no plain decimal number, or one that needs the slow way. `mark` is the decimal mark. */
export function readDecimal(bytes: Uint8Array, start: number, end: number, mark: number): number {
  const isNegative = bytes[start] === MINUS;
  const first = isNegative ? start + 1 : start;
  let head = 0;
  let tail = 0;
  let tailDigits = 0;
  let point = -1;
  let at = first;
  for (; at < end; at++) {
    const digit = bytes[at] - ZERO;
    if (digit < 0 || digit > 9) {
      if (bytes[at] !== mark || point >= 0) break;
      point = at;
    } else if (head < MANTISSA_ROOM) head = 10 * head + digit;
    else {
      tail = 10 * tail + digit;
      tailDigits++;
    }
  }
  if (at - first === (point < 0 ? 0 : 1) || tailDigits > MAX_TAIL_DIGITS) return Number.NaN;
  let decimals = point < 0 ? 0 : at - point - 1;
  if (at < end) {
    if ((bytes[at++] | 32) !== LOWER_E) return Number.NaN;
    const sign = bytes[at] === MINUS ? -1 : 1;
    if (bytes[at] === MINUS || bytes[at] === PLUS) at++;
    if (at >= end || end - at > 3) return Number.NaN;
    let exponent = 0;
    for (; at < end; at++) {
      if (bytes[at] < ZERO || bytes[at] > ZERO + 9) return Number.NaN;
      exponent = 10 * exponent + bytes[at] - ZERO;
    }
    decimals -= sign * exponent;
  }
  if (Math.abs(decimals) >= POWERS.length || (decimals < 0 && tailDigits > 0)) return Number.NaN;
  let value: number;
  // One operation on two exact numbers rounds correctly (Clinger 1990).
  if (tailDigits === 0) value = decimals < 0 ? head * POWERS[-decimals] : head / POWERS[decimals];
  else value = divideLong(head, POWERS[tailDigits], tail, POWERS[decimals]);
  return isNegative ? -value : value;
}
