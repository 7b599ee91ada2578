// A small dense network with no state of its own: its weights are one vector, and its gradient is a sum over rows.
import { ADD, multiply, TRANSPOSE_A, TRANSPOSE_B } from '../../kernels/dense/index.js';
import type { Random } from '../../math/random.js';
import { type Floats, typeOf } from '../../memory/tensors.js';

/**
 * `widths` are those of the input and of each layer. The last layer is linear. The weights hold, layer by layer, the
 * matrix [inputs, outputs] and then the biases [outputs].
 */
export type NetworkShape = { widths: number[]; activation: keyof typeof ACTIVATIONS };

/** Each works in place. `back` multiplies a gradient by the slope, which it finds from the output. */
const ACTIVATIONS = {
  relu: {
    gain: 2,
    apply(values: Floats): void {
      for (let at = 0; at < values.length; at++) values[at] = (values[at] + Math.abs(values[at])) / 2;
    },
    back(outputs: Floats, gradient: Floats): void {
      for (let at = 0; at < outputs.length; at++) gradient[at] *= Number(outputs[at] > 0);
    },
  },
  tanh: {
    gain: 1,
    apply(values: Floats): void {
      for (let at = 0; at < values.length; at++) values[at] = 1 - 2 / (1 + Math.exp(2 * values[at]));
    },
    back(outputs: Floats, gradient: Floats): void {
      for (let at = 0; at < outputs.length; at++) gradient[at] *= 1 - outputs[at] * outputs[at];
    },
  },
};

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
    const deviation = Math.sqrt((l === 0 ? 1 : ACTIVATIONS[shape.activation].gain) / shape.widths[l]);
    for (let at = 0; at < matrix.length; at++) matrix[at] = deviation * random.normal();
  }
  return weights;
}

/** The inputs [rows, widths[0]] and each layer's outputs, in the precision of the weights. */
export function forward(shape: NetworkShape, weights: Floats, inputs: Floats): Floats[] {
  const { widths } = shape;
  const [count, type] = [inputs.length / widths[0], typeOf(weights)];
  const signals = [new type(inputs.length)];
  signals[0].set(inputs);
  for (const [l, { matrix, biases }] of layersOf(shape, weights).entries()) {
    const outputs = new type(count * biases.length);
    for (let i = 0; i < count; i++) outputs.set(biases, i * biases.length);
    multiply([count, widths[l], biases.length], signals[l], matrix, outputs, ADD);
    if (l + 2 < widths.length) ACTIVATIONS[shape.activation].apply(outputs);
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
): Floats {
  const { widths } = shape;
  const [count, type] = [signals[0].length / widths[0], typeOf(weights)];
  const [layers, sums] = [layersOf(shape, weights), layersOf(shape, inWeights)];
  const ones = new type(count).fill(1);
  let delta = new type(inOutputs.length);
  delta.set(inOutputs);
  for (let l = layers.length - 1; l >= 0; l--) {
    const [inputs, outputs] = [widths[l], widths[l + 1]];
    multiply([inputs, count, outputs], signals[l], delta, sums[l].matrix, TRANSPOSE_A | ADD);
    multiply([1, count, outputs], ones, delta, sums[l].biases, ADD);
    delta = multiply([count, outputs, inputs], delta, layers[l].matrix, new type(count * inputs), TRANSPOSE_B);
    if (l > 0) ACTIVATIONS[shape.activation].back(signals[l], delta);
  }
  return delta;
}
