// A posterior learned from a stream: one update a pass (CAVI), or one a round (SVI; Durante & Rigon 2019, Alg. 2, 3).
import type { Arena } from '../../memory/arena.js';
import { type StateDict, type Tensor, withRows, zeros } from '../../memory/tensors.js';
import type { Corpus, Pace, Step } from '../model.js';
import type { KeyedStatistic } from '../statistics.js';
import { type Batches, blend, gaussianAt, type Moments, type Posterior, stepFully } from './posterior.js';
import { addExamples, type RuleName, rules, sumsLength } from './rules.js';

export type Schedule = {
  kind: 'in-memory' | 'passes' | 'stochastic';
  /** The rows that the posterior's sums stand for, and all the rows read so far. */
  rows: number;
  learnedRows: number;
  /** The pass that is being summed, and its rows so far. */
  pass: number;
  pendingRows: number;
};

export type Learning = Posterior & StateDict<{ schedule: Schedule }, { pending: Tensor<Float64Array> }>;

const ROUND_ROWS = { least: 100, most: 16_384 };
const ROUNDS_A_PASS = 20;
const SHARD_ROWS = 2048;
const FORGETTING = 0.75;
const STOCHASTIC = { steps: 1000, leastPasses: 3, mostPasses: 50 };
const PASSES = { tolerance: 0.02, most: 50 };
/** A cluster only estimates the rows of a pass. */
const NEARLY_ALL = 0.98;

/** `posterior` has been fitted to the sample. */
export function startLearning(posterior: Posterior, kind: Schedule['kind'], { sample }: Corpus): Learning {
  const { meta, tensors } = posterior;
  const schedule = { kind, rows: sample.count, learnedRows: 0, pass: 0, pendingRows: 0 };
  if (kind === 'in-memory')
    return { meta: { ...meta, schedule }, tensors: { ...tensors, pending: zeros(Float64Array, 0) } };
  tensors.move.data.fill(0);
  return {
    // So near the answer, a longer step is safe.
    meta: { ...meta, schedule, change: null, rho: Math.min(1, 2 * meta.rho) },
    tensors: { ...tensors, pending: zeros(Float64Array, kind === 'passes' ? tensors.sums.data.length : 0) },
  };
}

export function sumSites(
  moments: Moments,
  rule: RuleName,
  batches: Batches,
  arena: Arena,
): KeyedStatistic<Float64Array> {
  const width = sumsLength(moments.means.shape[1]);
  const [keys, data] = [arena.zeros(Uint32Array, batches.size), arena.zeros(Float64Array, batches.size * width)];
  for (const [k, [slot, examples]] of [...batches].entries()) {
    keys[k] = slot;
    addExamples(rules[rule], examples, gaussianAt(moments, slot), data.subarray(k * width, (k + 1) * width));
  }
  return { keys, data, width };
}

function addSitesTo(into: Float64Array, { keys, data, width }: KeyedStatistic): Float64Array {
  for (const [k, slot] of keys.entries())
    for (let at = 0; at < width; at++) into[slot * width + at] += data[k * width + at];
  return into;
}

/** Newton's factors barely depend on where they were taken, so on an endless stream each row is simply added, once. */
function keepsEveryRow({ meta }: Learning, { endless }: Corpus): boolean {
  return endless && !rules[meta.rule].ascends;
}

export function planPace(learning: Learning, corpus: Corpus): Pace {
  const { kind, rows } = learning.meta.schedule;
  const wanted = kind === 'passes' ? ROUND_ROWS.most : Math.ceil(Math.max(rows, corpus.rows) / ROUNDS_A_PASS);
  const roundRows = Math.min(ROUND_ROWS.most, Math.max(ROUND_ROWS.least, wanted));
  return { roundRows, shardRows: Math.min(roundRows, SHARD_ROWS), replay: !keepsEveryRow(learning, corpus) };
}

function endPass(learning: Learning, corpus: Corpus): void {
  const { schedule } = learning.meta;
  const pending = learning.tensors.pending.data;
  if (schedule.pendingRows >= corpus.rows / 2) {
    stepFully(learning, pending, corpus.rows / schedule.pendingRows);
    schedule.rows = corpus.rows;
  }
  pending.fill(0);
  schedule.pendingRows = 0;
}

export function learnSites(learning: Learning, sites: KeyedStatistic, step: Step, corpus: Corpus): void {
  const { meta, tensors } = learning;
  const { schedule } = meta;
  schedule.learnedRows += step.rows - step.replayedRows;
  if (schedule.kind === 'passes') {
    if (step.pass > schedule.pass) endPass(learning, corpus);
    schedule.pass = step.pass;
    schedule.pendingRows += step.rows;
    if (tensors.pending.data.length < tensors.sums.data.length)
      tensors.pending = withRows(tensors.pending, tensors.sums.data.length);
    addSitesTo(tensors.pending.data, sites);
    if (schedule.pendingRows >= corpus.rows) endPass(learning, corpus);
    return;
  }
  // ρ = t^−κ for the t-th round, counting the sample's; a short round counts for no more than its rows.
  const seen = corpus.sample.count + schedule.learnedRows;
  const round = Math.max(step.rows, planPace(learning, corpus).roundRows);
  const rho = Math.min(0.5, (step.rows / round) * (round / seen) ** (keepsEveryRow(learning, corpus) ? 1 : FORGETTING));
  const rows = Math.max(corpus.rows, corpus.endless ? schedule.learnedRows : 0);
  const fresh = addSitesTo(new Float64Array(tensors.sums.data.length), sites);
  blend(learning, ((1 - rho) * rows) / schedule.rows, (rho * rows) / step.rows, fresh);
  schedule.rows = rows;
  meta.bound = null;
}

export function settleSites(learning: Learning, corpus: Corpus): void {
  if (learning.meta.schedule.pendingRows >= NEARLY_ALL * corpus.rows) endPass(learning, corpus);
}

export function hasLearned(learning: Learning, passes: number, corpus: Corpus): boolean {
  const { schedule, change } = learning.meta;
  if (schedule.kind === 'passes') return passes >= PASSES.most || (change !== null && change < PASSES.tolerance);
  const planned = (STOCHASTIC.steps * planPace(learning, corpus).roundRows) / corpus.rows;
  return passes >= Math.min(STOCHASTIC.mostPasses, Math.max(STOCHASTIC.leastPasses, planned));
}

/** A warning for a fit that stopped while it was still moving. */
export function unsettled({ change }: Posterior['meta']): string[] {
  if (change === null || change < 5 * PASSES.tolerance) return [];
  return [
    `The fit has not settled: its last update moved a coefficient by ${change.toPrecision(2)} standard deviations. ` +
      'Allow more --passes, lower --prior-scale, or choose another --method.',
  ];
}
