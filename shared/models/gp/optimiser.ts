// Climbs the bound in θ, by Adam.
import type { Floats } from '../../memory/tensors.js';
import { adamDirection } from '../network/adam.js';
import { LOG_LENGTHS, LOG_VARIANCE, pointsStart } from './basis.js';
import type { Posterior } from './posterior.js';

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
  const direction = adamDirection(tensors.moments.data, ++meta.adamSteps, gradient);
  const pointRate = (rate * POINT_RATE * radius) / Math.sqrt(meta.width);
  for (let at = 0; at < theta.length; at++) theta[at] += (at < points ? rate : pointRate) * direction[at];
  theta[LOG_VARIANCE] = clamp(theta[LOG_VARIANCE], VARIANCE_LIMITS[0], VARIANCE_LIMITS[1]);
  const centre = Math.log(radius);
  for (let at = LOG_LENGTHS; at < points; at++) {
    theta[at] = clamp(theta[at], centre - LOG_LENGTH_REACH, centre + LOG_LENGTH_REACH);
  }
}
