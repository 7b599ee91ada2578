import { denseKernels } from '../../../kernels/dense/index.js';
import { Random } from '../../../math/random.js';
import type { Marginals } from './likelihood.js';

const DRAWS = 256;

/** [classes, DRAWS], for the most classes met so far. A class's draws do not depend on how many there are. */
let noise = new Float32Array(0);

/** Opposite pairs of normal draws, scaled to a variance of exactly 1. */
function drawNoise(classes: number): Float32Array<ArrayBuffer> {
  const draws = new Float32Array(classes * DRAWS);
  for (let c = 0; c < classes; c++) {
    const random = new Random(c);
    const half = Array.from({ length: DRAWS / 2 }, () => random.normal());
    const scale = Math.sqrt(half.length) / Math.hypot(...half);
    draws.set(
      half.flatMap((x) => [x * scale, -x * scale]),
      c * DRAWS,
    );
  }
  return draws;
}

/** E softmax(f), over fixed draws, so that a row's probabilities repeat exactly. */
export function predictSoftmax({ count, latents, mu, s }: Marginals, probabilities: Float64Array): void {
  if (noise.length < latents * DRAWS) noise = drawNoise(latents);
  denseKernels().expectedSoftmax(count, latents, DRAWS, noise, mu, s, probabilities);
  normaliseRows(latents, probabilities.subarray(0, count * latents));
}

export function normaliseRows(width: number, values: Float64Array): void {
  for (let row = 0; row < values.length; row += width) {
    let total = 0;
    for (let at = row; at < row + width; at++) total += values[at];
    for (let at = row; at < row + width; at++) values[at] /= total;
  }
}
