// Finds documents that are copies, or near-copies, of earlier ones, in bounded memory.
import { mix } from '../../kernels/text/count.js';
import { hashText } from '../hash.js';

/** Bytes in a document's sketch. Two sketches agree in a byte with the probability that is the documents' likeness. */
export const SKETCH_BYTES = 64;
/** Near-copies share this much of their words, counted with repeats (the weighted Jaccard index). */
const LEAST_LIKENESS = 0.8;
/** Documents that agree in every byte of some band are compared. At a likeness of 0.9, 999 pairs in 1,000 do. */
const [BANDS, BAND_BYTES] = [10, 6];
/** A copy is found if at most this many other kept documents came since its original: 128 MB in all. */
const REMEMBERED = 2 ** 20;
const SLOTS_A_DOCUMENT = 16;
/** Repeats of one word beyond this add nothing, so that a huge given count costs no time. */
const MOST_REPEATS = 1000;

interface Terms {
  names: string[];
  offsets: Uint32Array;
  indices: Uint32Array;
  counts: Float32Array;
}

/**
 * MinHash by fast similarity sketching (Dahlgaard, Knudsen & Thorup 2017): each round throws every word into one bin,
 * until none is empty. A row with no words gets zeros. Rows with different labels are never alike.
 */
export function sketchRows({ names, offsets, indices, counts }: Terms, labels: (string | null)[]): Uint8Array {
  const sketches = new Uint8Array(SKETCH_BYTES * labels.length);
  const least = new Float64Array(SKETCH_BYTES);
  for (const [row, label] of labels.entries()) {
    if (offsets[row] === offsets[row + 1]) continue;
    const salt = hashText(label ?? '');
    const words = Array.from(indices.subarray(offsets[row], offsets[row + 1]), (term) => hashText(names[term]) ^ salt);
    least.fill(Infinity);
    for (let round = 0, empty = SKETCH_BYTES; empty > 0; round++) {
      for (let i = 0; i < words.length; i++) {
        const seed = mix(words[i] + Math.imul(round, 0x9e3779b9));
        for (let repeat = Math.min(Math.ceil(counts[offsets[row] + i]), MOST_REPEATS); repeat > 0; repeat--) {
          const hash = mix(seed + repeat) >>> 0;
          const [bin, value] = [hash % SKETCH_BYTES, round * 2 ** 32 + hash];
          if (least[bin] === Infinity) empty--;
          if (value < least[bin]) least[bin] = value;
        }
      }
    }
    for (let bin = 0; bin < SKETCH_BYTES; bin++)
      sketches[SKETCH_BYTES * row + bin] = 1 + ((mix(least[bin] | 0) >>> 0) % 255);
  }
  return sketches;
}

export class NearCopies {
  private readonly sketches: Uint8Array;
  /** By the hash of a band: 1 + the place in `sketches` of the latest document that had it. */
  private readonly slots: Uint32Array;
  private kept = 0;

  constructor(private readonly capacity = REMEMBERED) {
    this.sketches = new Uint8Array(SKETCH_BYTES * capacity);
    this.slots = new Uint32Array(SLOTS_A_DOCUMENT * capacity);
  }

  /** 1 for each row that is like an earlier one. The others are remembered. */
  find(sketches: Uint8Array): Uint8Array {
    const bands = new Uint32Array(BANDS);
    return new Uint8Array(sketches.length / SKETCH_BYTES).map((_, row) => {
      const sketch = sketches.subarray(SKETCH_BYTES * row, SKETCH_BYTES * (row + 1));
      if (sketch[0] === 0) return 0;
      for (let band = 0; band < BANDS; band++) {
        let hash = band;
        for (let i = 0; i < BAND_BYTES; i++) hash = mix(hash + (sketch[BAND_BYTES * band + i] << 8));
        bands[band] = (hash >>> 0) % this.slots.length;
        if (this.isLike(sketch, this.slots[bands[band]] - 1)) return 1;
      }
      const place = this.kept++ % this.capacity;
      this.sketches.set(sketch, SKETCH_BYTES * place);
      for (const slot of bands) this.slots[slot] = place + 1;
      return 0;
    });
  }

  private isLike(sketch: Uint8Array, place: number): boolean {
    if (place < 0) return false;
    let same = 0;
    for (let i = 0; i < SKETCH_BYTES; i++) same += Number(sketch[i] === this.sketches[SKETCH_BYTES * place + i]);
    return same >= LEAST_LIKENESS * SKETCH_BYTES;
  }
}

/** Counts the rows whose hash came shortly before: a lower bound on the exact copies, for 1 MB. */
export class CopyCounter {
  count = 0;
  private readonly latest = new Int32Array(2 ** 18);

  add(hashes: Uint32Array): void {
    // As signed numbers, which V8 keeps as integers.
    const [signed, latest] = [new Int32Array(hashes), this.latest];
    for (let i = 0; i < signed.length; i++) {
      const slot = signed[i] & (latest.length - 1);
      if (latest[slot] === signed[i]) this.count++;
      latest[slot] = signed[i];
    }
  }
}
