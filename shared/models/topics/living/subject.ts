// Looks for a new subject among poorly explained rows: a topic is fitted to one half, and tested on the other.
import type { Rows } from '../../../corpus/rows.js';
import type { Random } from '../../../math/random.js';
import { largest, sum } from '../../../math/shares.js';
import type { Words } from '../words.js';
import { Trial } from './flat-topic.js';

/** The rows that start a trial topic, and the unseen ones that it must explain better. */
export const WITNESSES = 8;
const FITTING_ROUNDS = 5;
/** Gains in a row's log probability, in nats: that make it a witness, and that count as explaining it. */
const GAIN = { witness: 10, explained: 5 };

export interface Subject {
  /** Words, by their number in the lexicon, and the topic's count of each. */
  keys: Uint32Array;
  counts: Float32Array;
  /** The rows that it explains. */
  rows: number[];
}

/** The row whose nearest rows are nearest, and those rows. A row is the counts that the flat topic took from it. */
function densestRows(trial: Trial, rows: number[]): number[] {
  const holders: { row: number; weight: number }[][] = [];
  for (const [row, d] of rows.entries()) {
    const taken: [number, number][] = [];
    trial.eachWord(d, trial.flat, (w, count, _, share) => taken.push([w, count * share]));
    const length = Math.sqrt(sum(taken.map(([, count]) => count ** 2))) || 1;
    for (const [w, count] of taken) {
      // Most words give the flat topic next to nothing.
      if (count < length / 100) continue;
      holders[w] ??= [];
      holders[w].push({ row, weight: count / length });
    }
  }
  const cosines = rows.map(() => new Float32Array(rows.length));
  for (const list of Object.values(holders)) {
    for (const a of list) for (const b of list) cosines[a.row][b.row] += a.weight * b.weight;
  }
  const nearest = cosines.map((row) => largest(row, WITNESSES));
  const densities = nearest.map((others, row) => sum(others.map((other) => cosines[row][other])));
  return nearest[largest(densities, 1)[0]].map((row) => rows[row]);
}

/** Starts the trial topic from the words of `seeds`, and fits it to `rows`. Gives its counts, and every row's gain. */
function fitTrial(trial: Trial, seeds: number[], rows: number[]): { counts: Float32Array; gains: Float64Array } {
  const before = trial.logProbabilities();
  let counts: Float32Array = new Float32Array(trial.keys.length);
  for (const d of seeds) {
    trial.eachWord(d, trial.flat, (w, count) => {
      counts[w] += count;
    });
  }
  trial.setTrial(counts);
  for (let round = 0; round < FITTING_ROUNDS; round++) {
    counts = trial.recount(rows.filter((d) => trial.tokensIn(d, trial.trial) > 1));
    trial.setTrial(counts);
  }
  return { counts, gains: trial.logProbabilities().map((after, d) => after - before[d]) };
}

/** The subject that the pool holds, if it holds one. Its rows are the witnesses of both halves. */
export function findSubject(words: Words, pool: Rows, random: Random): Subject | undefined {
  if (pool.count < 2 * WITNESSES) return undefined;
  const all = random.shuffle([...pool.hashes.keys()]);
  const [fitted, unseen] = [all.slice(0, all.length >> 1), all.slice(all.length >> 1)];
  const trial = new Trial(words, pool);
  const { counts, gains } = fitTrial(trial, densestRows(trial, fitted), fitted);
  const isWitness = (d: number): boolean => gains[d] > GAIN.witness;
  return unseen.filter(isWitness).length < WITNESSES
    ? undefined
    : { keys: trial.keys, counts, rows: all.filter(isWitness) };
}

/** The witnesses' topic, fitted to the whole pool. */
export function fitSubject(words: Words, pool: Rows, witnesses: number[]): Subject {
  const all = [...pool.hashes.keys()];
  const trial = new Trial(words, pool);
  const { counts, gains } = fitTrial(trial, witnesses, all);
  return { keys: trial.keys, counts, rows: all.filter((d) => gains[d] > GAIN.explained) };
}
