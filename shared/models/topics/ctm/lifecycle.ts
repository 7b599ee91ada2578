// The correlated topic model's start and global step.
import { sliceRows } from '../../../corpus/rows.js';
import { zeros } from '../../../memory/tensors.js';
import type { Context, Step } from '../../model.js';
import { countTopics, TRAINING_STRENGTH, TRAINING_SWEEPS } from '../collapsed.js';
import { START_STRENGTH } from '../prior-strength.js';
import { carryOnStaticTopics, stepStaticTopics } from '../static-topics.js';
import { fitLogits, momentsOf } from './local-step.js';
import type { Options } from './options.js';
import { fitPrior } from './prior.js';
import { warmStartWithSpares } from './spare-topics.js';
import { momentCount, type State, type Sums } from './state.js';

const START_VARIANCE = 2;
/** EM on this much of the sample gives even a job of a few steps its correlations. */
const START_DOCUMENTS = 2000;
const START_ROUNDS = 10;

function blendMoments(state: State, sums: Float64Array, documents: number, rho: number): void {
  const moments = state.tensors.moments.data;
  for (let i = 0; i < moments.length; i++) moments[i] += rho * (sums[i] / documents - moments[i]);
  fitPrior(state);
}

/** Under topics that have not yet come apart, every document sits at μ and Σ collapses. So they start from LDA. */
export async function start(context: Context<Options>): Promise<State> {
  const { options, corpus } = context;
  const { topics } = options;
  const words = await warmStartWithSpares(context);
  const state: State = {
    meta: { ...words.meta, strength: START_STRENGTH, documents: corpus.rows, pastDocuments: 0 },
    tensors: {
      ...words.tensors,
      mean: zeros(Float32Array, topics),
      precision: zeros(Float32Array, topics, topics),
      covariance: zeros(Float64Array, topics, topics),
      moments: zeros(Float64Array, momentCount(topics)),
      pastMoments: zeros(Float64Array, momentCount(topics)),
    },
  };
  for (let k = 0; k < topics; k++) state.tensors.precision.data[k * topics + k] = 1 / START_VARIANCE;
  const rows = sliceRows(corpus.sample, 0, START_DOCUMENTS);
  const counts = countTopics(words, rows, new Float32Array(topics).fill(TRAINING_STRENGTH / topics), TRAINING_SWEEPS);
  const quick = { inference: 'cvi', iterations: 5 } as const;
  for (let round = 0; round < START_ROUNDS; round++) {
    blendMoments(state, momentsOf(fitLogits(state.tensors, counts, quick)), rows.count, 1);
  }
  return state;
}

export async function globalStep(state: State, sums: Sums, step: Step, context: Context<Options>): Promise<void> {
  const { corpus, options } = context;
  const rho = await stepStaticTopics(state, sums, step, context);
  const remembered = corpus.endless ? Math.min(state.meta.seenTokens, options.horizonTokens) : 0;
  state.meta.documents = corpus.rows * Math.max(1, remembered / corpus.tokens);
  blendMoments(state, sums.moments.data, step.rows, rho);
}

/** The old corpora keep their say in μ and Σ, by their number of documents. */
export function carryOn(state: State, { corpus }: Context<Options>): void {
  const { meta, tensors } = state;
  carryOnStaticTopics(state);
  const share = meta.documents / (meta.documents + meta.pastDocuments);
  const [own, past] = [tensors.moments.data, tensors.pastMoments.data];
  for (let i = 0; i < own.length; i++) own[i] = past[i] += share * (own[i] - past[i]);
  meta.pastDocuments += meta.documents;
  meta.documents = corpus.rows;
}
