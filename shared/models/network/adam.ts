// Adam (Kingma & Ba 2015).

const [BETA_1, BETA_2] = [0.9, 0.99];
/** In nats of the objective: a gradient far below this is rounding error, and must not be scaled up to a full step. */
const EPSILON = 1e-4;

/** Updates the moments [2, n] with the `steps`-th gradient, and overwrites that with the direction to move in. */
export function adamDirection(moments: Float64Array, steps: number, gradient: Float64Array): Float64Array {
  const [first, second] = [moments, moments.subarray(gradient.length)];
  const [firstBias, secondBias] = [1 - BETA_1 ** steps, 1 - BETA_2 ** steps];
  for (let at = 0; at < gradient.length; at++) {
    first[at] += (1 - BETA_1) * (gradient[at] - first[at]);
    second[at] += (1 - BETA_2) * (gradient[at] * gradient[at] - second[at]);
    gradient[at] = first[at] / (firstBias * (Math.sqrt(second[at] / secondBias) + EPSILON));
  }
  return gradient;
}
