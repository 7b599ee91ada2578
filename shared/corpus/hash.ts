// Row hashes decide which rows are held out, so these functions are part of the stored format.

/** MurmurHash3's finaliser: every input bit reaches every output bit. */
export function mix(value: number): number {
  let h = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  return h ^ (h >>> 16);
}

const FNV_BASIS = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;

export function hashText(text: string): number {
  let h = FNV_BASIS;
  for (let i = 0; i < text.length; i++) h = Math.imul(h ^ text.charCodeAt(i), FNV_PRIME);
  return mix(h);
}

const number = new Float64Array(1);
const halves = new Int32Array(number.buffer);

/** Hashes of (name, value) pairs are added, so the order of terms or columns does not matter. */
export function hashPair(name: number, value: number): number {
  number[0] = value + 0; // −0 becomes 0
  return mix((mix(name ^ halves[1]) + halves[0]) | 0);
}

/** The offset keeps an empty row's hash away from 0, where it would always be held out. */
export function finishHash(sum: number): number {
  return mix((sum + 0x9e3779b9) | 0) >>> 0;
}

/** The same for the same rows, however they are ordered or cut into batches: add checksums modulo 2³². */
export function checksumOf(hashes: Uint32Array): number {
  let sum = 0;
  for (let i = 0; i < hashes.length; i++) sum = (sum + hashes[i]) >>> 0;
  return sum;
}
