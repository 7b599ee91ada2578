// The coordinator's side: when to gather, sweep and tune, and how a finished model takes on newer text.
import { splitRows } from '../../../corpus/rows.js';
import { InputError } from '../../../errors.js';
import { Arena } from '../../../memory/arena.js';
import { sharedZeros, zeros } from '../../../memory/tensors.js';
import type { Context, Pace, Step } from '../../model.js';
import { requireMemory } from '../options.js';
import { START_STRENGTH, tuneStrength } from '../prior-strength.js';
import { paceStaticTopics, startStaticTopics, stepStaticTopics } from '../static-topics.js';
import { warmStart } from '../warm-start.js';
import { extendTimeline, inheritKnots, reserve } from './chains.js';
import { localStep } from './local-step.js';
import { mergeStep } from './merge.js';
import type { Options } from './options.js';
import { snapshotOf } from './snapshot.js';
import { type DriftPrior, emptyKnot, isPooled, type State, type Sums, sizesOf, timelineOf } from './state.js';
import { sweep } from './sweep.js';
import { chooseKnots, ordinaryTimes, spanOf } from './timeline.js';
import { tunePrior } from './tune.js';

const DEFAULT_KNOTS = 32;
const FEWEST_KNOTS = 3;
/** The default knots keep a model within this many cells (words × knots × topics). */
const DEFAULT_CELLS = 80_000_000;
/** Counts, factors, two snapshots of the factors and a checkpoint's buffer, all float32. */
const BYTES_A_CELL = 20;
/** A tensor must stay under 2 GiB to be stored. */
const MOST_CELLS = 500_000_000;
/** Where the search starts, and what stands when nothing is held out. */
const FIRST_PRIOR: DriftPrior = { variance: 1, length: 0.1 };

/** Topics have formed after this many steps. A short job starts gathering sooner, after this share of it. */
const STATIC_STEPS = 50;
const STATIC_SHARE = 0.25;
/** A token costs about as much as sweeping 50 cells, so these keep sweeps near a tenth and a third of the work. */
const CELLS_A_TOKEN = { refining: 5, pooled: 25 };
/** Pooled topics learn only at a sweep, so they also get one whenever the text has grown by this share. */
const POOLED_GROWTH = 0.1;
/** One sweep keeps up with slowly changing counts; new knots and a new prior take more. */
const SWEEPS = { routine: 1, reshaped: 2, retuned: 4 };
/** The prior is chosen again whenever the text learned from has grown by this factor. */
const RETUNING_GROWTH = 2.5;
/** Counts by knot take a row for nearly every token, so a round is held to this many tokens × topics. */
const ROUND_CELLS = 15_000_000;
const WARM_UP_STEPS = 120;
const WARM_UP_SHARD_ROWS = 2048;

function knotBudget({ options, lexicon }: Context<Options>): number {
  const affordable = Math.floor(DEFAULT_CELLS / (lexicon.terms.length * (options.maxTopics ?? options.topics)));
  return options.knots ?? Math.max(FEWEST_KNOTS, Math.min(DEFAULT_KNOTS, affordable));
}

function requireRoom(slots: number, context: Context<Options>): void {
  const [terms, topics] = [context.lexicon.terms.length, context.options.maxTopics ?? context.options.topics];
  const cells = terms * slots * topics;
  const cure = `Lower --knots (${slots}), --topics (${topics}) or the size of the vocabulary (${terms}).`;
  requireMemory(BYTES_A_CELL * (cells + terms * topics), context, cure);
  if (cells <= MOST_CELLS) return;
  throw new InputError(
    `These settings need a table of ${(cells / 250e6).toFixed(1)} GB, and the most is 2 GB. ${cure}`,
  );
}

/** A stream's sample goes in as one batch, so that its topics are there to be pooled. */
async function learnSample(state: State, context: Context<Options>): Promise<void> {
  const snapshot = snapshotOf(state);
  for (const rows of splitRows(context.corpus.sample, WARM_UP_SHARD_ROWS)) {
    const step = { index: 0, snapshotIndex: 0, snapshotMeta: snapshot.meta, pass: 0, tokens: 0, replayedRows: 0 };
    const sums = localStep(snapshot, rows, context.options, new Arena());
    await mergeStep(state, sums, { ...step, rows: rows.count }, context.threads);
  }
  // The stream brings these documents again.
  delete state.meta.strayed;
  state.meta.reshaped = true;
  await settle(state, context);
}

export async function start(context: Context<Options>): Promise<State> {
  const { options, corpus, lexicon } = context;
  const { endless } = corpus;
  const budget = knotBudget(context);
  const times = chooseKnots(ordinaryTimes(corpus.sample.times), budget);
  if (times.length === 0) throw new InputError('cdtm needs documents with a time, and none has one. Try lda.');
  const slots = endless ? budget : times.length;
  requireRoom(slots, context);

  const base = endless ? await warmStart(context, { leastSteps: WARM_UP_STEPS }) : await startStaticTopics(context);
  const candidate = {
    variance: options.drift ?? FIRST_PRIOR.variance,
    length: options.driftLength ?? FIRST_PRIOR.length,
  };
  const shape = [lexicon.terms.length, slots, options.topics];
  const state: State = {
    meta: {
      ...base.meta,
      steps: 0,
      knots: times.map(emptyKnot),
      prior: { ...candidate, variance: 0 },
      candidate,
      evidence: 0,
      open: endless,
      pooled: endless,
      gathering: endless,
      pass: 0,
      strength: START_STRENGTH,
      tokens: 0,
      sweptAt: 0,
      tunedAt: 0,
      reshaped: false,
      revision: 0,
      strays: [],
    },
    tensors: {
      ...base.tensors,
      knotCounts: sharedZeros(Float32Array, ...shape),
      knotTotals: zeros(Float64Array, slots, options.topics),
      factors: sharedZeros(Float32Array, ...shape),
      norms: zeros(Float32Array, slots, options.topics),
      calendar: zeros(Float64Array, 0, 2),
    },
  };
  if (endless) await learnSample(state, context);
  return state;
}

