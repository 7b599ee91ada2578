// Adam (Kingma & Ba 2015).
import { denseKernels } from '../../kernels/dense/index.js';

const [BETA_1, BETA_2] = [0.9, 0.99];
/** In nats of the objective: a gradient far below this is rounding error, and must not be scaled up to a full step. */
const EPSILON = 1e-4;

/** Updates the moments [2, n] with the `steps`-th gradient, and overwrites that with the direction to move in. */
export function adamDirection(moments: Float64Array, steps: number, gradient: Float64Array): Float64Array {
  denseKernels().adam({ gradient, moments, beta1: BETA_1, beta2: BETA_2, epsilon: EPSILON, steps });
  return gradient;
}
