// The state of `unigram`, and how the sums of a pass or a stream become word rates.
import { z } from 'zod';
import { countTokens, type Rows, sliceRows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { sum } from '../../math/shares.js';
import { Arena } from '../../memory/arena.js';
import { type StateDict, type Tensor, withRows, zeros } from '../../memory/tensors.js';
import type { Context, Corpus, Pace, ReusedSlots, Step } from '../model.js';
import { type Evidence, fitPrior, type Prior, searchFactor, solveRates } from './collapsed.js';
import { type Dirichlet, sumDocuments, TOTAL, type UnigramSums, WORD } from './documents.js';
import { meanRates, refine } from './mean-field.js';

export const VERSION = 1;
/** A global step costs as much as this many tokens for each word of the vocabulary. */
const ROUND_TOKENS_A_TERM = 20;
const ROUND_TOKENS = { least: 50_000, most: 2_000_000 };
const SHARD_TOKENS = 200_000;
/** Enough to find A to within a percent or so. */
const SEARCH_TOKENS = 300_000;
const LEAST_SEARCH_ROWS = 200;
/** The start alternates the rates, the prior and A this often. */
const START_SWEEPS = 3;
const REFINING_PASSES = 3;

export const unigramOptions = z.strictObject({
  inference: z
    .enum(['collapsed', 'laplace', 'delta'])
    .default('collapsed')
    .describe('laplace and delta refine the collapsed fit by mean field, in further passes, and predict no better'),
  horizonTokens: z.int().min(1000).default(50_000_000).describe('tokens that the rates remember on an endless stream'),
});

export type UnigramOptions = z.infer<typeof unigramOptions>;

/**
 * The evidence is the sums of this pass, and those of the last (at first, of the sample), which fade out as this one
 * fills. So a whole pass leaves exactly its own sums. A stream is one pass that forgets beyond its horizon.
 */
export type UnigramState = StateDict<
  {
    version: number;
    prior: Prior;
    passes: number;
    /** In this pass so far, and those that the last one's sums fade over. */
    rows: number;
    pastRows: number;
    /** As `TOTAL` orders them. */
    totals: number[];
    pastTotals: number[];
    /** Whether no step has been taken since A was searched. */
    isSettled: boolean;
  },
  {
    /** [V]: q(θ). The variances are 0 until a refinement sets them. */
    logRates: Tensor<Float64Array>;
    variances: Tensor<Float64Array>;
    /** [V, WORD.width] */
    words: Tensor<Float64Array>;
    pastWords: Tensor<Float64Array>;
  }
>;

export function ratesOf({ tensors }: UnigramState): Dirichlet {
  const a = meanRates({ mu: tensors.logRates.data, v: tensors.variances.data });
  return { a, A: sum(a) };
}

function pastShare({ meta }: UnigramState): number {
  return Math.max(0, 1 - meta.rows / meta.pastRows);
}

/** [V]: one of the sums of `WORD`, over the evidence. */
export function wordSums(state: UnigramState, which: number): Float64Array {
  const [words, past, share] = [state.tensors.words.data, state.tensors.pastWords.data, pastShare(state)];
  const sums = new Float64Array(words.length / WORD.width);
  for (let w = 0, at = which; w < sums.length; w++, at += WORD.width) sums[w] = words[at] + share * past[at];
  return sums;
}

function evidenceOf(state: UnigramState): Evidence {
  const total = (which: number): number => state.meta.totals[which] + pastShare(state) * state.meta.pastTotals[which];
  return { S: wordSums(state, WORD.S), R: total(TOTAL.R), documents: total(TOTAL.documents) };
}

function addSums({ meta, tensors }: UnigramState, { words, totals }: UnigramSums, rows: number): void {
  const into = tensors.words.data;
  for (let i = 0; i < words.keys.length; i++) {
    for (let n = 0; n < WORD.width; n++) into[words.keys[i] * WORD.width + n] += words.data[i * WORD.width + n];
  }
  meta.totals = meta.totals.map((total, n) => total + totals.data[n]);
  meta.rows += rows;
}

function endPass({ meta, tensors }: UnigramState): void {
  tensors.pastWords.data.set(tensors.words.data);
  tensors.words.data.fill(0);
  [meta.pastTotals, meta.totals] = [meta.totals, meta.totals.map(() => 0)];
  [meta.pastRows, meta.rows] = [meta.rows, 0];
}

function solve(state: UnigramState): void {
  const { meta, tensors } = state;
  const evidence = evidenceOf(state);
  tensors.variances.data.fill(0);
  solveRates(tensors.logRates.data, evidence, meta.prior);
  meta.prior = fitPrior(tensors.logRates.data, evidence.R, meta.prior);
}

/** The prior moves with the rates, and R against them, so that the next solve keeps the factor. */
function rescale(state: UnigramState, rows: Rows): void {
  const { meta, tensors } = state;
  const searched = Math.max(LEAST_SEARCH_ROWS, Math.ceil((SEARCH_TOKENS * rows.count) / countTokens(rows)));
  const logFactor = searchFactor(ratesOf(state), sliceRows(rows, 0, searched));
  for (let w = 0; w < tensors.logRates.data.length; w++) tensors.logRates.data[w] += logFactor;
  meta.prior = { ...meta.prior, mean: meta.prior.mean + logFactor };
  for (const totals of [meta.totals, meta.pastTotals]) totals[TOTAL.R] /= Math.exp(logFactor);
}

function refineState(state: UnigramState, { inference }: UnigramOptions): void {
  const [q, evidence] = [{ mu: state.tensors.logRates.data, v: state.tensors.variances.data }, evidenceOf(state)];
  if (inference !== 'collapsed' && evidence.documents > 0) refine(q, evidence, state.meta.prior, inference);
}

/** From rates in proportion to each word's documents + ½, fitted to the sample. */
export async function start({ corpus: { sample }, lexicon }: Context<UnigramOptions>): Promise<UnigramState> {
  if (sum(sample.weights) === 0)
    throw new InputError('No training document has a weight above 0. Check --weight-column.');
  const V = lexicon.terms.length;
  const holders = new Float64Array(V).fill(0.5);
  for (const w of sample.terms) holders[w]++;
  const theta = holders.map((count) => Math.log(count / sample.count));
  const state: UnigramState = {
    meta: {
      version: VERSION,
      prior: fitPrior(theta, sample.count, { mean: 0, variance: 1 }),
      passes: 0,
      rows: 0,
      pastRows: 1,
      totals: new Array(TOTAL.width).fill(0),
      pastTotals: new Array(TOTAL.width).fill(0),
      isSettled: true,
    },
    tensors: {
      logRates: { shape: [V], data: theta },
      variances: zeros(Float64Array, V),
      words: zeros(Float64Array, V, WORD.width),
      pastWords: zeros(Float64Array, V, WORD.width),
    },
  };
  for (let sweep = 0; sweep < START_SWEEPS; sweep++) {
    rescale(state, sample);
    addSums(state, sumDocuments(ratesOf(state), sample, new Arena()), sample.count);
    endPass(state);
    solve(state);
  }
  return state;
}

export function pace({ tensors }: UnigramState, { corpus }: Context<UnigramOptions>): Pace {
  const wanted = ROUND_TOKENS_A_TERM * tensors.logRates.data.length;
  const tokens = Math.min(ROUND_TOKENS.most, Math.max(ROUND_TOKENS.least, wanted));
  const rowsOf = (count: number): number => Math.ceil((count * corpus.rows) / Math.max(1, corpus.tokens));
  const roundRows = Math.min(rowsOf(tokens), corpus.endless ? Infinity : corpus.rows);
  return { roundRows, shardRows: Math.min(roundRows, rowsOf(SHARD_TOKENS)), replay: false };
}

/** Mean field takes whole passes, after the first. */
function isRefining({ meta }: UnigramState, { inference }: UnigramOptions): boolean {
  return inference !== 'collapsed' && meta.passes > 0;
}

function forget({ meta, tensors }: UnigramState, horizonTokens: number): void {
  const words = tensors.words.data;
  let tokens = 0;
  for (let at = WORD.tokens; at < words.length; at += WORD.width) tokens += words[at];
  if (tokens <= horizonTokens) return;
  const kept = horizonTokens / tokens;
  for (let at = 0; at < words.length; at++) words[at] *= kept;
  meta.totals = meta.totals.map((total) => total * kept);
}

export function globalStep(state: UnigramState, sums: UnigramSums, step: Step, context: Context<UnigramOptions>): void {
  const { meta } = state;
  const { corpus, options } = context;
  addSums(state, sums, step.rows);
  meta.isSettled = false;
  if (corpus.endless) forget(state, options.horizonTokens);
  if (!isRefining(state, options)) solve(state);
  if (corpus.endless || meta.rows < corpus.rows) return;
  refineState(state, options);
  endPass(state);
  meta.passes++;
}

/** A stream's sample is its start, and its held-out rows are from all of it. */
function searchedRows({ endless, sample, heldOut }: Corpus): Rows {
  return endless && heldOut.count >= LEAST_SEARCH_ROWS ? heldOut : sample;
}

/** A stream has no passes, so there a refinement is one sweep from the latest collapsed fit. */
export function settle(state: UnigramState, { corpus, options }: Context<UnigramOptions>): void {
  if (state.meta.isSettled || isRefining(state, options)) return;
  rescale(state, searchedRows(corpus));
  if (corpus.endless) refineState(state, options);
  state.meta.isSettled = true;
}

export function isDone(_state: UnigramState, scores: number[], { corpus, options }: Context<UnigramOptions>): boolean {
  return !corpus.endless && scores.length >= 1 + (options.inference === 'collapsed' ? 0 : REFINING_PASSES);
}

/** A new word starts at the prior's mean, with no evidence. */
export function grow({ meta, tensors }: UnigramState, reused: ReusedSlots, { lexicon }: Context<UnigramOptions>): void {
  const fresh = [...reused.terms];
  for (let w = tensors.logRates.data.length; w < lexicon.terms.length; w++) fresh.push(w);
  for (const name of ['logRates', 'variances', 'words', 'pastWords'] as const)
    tensors[name] = withRows(tensors[name], lexicon.terms.length);
  for (const w of fresh) {
    [tensors.logRates.data[w], tensors.variances.data[w]] = [meta.prior.mean, 0];
    for (const { data } of [tensors.words, tensors.pastWords]) data.fill(0, w * WORD.width, (w + 1) * WORD.width);
  }
}
