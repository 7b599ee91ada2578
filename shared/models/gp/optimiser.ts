// Adam (Kingma & Ba 2015), climbing the bound in θ.
import type { Floats } from '../../memory/tensors.js';
import { LOG_LENGTHS, LOG_VARIANCE, pointsStart } from './basis.js';
import { type Posterior, rowOf } from './posterior.js';

const [BETA_1, BETA_2] = [0.9, 0.99];
/** In nats of the bound: a gradient far below this is rounding error, and must not be scaled up to a full step. */
const EPSILON = 1e-4;
/** On separable data the bound rises with σ² for ever, and far from the data predictions would become guesses. */
const VARIANCE_LIMITS = [1e-3, 1e3].map(Math.log);
/** Length scales stay within this factor of the data's radius, so that k(Z, Z) stays meaningful. */
const LOG_LENGTH_REACH = Math.log(1e3);
/** Z moves at this share of the rate, in units of a typical feature's spread. */
const POINT_RATE = 0.15;

export interface Climb {
  rate: number;
  /** Whether each feature has a length scale of its own. */
  ard: boolean;
  /** The root mean square distance of the inputs from their mean. */
  radius: number;
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}

export function climb(
  { meta, tensors }: Posterior,
  theta: Floats,
  gradient: Float64Array,
  { rate, ard, radius }: Climb,
): void {
  const points = pointsStart(meta);
  if (!ard) {
    const shared = gradient.subarray(LOG_LENGTHS, points).reduce((sum, each) => sum + each, 0);
    gradient.fill(shared, LOG_LENGTHS, points);
  }
  const [first, second] = [rowOf(tensors.moments, 0), rowOf(tensors.moments, 1)];
  meta.adamSteps++;
  const [firstBias, secondBias] = [1 - BETA_1 ** meta.adamSteps, 1 - BETA_2 ** meta.adamSteps];
  const pointRate = (rate * POINT_RATE * radius) / Math.sqrt(meta.width);
  for (let at = 0; at < theta.length; at++) {
    first[at] += (1 - BETA_1) * (gradient[at] - first[at]);
    second[at] += (1 - BETA_2) * (gradient[at] * gradient[at] - second[at]);
    const direction = first[at] / (firstBias * (Math.sqrt(second[at] / secondBias) + EPSILON));
    theta[at] += (at < points ? rate : pointRate) * direction;
  }
  theta[LOG_VARIANCE] = clamp(theta[LOG_VARIANCE], VARIANCE_LIMITS[0], VARIANCE_LIMITS[1]);
  const centre = Math.log(radius);
  for (let at = LOG_LENGTHS; at < points; at++) {
    theta[at] = clamp(theta[at], centre - LOG_LENGTH_REACH, centre + LOG_LENGTH_REACH);
  }
}
