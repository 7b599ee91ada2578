// Chooses the drift's prior on held-out text. No drift at all is one of the candidates.
import { countTokens, type Rows } from '../../../corpus/rows.js';
import { mix } from '../../../math/random.js';
import { sum } from '../../../math/shares.js';
import { zeros } from '../../../memory/tensors.js';
import type { Context } from '../../model.js';
import { withCounts } from '../quality.js';
import { inferTopics, logProbabilities } from './infer.js';
import type { Options } from './options.js';
import { snapshotOf } from './snapshot.js';
import { type DriftPrior, type Snapshot, type State, sizesOf } from './state.js';
import { chainTask, sweepWords } from './sweep.js';

/** Candidates are fitted on a sample of the words, so that a search costs the same for any vocabulary. */
const TRIAL_CELLS = 1_500_000;
const LEAST_TRIAL_WORDS = 200;
/** From factors of 1, enough for all but the sharpest bursts to settle. */
const TRIAL_SWEEPS = 5;
/** The held-out score has a broad top, so coarse steps lose nothing. */
const STEPS = { variance: 2, length: 3 };
const RANGES = { variance: [0.01, 10], length: [0.01, 3] };
/** In nats a word: a smaller gain is not worth another trial. */
const LEAST_GAIN = 2e-4;
/** A choice stands against less than this share of the held-out text behind it, as when a few new files are added. */
const LEAST_EVIDENCE = 0.5;

/** Half the words at most, since the others must tell what each document is about. */
function sampleWords(state: State, seed: number): number[] {
  const { terms, slots, topics } = sizesOf(state);
  const wanted = Math.max(LEAST_TRIAL_WORDS, TRIAL_CELLS / (slots * topics));
  const stride = Math.max(2, Math.ceil(terms / wanted));
  return Array.from({ length: Math.floor(terms / stride) }, (_, i) => i * stride + (mix(seed, i) % stride));
}

function gatherWords(data: Float32Array, words: number[], width: number): Float32Array {
  const gathered = new Float32Array(words.length * width);
  for (const [i, w] of words.entries()) gathered.set(data.subarray(w * width, (w + 1) * width), i * width);
  return gathered;
}

/**
 * Document completion with the vocabulary split in two: shares come from the other words, and a prior's score is the
 * mean log probability of the sampled ones. Undefined if the rows hold too few of them.
 */
function trialScorer(state: State, rows: Rows, seed: number): ((prior: DriftPrior) => number) | undefined {
  const { terms, slots, topics } = sizesOf(state);
  const words = sampleWords(state, seed);
  const placeOf = new Int32Array(terms).fill(-1);
  for (const [i, w] of words.entries()) placeOf[w] = i;
  const [observed, hidden] = [false, true].map((sampled) =>
    withCounts(
      rows,
      rows.counts.map((count, i) => (placeOf[rows.terms[i]] >= 0 === sampled ? count : 0)),
    ),
  );
  const tokens = countTokens(hidden);
  if (tokens <= LEAST_EVIDENCE * state.meta.evidence) return undefined;
  state.meta.evidence = Math.max(state.meta.evidence, tokens);
  const whole = snapshotOf(state);
  const shares = Float32Array.from(inferTopics(whole, observed).shares);
  const renumbered = { ...hidden, terms: hidden.terms.map((w) => placeOf[w]) };

  const counts = gatherWords(state.tensors.knotCounts.data, words, slots * topics);
  const wordCounts = { shape: [words.length, topics], data: gatherWords(state.tensors.wordCounts.data, words, topics) };
  const [factors, norms] = [zeros(Float32Array, words.length, slots, topics), zeros(Float32Array, slots, topics)];
  const masses = new Float64Array(topics);
  for (let i = 0; i < wordCounts.data.length; i++)
    masses[i % topics] += state.meta.eta + state.meta.scale * wordCounts.data[i];

  return (prior) => {
    const sample = { counts, factors: factors.data, wordCounts: wordCounts.data, fresh: true };
    const totals = sweepWords({ ...chainTask(state, prior, TRIAL_SWEEPS), ...sample });
    // The sample keeps its mass in each topic, so no candidate gains at the cost of the words left out.
    if (prior.variance > 0) norms.data.set(totals.map((total, i) => masses[i % topics] / total));
    const trial: Snapshot = {
      meta: { ...whole.meta, length: prior.length },
      tensors: { ...whole.tensors, wordCounts, norms, factors: prior.variance > 0 ? factors : zeros(Float32Array, 0) },
    };
    return sum(logProbabilities(trial, renumbered, shares)) / tokens;
  };
}

/** Climbs from the last candidate, in the settings that the user left open. */
export function tunePrior(state: State, { corpus, options, seed }: Context<Options>): DriftPrior {
  const { meta } = state;
  const names = (['variance', 'length'] as const).filter(
    (_, i) => [options.drift, options.driftLength][i] === undefined,
  );
  // Text that was trained on would always ask for more drift.
  const isOpen = names.length > 0 && options.drift !== 0 && !corpus.heldOutIsTraining;
  const scoreOf = isOpen ? trialScorer(state, corpus.heldOut, seed) : undefined;
  if (!scoreOf) return meta.evidence > 0 ? meta.prior : meta.candidate;
  let highest = scoreOf(meta.candidate);
  for (const name of names) {
    const start = meta.candidate;
    for (const step of [STEPS[name], 1 / STEPS[name]]) {
      for (;;) {
        const trial = { ...meta.candidate, [name]: Number((meta.candidate[name] * step).toPrecision(2)) };
        if (trial[name] < RANGES[name][0] || trial[name] > RANGES[name][1]) break;
        const score = scoreOf(trial);
        if (!(score > highest + LEAST_GAIN)) break;
        [meta.candidate, highest] = [trial, score];
      }
      if (meta.candidate !== start) break;
    }
  }
  const still = { ...meta.candidate, variance: 0 };
  return options.drift === undefined && scoreOf(still) >= highest ? still : meta.candidate;
}