async function refresh(state: State, context: Context<Options>): Promise<void> {
  const { meta } = state;
  if (!meta.knots.some((knot) => knot.seen > 0)) return;
  let { prior } = meta;
  if (meta.knots.length > 1 && meta.tokens >= RETUNING_GROWTH * meta.tunedAt) {
    prior = tunePrior(state, context);
    meta.tunedAt = meta.tokens;
  }
  const changed = prior.variance !== meta.prior.variance || prior.length !== meta.prior.length;
  await sweep(
    state,
    prior,
    changed ? SWEEPS.retuned : meta.reshaped ? SWEEPS.reshaped : SWEEPS.routine,
    context.threads,
  );
}

export function pace(state: State, context: Context<Options>): Pace {
  const { corpus, options } = context;
  const usual = paceStaticTopics(state, context);
  const mostRows = Math.ceil(((ROUND_CELLS / options.topics) * corpus.rows) / corpus.tokens);
  return {
    ...usual,
    roundRows: options.batchSize ? usual.roundRows : Math.min(usual.roundRows, mostRows),
    replay: false,
  };
}

export async function globalStep(state: State, sums: Sums, step: Step, context: Context<Options>): Promise<void> {
  const { meta } = state;
  const { corpus } = context;
  const isIdle = step.replayedRows === step.rows;
  meta.idleTokens = isIdle && !context.options.maxTopics ? (meta.idleTokens ?? 0) + step.tokens : undefined;
  if (!isPooled(state)) await stepStaticTopics(state, sums, step, context);
  else {
    meta.steps++;
    if (!isIdle) meta.seenTokens += step.tokens;
  }
  // A step of idle time is part of a later pass over the past.
  await mergeStep(state, sums, isIdle ? { ...step, pass: 1, replayedRows: 0 } : step, context.threads);
  meta.tokens += step.tokens;
  meta.pass = step.pass;
  if (!meta.gathering) {
    meta.gathering =
      meta.steps >= STATIC_STEPS || meta.tokens >= STATIC_SHARE * corpus.tokens * (corpus.passes ?? Infinity);
    meta.sweptAt = meta.tokens;
    return;
  }
  const { terms, slots, topics } = sizesOf(state);
  const cells = terms * slots * topics;
  const interval = isPooled(state)
    ? Math.min(cells / CELLS_A_TOKEN.pooled, POOLED_GROWTH * Math.max(meta.tokens, corpus.tokens))
    : cells / CELLS_A_TOKEN.refining;
  if (meta.tokens - meta.sweptAt >= interval) await refresh(state, context);
}

export async function settle(state: State, context: Context<Options>): Promise<void> {
  const { meta } = state;
  if (meta.reshaped || meta.tokens > meta.sweptAt) await refresh(state, context);
  meta.strength = await tuneStrength(meta.strength, snapshotOf(state), context);
}

/** New knots for the times beyond the timeline: twice their part of the budget, as the recent matters more. */
function newKnots(times: number[], sorted: Float64Array, budget: number): number[] {
  const [first, last] = [times[0], times[times.length - 1]];
  const sides = [
    sorted.filter((time) => time > last),
    sorted
      .filter((time) => time < first)
      .map((time) => -time)
      .sort(),
  ];
  const reaches = sides.map((side, i) => (side.length > 0 ? side[side.length - 1] - [last, -first][i] : 0));
  const whole = spanOf(times) + reaches[0] + reaches[1];
  const [later, earlier] = sides.map((side, i) => {
    const share = reaches[i] > 0 ? Math.min(2 * (reaches[i] / whole), (1 + reaches[i] / whole) / 2) : 0;
    return chooseKnots(side, Math.ceil(share * budget));
  });
  return [...later, ...earlier.map((time) => -time)];
}

export function carryOn(state: State, context: Context<Options>): void {
  const { meta } = state;
  const { corpus } = context;
  const budget = knotBudget(context);
  const added = newKnots(timelineOf(state).times, ordinaryTimes(corpus.sample.times), budget);
  const { terms, slots: old } = sizesOf(state);
  const slots = Math.max(old, corpus.endless ? budget : Math.min(budget, meta.knots.length + added.length));
  requireRoom(slots, context);
  reserve(state, terms, slots);
  inheritKnots(state);
  for (const time of added) extendTimeline(state, time);
  Object.assign(meta, {
    open: corpus.endless,
    pooled: true,
    idleTokens: undefined,
    gathering: true,
    pass: 0,
    tokens: 0,
    sweptAt: 0,
    tunedAt: 0,
  });
}
