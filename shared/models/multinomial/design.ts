// Rows as softmax regression takes them: sparse, with the intercept as feature 0. P features, C classes.
import type { Rows } from '../../corpus/rows.js';
import { denseKernels } from '../../kernels/dense/index.js';
import type { Tensor } from '../../memory/tensors.js';
import { weighRows } from '../classify/classes.js';
import { type Encoder, encode } from '../classify/features.js';
import type { SparseRows } from '../classify/words.js';

export interface Examples extends SparseRows {
  /** A row of weight 0 is ignored, but its label must still be a class. */
  labels: Uint32Array;
  weights: Float32Array;
}

export function designOf(encoder: Encoder, rows: Rows): SparseRows {
  const features = encode(encoder, rows);
  const [given, sparse] = features instanceof Float64Array ? [features, undefined] : [features.values, features];
  const offsets = new Uint32Array(rows.count + 1);
  const [columns, values] = [new Uint32Array(given.length + rows.count), new Float32Array(given.length + rows.count)];
  const { width } = encoder.meta;
  for (let i = 0, end = 0; i < rows.count; i++) {
    values[end++] = 1;
    const [first, last] = sparse ? [sparse.offsets[i], sparse.offsets[i + 1]] : [i * width, (i + 1) * width];
    for (let at = first; at < last; at++) {
      if (given[at] === 0) continue;
      columns[end] = 1 + (sparse ? sparse.columns[at] : at - first);
      values[end++] = given[at];
    }
    offsets[i + 1] = end;
  }
  return {
    offsets,
    columns: columns.subarray(0, offsets[rows.count]),
    values: values.subarray(0, offsets[rows.count]),
  };
}

export function examplesOf(encoder: Encoder, rows: Rows, classWeights: Float64Array): Examples {
  const weights = Float32Array.from(weighRows(rows, classWeights));
  const labels = Uint32Array.from(rows.labels, (label, i) => (weights[i] > 0 ? label : 0));
  return { ...designOf(encoder, rows), labels, weights };
}

export function pickExamples(
  { offsets: from, columns, values, labels, weights }: Examples,
  picked: Uint32Array,
): Examples {
  const offsets = new Uint32Array(picked.length + 1);
  for (const [n, i] of picked.entries()) offsets[n + 1] = offsets[n] + from[i + 1] - from[i];
  const own = { columns: new Uint32Array(offsets[picked.length]), values: new Float32Array(offsets[picked.length]) };
  for (const [n, i] of picked.entries()) {
    own.columns.set(columns.subarray(from[i], from[i + 1]), offsets[n]);
    own.values.set(values.subarray(from[i], from[i + 1]), offsets[n]);
  }
  return {
    ...own,
    offsets,
    labels: picked.map((i) => labels[i]),
    weights: Float32Array.from(picked, (i) => weights[i]),
  };
}

/** [rows, C], from means[P, C]. */
export function logitsOf({ shape: [, width], data }: Tensor<Float32Array>, design: SparseRows): Float32Array {
  const rows = design.offsets.length - 1;
  const logits = new Float32Array(rows * width);
  denseKernels().multiplySparse({ ...design, rows, width, byColumn: data, byRow: logits, transposed: 0 });
  return logits;
}

/** [rows, C]: the softmax of sharpness · logits. */
export function softmaxRows(logits: ArrayLike<number>, classes: number, sharpness = 1): Float64Array {
  const probabilities = new Float64Array(logits.length);
  for (let start = 0; start < logits.length; start += classes) {
    let [top, total] = [-Infinity, 0];
    for (let at = start; at < start + classes; at++) top = Math.max(top, logits[at]);
    for (let at = start; at < start + classes; at++) {
      probabilities[at] = Math.exp(sharpness * (logits[at] - top));
      total += probabilities[at];
    }
    for (let at = start; at < start + classes; at++) probabilities[at] /= total;
  }
  return probabilities;
}
