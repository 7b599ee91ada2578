// How many steps a run takes, of how many rows, and how long each is. All of it follows from counts of rows.
import type { Corpus, Pace } from '../model.js';

/** Up to this many rows, every step takes them all. */
const ROUND_ROWS = 1024;
const FULL_BATCH_STEPS = 150;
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

/** It is stored with the state, so that a run resumes as it began. */
export type Plan = {
  /** About this many steps, of this many rows, and no fewer than one pass. */
  steps: number;
  roundRows: number;
  /** Rounds in flight beside the one that is being applied, in one process. */
  lag: number;
  /** Factors on Adam's rate, and on ρ. */
  rate: number;
  rho: number;
};

/** That of a state which names none. */
const FIRST_PLAN: Plan = { steps: 300, roundRows: ROUND_ROWS, lag: 1, rate: 1, rho: 1 };

/**
 * What a new run aims for. Without lag the sums and the state share a basis, so they are carried to the next one
 * together, and longer steps are safe. With many latents the global step costs most, so rounds are larger.
 */
const AIMS = {
  fewLatents: { steps: 145, roundRows: 650, lag: 0, rate: 1.7, rho: 1.1 },
  manyLatents: { steps: 150, roundRows: ROUND_ROWS, lag: 0, rate: 1.8, rho: 1.5 },
  deep: { steps: 1500, roundRows: 256, lag: 0, rate: 0.5, rho: 2 },
} satisfies Record<string, Plan>;
/** More would teach a network a small table by heart. */
const MOST_DEEP_PASSES = 100;
/** From here on a network's step, too, takes more rows: twice as many. */
const MANY_LATENTS = 8;

/** `effort` is a factor on the steps. */
export function planOf({ endless, rows, passes: fixed }: Corpus, latents: number, isDeep: boolean, effort = 1): Plan {
  if (!isDeep && endless) return FIRST_PLAN;
  if (!isDeep && rows <= ROUND_ROWS)
    return { ...FIRST_PLAN, steps: Math.round(FULL_BATCH_STEPS * Math.min(1, effort)) };
  const aim = isDeep ? AIMS.deep : latents < MANY_LATENTS ? AIMS.fewLatents : AIMS.manyLatents;
  const usual = aim.roundRows * (isDeep ? (latents < MANY_LATENTS ? 1 : 2) : Math.max(1, effort / 2));
  const wanted = Math.min(aim.steps * effort, Math.max(FULL_BATCH_STEPS, (MOST_DEEP_PASSES * rows) / usual));
  const passes = Math.round((wanted * usual) / rows);
  // With rows for more steps than are wanted, the threads are kept busy instead.
  if (endless || passes < 1) return { ...(isDeep ? aim : FIRST_PLAN), steps: Math.round(wanted) };
  // A longer run has no need of a faster rate.
  const haste = Math.sqrt((aim.steps * usual) / ((fixed ?? passes) * rows));
  const rate = Math.min(aim.rate, Math.max(1, aim.rate * haste));
  // Whole passes, in rounds that are cut so that the steps come out as wanted.
  const rounds = Math.max(1, Math.round(wanted / passes));
  return { ...aim, rate, steps: passes * rounds, roundRows: Math.ceil(rows / rounds) };
}

/** Stale sums, as on a cluster, need the shorter steps of the first plan, and so as many as it has. */
export function planForStaleSums(plan: Plan): Plan {
  return plan.lag === 0 && plan.steps < FIRST_PLAN.steps ? FIRST_PLAN : plan;
}

export type Run = Corpus & { plan?: Plan };

export function plannedPasses({ rows, passes, plan }: Run): number {
  const steps = plan?.steps ?? (rows <= ROUND_ROWS ? FULL_BATCH_STEPS : FIRST_PLAN.steps);
  return passes ?? Math.ceil(steps / Math.ceil(rows / (plan ?? FIRST_PLAN).roundRows));
}

/** The rows that the posterior stands for: one pass, or all of a stream so far. */
export function corpusRows(corpus: Corpus, learnedRows: number): number {
  return Math.max(1, corpus.rows, corpus.endless ? learnedRows : 0);
}

export function planPace(corpus: Run, learnedRows: number, latents = 1): Pace {
  const { plan = FIRST_PLAN } = corpus;
  const rows = corpusRows(corpus, learnedRows);
  const total = corpus.endless ? rows : rows * plannedPasses(corpus);
  const usual = Math.max(plan.roundRows, ROWS_A_LATENT.round * latents);
  const short = Math.max(LEAST_ROUND_ROWS, Math.min(usual, total / LEAST_STEPS));
  const wanted = Math.max(short, Math.min(MAX_ROUND_ROWS, total / Math.max(ENOUGH_STEPS, 2 * plan.steps)));
  const roundRows = Math.ceil(rows / Math.ceil(rows / wanted));
  const leastShard = Math.max(LEAST_SHARD_ROWS, ROWS_A_LATENT.shard * latents);
  const shards = Math.max(1, Math.min(SHARDS, Math.round(roundRows / leastShard)));
  return { roundRows, shardRows: Math.ceil(roundRows / shards), lag: plan.lag };
}

export interface Clock {
  step: number;
  /** Learned from before this step, over all passes. */
  learnedRows: number;
  latents?: number;
}

function progressOf(corpus: Run, { learnedRows }: Clock): number {
  return corpus.endless ? 0 : learnedRows / (corpusRows(corpus, 0) * plannedPasses(corpus));
}

/** Adam's rate as a share of its peak; 0 while the basis is held. */
export function rateShare(corpus: Run, clock: Clock): number {
  if (clock.step < HELD_STEPS) return 0;
  if (corpus.endless) return Math.max(STREAM_DECAY.floor, 1 / (1 + clock.step / STREAM_DECAY.steps));
  return Math.max(0, Math.min(1, (FROZEN_FROM - progressOf(corpus, clock)) / (FROZEN_FROM - DECAY_FROM)));
}

/** The natural-gradient step ρ and Adam's rate, for sums over `rows` rows that are `staleness` steps old. */
export function stepSizes(
  corpus: Run,
  clock: Clock,
  { rows, staleness, signed }: { rows: number; staleness: number; signed: boolean },
): { rho: number; rate: number } {
  const { plan = FIRST_PLAN } = corpus;
  const share = Math.min(1, rows / corpusRows(corpus, clock.learnedRows));
  // A pass's tail, or a trickle on a stream, counts for no more than its rows.
  const fill = Math.min(1, rows / planPace(corpus, clock.learnedRows, clock.latents).roundRows);
  const decayed = plan.rho * Math.max(RHO_DECAY.floor, RHO_DECAY.start / (1 + clock.step / RHO_DECAY.steps));
  const safe = Math.min(signed ? MAX_RHO.signed : 1, MAX_RHO.plain / (1 + staleness));
  const peak = plan.rate * (RATES.miniBatch + share * (RATES.fullBatch - RATES.miniBatch));
  return {
    rho: Math.min(safe, Math.max(fill * decayed, MAX_RHO.plain * share)),
    rate: (fill * peak * rateShare(corpus, clock)) / Math.max(1, staleness / 2),
  };
}
