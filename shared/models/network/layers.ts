// A small dense network with no state of its own: its weights are one vector, and its gradient is a sum over rows.
import { ACTIVATIONS, ADD, denseKernels, multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import type { Random } from '../../math/random.js';
import { Arena } from '../../memory/arena.js';
import { type Floats, typeOf } from '../../memory/tensors.js';

/**
 * `widths` are those of the input and of each layer. The last layer is linear. The weights hold, layer by layer, the
 * matrix [inputs, outputs] and then the biases [outputs].
 */
export type NetworkShape = { widths: number[]; activation: keyof typeof GAINS };

/** By how much the weights after an activation must raise the variance. */
const GAINS = { relu: 2, tanh: 1 };

function activationOf({ widths, activation }: NetworkShape, layer: number): number {
  return ACTIVATIONS.indexOf(layer + 2 < widths.length ? activation : 'linear');
}

function inPrecisionOf(weights: Floats, values: Floats): Floats {
  if (typeOf(values) === typeOf(weights)) return values;
  return weights instanceof Float32Array ? new Float32Array(values) : new Float64Array(values);
}

export function countWeights({ widths }: NetworkShape): number {
  return widths.slice(1).reduce((count, outputs, l) => count + (widths[l] + 1) * outputs, 0);
}

/** Views of each layer's part of a vector of weights, or of their gradient. */
export function layersOf({ widths }: NetworkShape, weights: Floats): { matrix: Floats; biases: Floats }[] {
  let end = 0;
  const take = (length: number): Floats => {
    end += length;
    return weights.subarray(end - length, end);
  };
  return widths.slice(1).map((outputs, l) => ({ matrix: take(widths[l] * outputs), biases: take(outputs) }));
}

/** Normal weights that keep the signal's variance from layer to layer (He et al. 2015), and biases of 0. */
export function startWeights(shape: NetworkShape, random: Random): Float32Array {
  const weights = new Float32Array(countWeights(shape));
  for (const [l, { matrix }] of layersOf(shape, weights).entries()) {
    const deviation = Math.sqrt((l === 0 ? 1 : GAINS[shape.activation]) / shape.widths[l]);
    for (let at = 0; at < matrix.length; at++) matrix[at] = deviation * random.normal();
  }
  return weights;
}

/** The inputs [rows, widths[0]], copied only to change their precision to that of the weights, and each layer's outputs. */
export function forward(shape: NetworkShape, weights: Floats, inputs: Floats, arena = new Arena()): Floats[] {
  const { widths } = shape;
  const [count, type] = [inputs.length / widths[0], typeOf(weights)];
  const signals = [inPrecisionOf(weights, inputs)];
  for (const [l, { matrix, biases }] of layersOf(shape, weights).entries()) {
    const outputs = arena.take(type, count * biases.length);
    multiply([count, widths[l], biases.length], signals[l], matrix, outputs);
    denseKernels().activate(count, biases.length, activationOf(shape, l), biases, outputs);
    signals.push(outputs);
  }
  return signals;
}

/** From `forward`'s signals and a gradient in the outputs: adds that in the weights, and returns that in the inputs. */
export function backward(
  shape: NetworkShape,
  weights: Floats,
  signals: Floats[],
  inOutputs: Floats,
  inWeights: Floats,
  arena = new Arena(),
): Floats {
  const { widths } = shape;
  const [count, type] = [signals[0].length / widths[0], typeOf(weights)];
  const [layers, sums] = [layersOf(shape, weights), layersOf(shape, inWeights)];
  let delta = inPrecisionOf(weights, inOutputs);
  for (let l = layers.length - 1; l >= 0; l--) {
    const [inputs, outputs] = [widths[l], widths[l + 1]];
    denseKernels().backActivate(count, outputs, activationOf(shape, l), signals[l + 1], delta, sums[l].biases);
    multiply([inputs, count, outputs], signals[l], delta, sums[l].matrix, TRANSPOSE_A | ADD);
    delta = multiply([count, outputs, inputs], delta, layers[l].matrix, arena.take(type, count * inputs), TRANSPOSE_B);
  }
  return delta;
}
