// For text, `gpc` keeps a softmax regression on all words beside its kernel, which sees only a few dimensions of them.
// Both learn from the same rows, and predict as a geometric mean: p ∝ p_kernel^(1 − share) · p_linear^share.
import type { Rows } from '../../corpus/rows.js';
import type { Tensor, Tensors } from '../../memory/tensors.js';
import { weighRows } from '../classify/classes.js';
import type { EncoderMeta } from '../classify/features.js';
import { nest, unnest } from '../classify/nesting.js';
import { softmaxRows } from '../multinomial/design.js';
import type { Regression, RegressionMeta } from '../multinomial/fit.js';
import { growRegression, type Predictor } from '../multinomial/regression.js';

/** The prior on the share, which the few held-out rows of a small corpus barely move. */
const SHARE_PRIOR = { centre: 0.75, deviation: 0.1 };
const SHARE_STEPS = 20;
const LEAST_PROBABILITY = 1e-30;

/** It `isFixed` if the sample, which it was fitted to, held every row. */
export type LinearMeta = RegressionMeta & { share: number; isFixed: boolean };

interface Host {
  meta: { linear?: LinearMeta; encoder: EncoderMeta };
  tensors: Tensors & Record<'classCounts' | 'classWeights', Tensor<Float64Array>>;
}

/** It shares the host's memory. Of a snapshot it has only the means. */
export function linearOf({ meta, tensors }: Host): (Regression & { meta: LinearMeta }) | undefined {
  return meta.linear && { meta: meta.linear, tensors: unnest('linear', tensors) };
}

export function attachLinear(host: Host, { meta, tensors }: Regression, isFixed: boolean): void {
  host.meta.linear = { share: SHARE_PRIOR.centre, ...meta, isFixed };
  Object.assign(host.tensors, nest('linear', tensors));
}

export function predictorOf({ meta, tensors }: Host, linear: Regression): Predictor {
  return {
    encoder: { meta: meta.encoder, tensors: unnest('features', tensors) },
    means: linear.tensors.means,
    sharpness: linear.meta.sharpness,
    classCounts: tensors.classCounts.data,
    classWeights: tensors.classWeights.data,
  };
}

export function growLinear(host: Host, classes: number, fresh: number[]): void {
  const linear = linearOf(host);
  if (!linear) return;
  growRegression(linear, host.meta.encoder.width, classes, fresh);
  attachLinear(host, linear, false);
}

/** [rows, C], from the two parts' probabilities. */
export function pool(kernel: Float64Array, linear: Float64Array, classes: number, share: number): Float64Array {
  const log = (probability: number): number => Math.log(Math.max(probability, LEAST_PROBABILITY));
  return softmaxRows(
    kernel.map((own, at) => (1 - share) * log(own) + share * log(linear[at])),
    classes,
  );
}

/** The most probable share, given the parts' probabilities for rows that neither was trained on. */
export function fitShare(kernel: Float64Array, linear: Float64Array, rows: Rows, classWeights: Float64Array): number {
  const classes = classWeights.length;
  const weights = weighRows(rows, classWeights);
  const unit = rows.count / weights.reduce((sum, weight) => sum + weight, 0);
  const logPosterior = (share: number): number => {
    const pooled = pool(kernel, linear, classes, share);
    return weights.reduce(
      (sum, weight, i) => (weight > 0 ? sum + unit * weight * Math.log(pooled[i * classes + rows.labels[i]]) : sum),
      -(((share - SHARE_PRIOR.centre) / SHARE_PRIOR.deviation) ** 2) / 2,
    );
  };
  const values = Array.from({ length: SHARE_STEPS + 1 }, (_, n) => logPosterior(n / SHARE_STEPS));
  return values.indexOf(Math.max(...values)) / SHARE_STEPS;
}
