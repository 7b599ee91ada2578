// Tunes the weight of the prior that scoring uses.
import { countTokens, type Rows, sliceRows } from '../../corpus/rows.js';
import type { Context } from '../model.js';

export const START_STRENGTH = 1;

const STRENGTH_RATIO = 1.4;
const STRENGTH_RANGE = [0.1, 50];
/** The comparison is paired, so a few hundred documents decide it; with fewer tokens than this it is noise. */
const TUNING_ROWS = 400;
const FEWEST_TUNING_TOKENS = 2000;

/**
 * One step of hill climbing on held-out text for Σα, the weight of the prior when scoring. The model's task
 * `completion` takes `{ snapshot, rows, strength }`, and gives the log probability of the hidden halves.
 */
export async function tuneStrength(
  strength: number,
  snapshot: unknown,
  { corpus, threads }: Context<unknown>,
): Promise<number> {
  const rows: Rows = sliceRows(corpus.heldOut, 0, TUNING_ROWS);
  if (corpus.heldOutIsTraining || countTokens(rows) < FEWEST_TUNING_TOKENS) return strength;
  const candidates = [strength, strength / STRENGTH_RATIO, strength * STRENGTH_RATIO].filter(
    (candidate) => candidate >= STRENGTH_RANGE[0] && candidate <= STRENGTH_RANGE[1],
  );
  const scores = await threads.map<number>(
    'completion',
    candidates.map((each) => ({ snapshot, rows, strength: each })),
  );
  return candidates[scores.indexOf(Math.max(...scores))] ?? strength;
}
