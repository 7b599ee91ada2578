// How many steps a run takes, of how many rows, and how long each is. All of it follows from counts of rows.
import type { Corpus, Pace } from '../model.js';

/** Up to this many rows, every step takes them all. */
const ROUND_ROWS = 1024;
const FULL_BATCH_STEPS = 150;
const PLANNED_STEPS = 300;
/** A short run takes smaller rounds, to fit this many steps in. */
const LEAST_STEPS = 64;
const LEAST_ROUND_ROWS = 32;
/** A long run takes larger rounds, and so about this many steps. */
const ENOUGH_STEPS = 1000;
const MAX_ROUND_ROWS = 16384;
const LEAST_SHARD_ROWS = 512;
const SHARDS = 4;
/** A step and a shard cost something for every latent. With this many rows to each, the cost a row stays level. */
export const ROWS_A_LATENT = { round: 8, shard: 4 };

/** The basis is held until q has found the data, and at the end, so that q can settle. */
const HELD_STEPS = 5;
const DECAY_FROM = 0.5;
const FROZEN_FROM = 0.9;
/** Adam's peak rates. */
const RATES = { miniBatch: 0.1, fullBatch: 0.2 };
/** On an endless stream the rate halves after this many steps, and falls no lower than this share. */
const STREAM_DECAY = { steps: 100, floor: 0.03 };
/** Fresh full-batch steps diverge near ρ = 1, and staleness divides what is safe. */
const MAX_RHO = { plain: 0.5, signed: 0.2 };
/** ρ_t = start / (1 + t/steps): the schedule of Robbins & Monro (1951) with τ₀ = steps and κ = 1, held above a floor. */
const RHO_DECAY = { start: 0.2, steps: 60, floor: 0.02 };

export function plannedPasses({ rows, passes }: Corpus): number {
  return passes ?? (rows <= ROUND_ROWS ? FULL_BATCH_STEPS : Math.ceil(PLANNED_STEPS / Math.ceil(rows / ROUND_ROWS)));
}

/** The rows that the posterior stands for: one pass, or all of a stream so far. */
export function corpusRows(corpus: Corpus, learnedRows: number): number {
  return Math.max(1, corpus.rows, corpus.endless ? learnedRows : 0);
}

export function planPace(corpus: Corpus, learnedRows: number, latents = 1): Pace {
  const rows = corpusRows(corpus, learnedRows);
  const total = corpus.endless ? rows : rows * plannedPasses(corpus);
  const usual = Math.max(ROUND_ROWS, ROWS_A_LATENT.round * latents);
  const short = Math.max(LEAST_ROUND_ROWS, Math.min(usual, total / LEAST_STEPS));
  const wanted = Math.max(short, Math.min(MAX_ROUND_ROWS, total / ENOUGH_STEPS));
  const roundRows = Math.ceil(rows / Math.ceil(rows / wanted));
  const leastShard = Math.max(LEAST_SHARD_ROWS, ROWS_A_LATENT.shard * latents);
  const shards = Math.max(1, Math.min(SHARDS, Math.round(roundRows / leastShard)));
  return { roundRows, shardRows: Math.ceil(roundRows / shards) };
}

export interface Clock {
  step: number;
  /** Learned from before this step, over all passes. */
  learnedRows: number;
  latents?: number;
}

function progressOf(corpus: Corpus, { learnedRows }: Clock): number {
  return corpus.endless ? 0 : learnedRows / (corpusRows(corpus, 0) * plannedPasses(corpus));
}

/** Adam's rate as a share of its peak; 0 while the basis is held. */
export function rateShare(corpus: Corpus, clock: Clock): number {
  if (clock.step < HELD_STEPS) return 0;
  if (corpus.endless) return Math.max(STREAM_DECAY.floor, 1 / (1 + clock.step / STREAM_DECAY.steps));
  return Math.max(0, Math.min(1, (FROZEN_FROM - progressOf(corpus, clock)) / (FROZEN_FROM - DECAY_FROM)));
}

/** The natural-gradient step ρ and Adam's rate, for sums over `rows` rows that are `staleness` steps old. */
export function stepSizes(
  corpus: Corpus,
  clock: Clock,
  { rows, staleness, signed }: { rows: number; staleness: number; signed: boolean },
): { rho: number; rate: number } {
  const share = Math.min(1, rows / corpusRows(corpus, clock.learnedRows));
  // A pass's tail, or a trickle on a stream, counts for no more than its rows.
  const fill = Math.min(1, rows / planPace(corpus, clock.learnedRows, clock.latents).roundRows);
  const decayed = Math.max(RHO_DECAY.floor, RHO_DECAY.start / (1 + clock.step / RHO_DECAY.steps));
  const safe = Math.min(signed ? MAX_RHO.signed : 1, MAX_RHO.plain / (1 + staleness));
  const peak = RATES.miniBatch + share * (RATES.fullBatch - RATES.miniBatch);
  return {
    rho: Math.min(safe, Math.max(fill * decayed, MAX_RHO.plain * share)),
    rate: (fill * peak * rateShare(corpus, clock)) / Math.max(1, staleness / 2),
  };
}
