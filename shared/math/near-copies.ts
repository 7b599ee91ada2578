// Finds near-copies among sets of words, by one-permutation MinHash (Li, Owen & Zhang 2012) and banding.
import { mix } from './random.js';

const [BANDS, BAND_BINS] = [16, 4];
export const SIGNATURE_BINS = BANDS * BAND_BINS;
const EMPTY = 0xffffffff;
/**
 * Near-copies share this part of their words (Jaccard); changing one word in ten leaves about 0.7. Less will do for a
 * text that has already come often. If it always did, routine reports on one pattern would pass for a flood.
 */
const LEAST_SIMILARITY = { first: 0.7, often: 0.5 };
const OFTEN = 8;
/** Short texts share half their words by chance, so those that fill fewer bins than this must be nearly equal. */
const SHORT = { bins: 10, similarity: 0.8 };

/** Fills `signature` with the least hash in each bin. `words[from … to)` index `hashes`, or are hashed themselves. */
export function sign(signature: Uint32Array, words: Uint32Array, from: number, to: number, hashes?: Uint32Array): void {
  signature.fill(EMPTY);
  for (let i = from; i < to; i++) {
    const hash = hashes ? hashes[words[i]] : mix(words[i], 0);
    const bin = hash % SIGNATURE_BINS;
    if (hash < signature[bin]) signature[bin] = hash;
  }
}

/** Whether `signature` and the one at `others[start]` are of near-copies. The latter has come `copies` times. */
export function areAlike(signature: Uint32Array, others: Uint32Array, start: number, copies = Infinity): boolean {
  let [filled, equal] = [0, 0];
  for (let bin = 0; bin < SIGNATURE_BINS; bin++) {
    if (signature[bin] !== others[start + bin]) filled++;
    else if (signature[bin] !== EMPTY) equal++;
  }
  filled += equal;
  const least = copies > OFTEN ? LEAST_SIMILARITY.often : LEAST_SIMILARITY.first;
  return equal > 0 && equal >= filled * (filled < SHORT.bins ? SHORT.similarity : least);
}

/** Rows that are remembered, and over how many a copy's weight falls to 1/e. */
const [WINDOW, MEMORY] = [4096, 2000];
const CELLS = 2 ** 18;
/** Per remembered row: its serial, its name and its copies. */
const FACTS = 3;

/** A window on a stream's latest rows. Threads may share one: a race can only miss a copy. */
export class CopyWindow {
  static readonly BYTES = 8 * WINDOW * FACTS + 4 * (WINDOW * SIGNATURE_BINS + CELLS + 1);
  private readonly facts: Float64Array;
  private readonly signatures: Uint32Array;
  /** By a hash of a band or of a name: the place of the last row that had it. */
  private readonly latest: Uint32Array;
  private readonly serial: Uint32Array;
  private readonly cells = new Uint32Array(BANDS);

  constructor(buffer: ArrayBufferLike = new ArrayBuffer(CopyWindow.BYTES)) {
    this.facts = new Float64Array(buffer, 0, WINDOW * FACTS);
    const rest = new Uint32Array(buffer, this.facts.byteLength);
    this.signatures = rest.subarray(0, WINDOW * SIGNATURE_BINS);
    this.latest = rest.subarray(this.signatures.length, -1);
    this.serial = rest.subarray(-1);
  }

  /**
   * Adds a row, and gives the recent rows like it, itself included; older ones weigh less. `name` is above 0 and
   * identifies the row, so that one which is read again is no copy of itself.
   */
  count(signature: Uint32Array, name: number): number {
    const { facts, signatures, latest, cells } = this;
    const named = mix(name >>> 0, Math.floor(name / 2 ** 32)) % CELLS;
    if (facts[latest[named] * FACTS + 1] === name) return facts[latest[named] * FACTS + 2];
    const serial = Atomics.add(this.serial, 0, 1);
    let [before, bands] = [0, 0];
    for (let band = 0; band < BANDS; band++) {
      let [hash, common] = [band, -1];
      for (let bin = band * BAND_BINS; bin < (band + 1) * BAND_BINS; bin++) {
        hash = mix(hash, signature[bin]);
        common &= signature[bin];
      }
      if (common >>> 0 === EMPTY) continue;
      cells[bands] = hash % CELLS;
      const place = latest[cells[bands++]];
      // Most cells point at an unrelated row, which one bin of the band tells.
      const first = band * BAND_BINS;
      if (signatures[place * SIGNATURE_BINS + first] !== signature[first]) continue;
      const copies = facts[place * FACTS + 2] * Math.exp(-((serial - facts[place * FACTS]) >>> 0) / MEMORY);
      if (copies > before && areAlike(signature, signatures, place * SIGNATURE_BINS, copies)) before = copies;
    }
    const place = serial % WINDOW;
    signatures.set(signature, place * SIGNATURE_BINS);
    facts[place * FACTS] = serial;
    facts[place * FACTS + 1] = name;
    facts[place * FACTS + 2] = before + 1;
    latest[named] = place;
    for (let i = 0; i < bands; i++) latest[cells[i]] = place;
    return before + 1;
  }
}
