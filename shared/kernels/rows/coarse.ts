// bfloat16: the upper half of a float32. It has the same range, and is within 2⁻⁸ of it.

const [EXPONENT, NOT_A_NUMBER] = [0x7f800000, 0x7fc0];

function bitsOf({ buffer, byteOffset, length }: Float32Array): Uint32Array {
  return new Uint32Array(buffer, byteOffset, length);
}

/** Rounds to the nearest, and ties to even, so that errors cancel. What is not finite becomes NaN. */
export function coarsen(from: Float32Array, to: Uint16Array): void {
  const bits = bitsOf(from);
  for (let i = 0; i < bits.length; i++)
    to[i] = (bits[i] & EXPONENT) === EXPONENT ? NOT_A_NUMBER : (bits[i] + 0x7fff + ((bits[i] >>> 16) & 1)) >>> 16;
}

export function widen(from: Uint16Array, to: Float32Array): void {
  const bits = bitsOf(to);
  for (let i = 0; i < from.length; i++) bits[i] = from[i] << 16;
}
