// Temperature scaling (Guo et al. 2017): the one factor on the logits that predicts unseen rows best.
import { softmaxRows } from './design.js';

const MOST_STEPS = 20;
/** In the factor's logarithm. */
const LONGEST_MOVE = 0.7;
const TOLERANCE = 0.01;

/** Rows that were not trained on. */
export interface Predicted {
  /** [rows, C] */
  logits: Float32Array;
  labels: Uint32Array;
  weights: Float32Array;
}

/** A normal prior on the factor's logarithm, which is all that holds it when every row is right. */
export interface SharpnessPrior {
  centre: number;
  deviation: number;
}

/** The most probable factor, by Fisher scoring, and the rows' mean negative log probability near it. */
export function calibrate(
  parts: Predicted[],
  classes: number,
  { centre, deviation }: SharpnessPrior,
): { sharpness: number; nll: number } {
  const all = parts.flatMap(({ weights }) => [...weights.filter((weight) => weight > 0)]);
  const total = all.reduce((sum, weight) => sum + weight, 0);
  if (total === 0) return { sharpness: centre, nll: 0 };
  // However large the weights, the evidence is that of this many rows.
  const unit = all.length / total;
  let [sharpness, loss] = [centre, 0];
  for (let step = 0, move = Infinity; step < MOST_STEPS && Math.abs(move) > TOLERANCE; step++) {
    let [slope, information] = [Math.log(centre / sharpness) / deviation ** 2, deviation ** -2];
    loss = 0;
    for (const { logits, labels, weights } of parts) {
      const probabilities = softmaxRows(logits, classes, sharpness);
      for (let i = 0; i < labels.length; i++) {
        const own = i * classes + labels[i];
        let [mean, squares] = [0, 0];
        for (let at = i * classes; at < (i + 1) * classes; at++) {
          const lead = sharpness * (logits[at] - logits[own]);
          mean += probabilities[at] * lead;
          squares += probabilities[at] * lead * lead;
        }
        slope -= unit * weights[i] * mean;
        information += unit * weights[i] * (squares - mean * mean);
        loss -= weights[i] * Math.log(Math.max(probabilities[own], Number.MIN_VALUE));
      }
    }
    move = Math.max(-LONGEST_MOVE, Math.min(LONGEST_MOVE, slope / information)) / (1 + step / 4);
    sharpness *= Math.exp(move);
  }
  return { sharpness, nll: loss / total };
}
