// Hamiltonian Monte Carlo with unit mass (Neal 2011), and a measure of how well a chain mixed.
import type { Random } from '../../math/random.js';
import { sum } from '../../math/shares.js';

/** Returns the log density at z, up to a constant, and writes its gradient. */
export type Density = (z: Float64Array, gradient: Float64Array) => number;

export function halfSquares(values: Float64Array): number {
  let total = 0;
  for (const value of values) total += (value * value) / 2;
  return total;
}

/** The chance with which Metropolis accepts a gain in log density; 0 for a move that overflowed. */
export function acceptance(gain: number): number {
  return Number.isNaN(gain) ? 0 : Math.min(1, Math.exp(gain));
}

/** One trajectory, which moves z in place if it is accepted. Returns the chance that it was. */
export function leapfrog(density: Density, z: Float64Array, step: number, leaps: number, random: Random): number {
  const [position, momentum, gradient] = [z.slice(), z.map(() => random.normal()), new Float64Array(z.length)];
  let logDensity = density(position, gradient);
  const before = logDensity - halfSquares(momentum);
  for (let leap = 0; leap < leaps; leap++) {
    for (let k = 0; k < z.length; k++) {
      momentum[k] += (step / 2) * gradient[k];
      position[k] += step * momentum[k];
    }
    logDensity = density(position, gradient);
    for (let k = 0; k < z.length; k++) momentum[k] += (step / 2) * gradient[k];
  }
  const chance = acceptance(logDensity - halfSquares(momentum) - before);
  if (random.uniform() < chance) z.set(position);
  return chance;
}

/** A step size that stochastic approximation leads to a wanted acceptance rate. */
export class TunedStep {
  private updates = 0;

  constructor(
    public size: number,
    private readonly wanted: number,
  ) {}

  tune(chance: number): void {
    this.size *= Math.exp((chance - this.wanted) / Math.sqrt(1 + this.updates++ / 4));
  }
}

/** The independent draws that a chain's mean is worth, by the initial positive sequence of Geyer (1992). */
export function effectiveSamples(chain: Float64Array): number {
  const mean = sum(chain) / chain.length;
  const covariance = (lag: number): number => sum(chain.subarray(lag).map((x, t) => (x - mean) * (chain[t] - mean)));
  const variance = covariance(0);
  if (chain.every((x) => x === chain[0])) return 1;
  let time = -1;
  for (let lag = 0; lag + 1 < chain.length; lag += 2) {
    const pair = (covariance(lag) + covariance(lag + 1)) / variance;
    if (pair <= 0) break;
    time += 2 * pair;
  }
  return chain.length / Math.max(1, time);
}
