// Twins of the kernels for a network's layers, for Adam, and for the couplings of a flow (Dinh et al. 2017).
import { ACTIVATIONS, type Reals } from './flags.js';

/** values[i, :] ← f(values[i, :] + biases), where `activation` indexes ACTIVATIONS. */
export function activate(rows: number, width: number, activation: number, biases: Reals, values: Reals): void {
  const name = ACTIVATIONS[activation];
  for (let at = 0; at < rows * width; at++) {
    const x = values[at] + biases[at % width];
    values[at] = name === 'tanh' ? Math.tanh(x) : name === 'relu' ? Math.max(0, x) : x;
  }
}

/** Multiplies a gradient by f's slope, which it finds from the outputs, and adds its rows to that in the biases. */
export function backActivate(
  rows: number,
  width: number,
  activation: number,
  outputs: Reals,
  gradient: Reals,
  inBiases: Reals,
): void {
  const name = ACTIVATIONS[activation];
  for (let at = 0; at < rows * width; at++) {
    gradient[at] *= name === 'tanh' ? 1 - outputs[at] * outputs[at] : name === 'relu' ? Number(outputs[at] > 0) : 1;
    inBiases[at % width] += gradient[at];
  }
}

export interface AdamArguments {
  /** It becomes the direction to move in. */
  gradient: Float64Array;
  /** [2, n] */
  moments: Float64Array;
  beta1: number;
  beta2: number;
  epsilon: number;
  steps: number;
}

export function adam({ gradient, moments, beta1, beta2, epsilon, steps }: AdamArguments): void {
  const [first, second] = [moments, moments.subarray(gradient.length)];
  const [firstBias, secondBias] = [1 - beta1 ** steps, 1 - beta2 ** steps];
  for (let at = 0; at < gradient.length; at++) {
    first[at] += (1 - beta1) * (gradient[at] - first[at]);
    second[at] += (1 - beta2) * (gradient[at] * gradient[at] - second[at]);
    gradient[at] = first[at] / (firstBias * (Math.sqrt(second[at] / secondBias) + epsilon));
  }
}

/** into[i, k] = from[i, columns[k]] */
export function takeColumns(rows: number, width: number, columns: Uint32Array, from: Reals, into: Reals): void {
  for (let i = 0, at = 0; i < rows; i++) for (const column of columns) into[at++] = from[i * width + column];
}

/** into[i, columns[k]] += from[i, k] */
export function addColumns(rows: number, width: number, columns: Uint32Array, from: Reals, into: Reals): void {
  for (let i = 0, at = 0; i < rows; i++) for (const column of columns) into[i * width + column] += from[at++];
}

export interface CoupleArguments {
  rows: number;
  width: number;
  /** The b distinct columns that move. */
  moves: Uint32Array;
  /** [rows, 2, b]: a network's t and o. They become the moved columns' new values, and s = 2 tanh(o/2). */
  outputs: Reals;
  /** [rows, width] */
  points: Reals;
  /** [rows, b]: gets exp(−s), or exp s for the inverse. */
  factors: Reals;
  /** [rows]: each row's Σ s is added. */
  logScales: Float64Array;
  isInverse: 0 | 1;
}

/** u ← (u − t) ⊙ exp(−s) on the moved columns, or the inverse, u ← u ⊙ exp s + t. */
export function couple({ rows, width, moves, outputs, points, factors, logScales, isInverse }: CoupleArguments): void {
  const b = moves.length;
  for (let i = 0; i < rows; i++) {
    for (let k = 0, at = 2 * b * i; k < b; k++, at++) {
      const [t, s, u] = [outputs[at], 2 * Math.tanh(outputs[at + b] / 2), points[i * width + moves[k]]];
      const factor = Math.exp(isInverse ? s : -s);
      outputs[at] = isInverse ? u * factor + t : (u - t) * factor;
      outputs[at + b] = s;
      points[i * width + moves[k]] = outputs[at];
      factors[i * b + k] = factor;
      logScales[i] += s;
    }
  }
}

export interface BackCoupleArguments extends Pick<CoupleArguments, 'rows' | 'width' | 'moves' | 'outputs' | 'factors'> {
  /** [rows]: the w of the objective Σ w log g. */
  weights: Float64Array;
  /** [rows, width]: its gradient e in the coupling's result, which becomes that in its argument. */
  gradient: Reals;
}

/** Turns what `couple` left in `outputs` into δt = −e ⊙ exp(−s) and δo = (−e ⊙ u − w) ⊙ (1 − s²/4). */
export function backCouple({ rows, width, moves, outputs, factors, weights, gradient }: BackCoupleArguments): void {
  const b = moves.length;
  for (let i = 0; i < rows; i++) {
    for (let k = 0, at = 2 * b * i; k < b; k++, at++) {
      const [u, s, e] = [outputs[at], outputs[at + b], gradient[i * width + moves[k]]];
      outputs[at] = -e * factors[i * b + k];
      outputs[at + b] = (-e * u - weights[i]) * (1 - (s * s) / 4);
      gradient[i * width + moves[k]] = -outputs[at];
    }
  }
}
