// Dense linear algebra and link functions, on row-major matrices of either precision.
import { kernelFamily } from '../load.js';
import * as entries from './entries.js';
import type { Reals } from './flags.js';
import * as layers from './layers.js';
import * as links from './links.js';
import * as matrices from './matrices.js';

export * from './flags.js';

export const denseKernels = kernelFamily('dense', { ...matrices, ...entries, ...layers, ...links });

const UNWEIGHTED: Float64Array = new Float64Array(0);

/** Writes A[rows, inner] · diag(weights) · B[inner, columns] to C, which must not overlap them, and returns C. */
export function multiply<Out extends Reals>(
  [rows, inner, columns]: [number, number, number],
  a: Reals,
  b: Reals,
  c: Out,
  flags = 0,
  weights = UNWEIGHTED,
): Out {
  denseKernels().multiply(rows, inner, columns, a, b, c, flags, weights);
  return c;
}
