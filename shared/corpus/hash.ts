// The hash of a row. Row hashes decide which rows are held out, so these functions are part of the stored format.
import { mix } from '../kernels/text/count.js';

export { hashPair } from '../kernels/text/count.js';

const FNV_BASIS = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;

export function hashText(text: string): number {
  let h = FNV_BASIS;
  for (let i = 0; i < text.length; i++) h = Math.imul(h ^ text.charCodeAt(i), FNV_PRIME);
  return mix(h);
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
