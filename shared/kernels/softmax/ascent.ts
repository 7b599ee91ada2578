// Twin of the kernel that fits softmax regression by dual coordinate ascent (Shalev-Shwartz & Zhang 2013).

const SEARCH_STEPS = 4;
const LEAST_CHANCE = 1e-30;
/** A row whose dual is this near its probabilities is left alone. */
const SETTLED = 1e-4;

export interface AscendDualArguments {
  classes: number;
  /** The length of a row of `residuals` and `means`. Their entries past `classes` are zero. */
  stride: number;
  /** [rows] */
  labels: Uint32Array;
  weights: Float32Array;
  /** [features]: the prior variance of a feature's coefficients */
  priors: Float32Array;
  /** Row i has columns[offsets[i] … offsets[i + 1]), and their values. */
  offsets: Uint32Array;
  columns: Uint32Array;
  values: Float32Array;
  /** The rows to visit. */
  order: Uint32Array;
  /** in and out [rows, stride]: the duals r, which tend to the label's indicator less the row's probabilities */
  residuals: Float32Array;
  /** in and out [features, stride]: prior · Σ weight·x·r */
  means: Float32Array;
}

/** The γ in [0, 1] that maximises H(p + γd) + γ·dᵀz − ½γ²·stiffness·|d|², by Newton's steps within a bracket. */
function searchLine(chances: Float64Array, move: Float64Array, logits: Float64Array, stiffness: number): number {
  const spring = stiffness * move.reduce((sum, d) => sum + d * d, 0);
  let [low, high, share] = [0, 1, 1 / (1 + stiffness / 8)];
  for (let step = 0; step < SEARCH_STEPS; step++) {
    let [slope, curvature] = [-share * spring, spring];
    for (let c = 0; c < move.length; c++) {
      const p = Math.max(chances[c] + share * move[c], LEAST_CHANCE);
      slope += move[c] * (logits[c] - Math.log(p));
      curvature += (move[c] * move[c]) / p;
    }
    if (slope > 0) low = share;
    else high = share;
    const next = share + slope / curvature;
    share = next >= low && next <= high ? next : (low + high) / 2;
  }
  return share;
}

/** Moves each visited row's dual towards its probabilities. Returns the sum of their L1 distances before the moves. */
export function ascendDual(call: AscendDualArguments): number {
  const { classes, stride, labels, weights, priors, offsets, columns, values, order, residuals, means } = call;
  const [logits, chances, move] = [0, 1, 2].map(() => new Float64Array(classes));
  let gap = 0;
  for (const i of order) {
    let stiffness = 0;
    logits.fill(0);
    for (let at = offsets[i]; at < offsets[i + 1]; at++) {
      stiffness += weights[i] * values[at] * values[at] * priors[columns[at]];
      for (let c = 0; c < classes; c++) logits[c] += values[at] * means[columns[at] * stride + c];
    }
    const top = logits.reduce((most, logit) => Math.max(most, logit));
    let [total, distance] = [0, 0];
    for (let c = 0; c < classes; c++) {
      logits[c] -= top;
      move[c] = Math.exp(logits[c]);
      total += move[c];
    }
    for (let c = 0; c < classes; c++) {
      chances[c] = Number(c === labels[i]) - residuals[i * stride + c];
      move[c] = move[c] / total - chances[c];
      distance += Math.abs(move[c]);
    }
    gap += distance;
    if (distance < SETTLED) continue;
    const share = searchLine(chances, move, logits, stiffness);
    for (let c = 0; c < classes; c++) residuals[i * stride + c] -= share * move[c];
    for (let at = offsets[i]; at < offsets[i + 1]; at++) {
      const scale = -share * weights[i] * values[at] * priors[columns[at]];
      for (let c = 0; c < classes; c++) means[columns[at] * stride + c] += scale * move[c];
    }
  }
  return gap;
}
