// Inputs of a few distinct rows, of which none should be held out.
import type { Needs } from '../corpus/rows.js';

/** Each distinct row may stand for this many, by repeats or by its weight. */
const MOST_REPEATS = 3;

export const REPEATS_WARNING =
  'The input has few distinct rows, and equal rows are held out together, so the model may never see some outcomes of some rows. Start again with --held-out-share 0 (training.heldOutShare).';

/**
 * A row's hash covers its outcome. So holding out takes all the "yes" of a category and leaves its "no", and no amount
 * of data makes up for that. `weight` is the sum over all rows.
 */
export function repeatsOutcomes(needs: Needs, weight: number, distinctRows: number): boolean {
  const hasOutcome = needs.label === 'required' || needs.content === 'pairs';
  return hasOutcome && weight > MOST_REPEATS * distinctRows;
}
