// Twins of the kernels that learn softmax regression from additive sums.

/** A feature's sums for each class: the slope Σ x·r, the curvature Σ x²·p(1 − p), and the pull Σ |x|·‖x‖₁·|r|. */
export const TERMS = 3;

export interface AddTermsArguments {
  rows: number;
  classes: number;
  /** [rows] */
  labels: Uint32Array;
  weights: Float32Array;
  /** [rows, classes] */
  logits: Float32Array;
  /** Row i has columns[offsets[i] … offsets[i + 1]), and their values. */
  offsets: Uint32Array;
  columns: Uint32Array;
  values: Float32Array;
  /** in and out [columns, TERMS, classes] */
  sums: Float32Array;
}

/** Adds the rows' weighted terms, where p is the softmax of the logits and r the label's indicator less p. */
export function addTerms(call: AddTermsArguments): void {
  const { rows, classes, labels, weights, logits, offsets, columns, values, sums } = call;
  for (let i = 0; i < rows; i++) {
    const own = Float64Array.from(logits.subarray(i * classes, (i + 1) * classes));
    const top = own.reduce((most, logit) => Math.max(most, logit));
    const odds = own.map((logit) => Math.exp(logit - top));
    const total = odds.reduce((sum, each) => sum + each);
    const norm = values.subarray(offsets[i], offsets[i + 1]).reduce((sum, x) => sum + Math.abs(x), 0);
    for (let at = offsets[i]; at < offsets[i + 1]; at++) {
      const [x, start] = [values[at], columns[at] * TERMS * classes];
      for (let c = 0; c < classes; c++) {
        const p = odds[c] / total;
        const residual = weights[i] * (Number(c === labels[i]) - p);
        sums[start + c] += x * residual;
        sums[start + classes + c] += x * x * weights[i] * p * (1 - p);
        sums[start + 2 * classes + c] += norm * Math.abs(x * residual);
      }
    }
  }
}

export interface StepMeansArguments {
  classes: number;
  rate: number;
  /** The share of the prior that these rows carry. */
  share: number;
  /** The weight left to the old curvatures. */
  keep: number;
  /** The weight of the pull, which holds any row's logits to a move of rate / caution. */
  caution: number;
  /** [features]: prior variances */
  priors: Float32Array;
  /** Distinct features, and their sums [keys, TERMS, classes]. */
  keys: Uint32Array;
  sums: Float32Array;
  /** in and out [features, classes] */
  means: Float32Array;
  curvatures: Float32Array;
}

/** H ← keep·H + curvature, and m ← m + rate · (slope − share·m/prior) / (1/prior + H + caution·pull). */
export function stepMeans(call: StepMeansArguments): void {
  const { classes, rate, share, keep, caution, priors, keys, sums, means, curvatures } = call;
  const starts = new Int32Array(priors.length).fill(-1);
  for (const [n, key] of keys.entries()) starts[key] = n * TERMS * classes;
  for (let j = 0, at = 0; j < priors.length; j++) {
    for (let c = 0; c < classes; c++, at++) {
      let [slope, brake] = [(-share * means[at]) / priors[j], 1 / priors[j]];
      curvatures[at] *= keep;
      if (starts[j] >= 0) {
        slope += sums[starts[j] + c];
        curvatures[at] += sums[starts[j] + classes + c];
        brake += caution * sums[starts[j] + 2 * classes + c];
      }
      means[at] += (rate * slope) / (brake + curvatures[at]);
    }
  }
}
