// Patches: a snapshot as its difference from the last.
// A step changes only the rows of the words that it saw, so a snapshot can travel as its difference from the last.
// A patch is a frame with two arrays for each of the bundle's: the marks of the changed blocks, and their bytes.
import { RunError } from '../errors.js';
import { marksFor } from '../kernels/rows/changes.js';
import { bytesOf, rowKernels } from '../kernels/rows/index.js';
import type { Allocate } from '../memory/buffer-pool.js';
import { decodeFrame, encodeFrame, type Frame, type FrameArray } from './frame.js';

/** A new worker reads the bundle and all its patches, so a whole bundle is written again before they pass these. */
const MOST_PATCHES = 32;
const MOST_BYTES_IN_BUNDLES = 4;
/** A patch above this share of the bundle is not worth lengthening the chain. */
const LARGEST_SHARE = 0.75;

/** Encodes each version of a bundle, as a patch where that pays. */
export class Patcher {
  private last: { bytes: Uint8Array; arrays: FrameArray[]; patches: number; patchBytes: number } | undefined;

  /** The bytes hold as long as what `allocate` gave, or until the next call. */
  encode(arrays: FrameArray[], allocate: Allocate): { bytes: Uint8Array; isPatch: boolean } {
    const { last } = this;
    const isAlike = (kept: FrameArray, i: number): boolean =>
      kept.constructor === arrays[i].constructor && kept.length === arrays[i].length;
    if (last?.arrays.length !== arrays.length || !last.arrays.every(isAlike)) {
      const bytes = encodeFrame(null, arrays);
      this.last = { bytes, arrays: (decodeFrame(bytes) as Frame<null>).arrays, patches: 0, patchBytes: 0 };
      return { bytes, isPatch: false };
    }
    const changes = arrays.flatMap((array, i) => takeChanges(array, last.arrays[i], allocate));
    const size = changes.reduce((sum, { length }) => sum + length, 0);
    last.patches++;
    last.patchBytes += size;
    const isPatch =
      size <= LARGEST_SHARE * last.bytes.length &&
      last.patches <= MOST_PATCHES &&
      last.patchBytes <= MOST_BYTES_IN_BUNDLES * last.bytes.length;
    if (isPatch) return { bytes: encodeFrame(null, changes, allocate), isPatch };
    last.patches = last.patchBytes = 0;
    return { bytes: last.bytes, isPatch };
  }
}

function takeChanges(now: FrameArray, kept: FrameArray, allocate: Allocate): Uint8Array[] {
  const [marks, changed] = [new Uint8Array(marksFor(now.byteLength)), allocate(now.byteLength)];
  return [marks, changed.subarray(0, rowKernels().takeChanges(bytesOf(now), bytesOf(kept), marks, changed))];
}

export function applyPatch(arrays: FrameArray[], patch: FrameArray[]): void {
  const apply = (array: FrameArray, i: number): boolean => {
    const [marks, changed] = [bytesOf(patch[2 * i]), bytesOf(patch[2 * i + 1])];
    return (
      marks.length === marksFor(array.byteLength) &&
      rowKernels().putChanges(bytesOf(array), marks, changed) === changed.length
    );
  };
  if (patch.length === 2 * arrays.length && arrays.every(apply)) return;
  throw new RunError('A part of the snapshot in the store is damaged. Restart the coordinator, which writes it anew.');
}
