// Sums, softmax and the largest entries of vectors of shares.

/** In place: x ← total · softmax x */
export function softmax<Values extends Float32Array | Float64Array>(x: Values, total = 1): Values {
  let top = -Infinity;
  for (let i = 0; i < x.length; i++) top = Math.max(top, x[i]);
  let sum = 0;
  for (let i = 0; i < x.length; i++) {
    x[i] = Math.exp(x[i] - top);
    sum += x[i];
  }
  for (let i = 0; i < x.length; i++) x[i] *= total / sum;
  return x;
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** A copy that sums to 1; uniform if the values sum to nothing. */
export function normalised(values: ArrayLike<number>): Float64Array {
  const total = sum(values);
  const shares = new Float64Array(values.length);
  for (let i = 0; i < shares.length; i++) shares[i] = total > 0 ? values[i] / total : 1 / shares.length;
  return shares;
}

/** Inserting is quadratic, so longer lists are sorted. */
const MOST_INSERTED = 500;

/** The indices of the `count` largest of values[offset], values[offset + stride], …, largest first. */
export function largest(values: ArrayLike<number>, count: number, offset = 0, stride = 1): number[] {
  const at = (index: number): number => values[offset + index * stride];
  if (count > MOST_INSERTED) {
    const all = Array.from({ length: Math.ceil((values.length - offset) / stride) }, (_, index) => index);
    return all.sort((a, b) => at(b) - at(a)).slice(0, count);
  }
  const best: number[] = [];
  for (let index = 0; offset + index * stride < values.length; index++) {
    if (best.length === count && !(at(index) > at(best[count - 1]))) continue;
    let place = Math.min(best.length, count - 1);
    for (; place > 0 && at(best[place - 1]) < at(index); place--) best[place] = best[place - 1];
    best[place] = index;
  }
  return best;
}

/** More than float32 inference can tell apart. */
export const SHARE_DECIMALS = 9;

/** A row of a matrix of shares as it is shown: rounded, the largest share taking up the slack so that they sum to 1. */
export function shownShares(matrix: ArrayLike<number>, row: number, width: number): number[] {
  const whole = 10 ** SHARE_DECIMALS;
  const shares = new Array<number>(width);
  let [top, total] = [0, 0];
  for (let k = 0; k < width; k++) {
    shares[k] = Math.round(matrix[row * width + k] * whole);
    total += shares[k];
    if (shares[k] > shares[top]) top = k;
  }
  shares[top] += whole - total;
  for (let k = 0; k < width; k++) shares[k] /= whole;
  return shares;
}
