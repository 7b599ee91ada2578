// Latent Dirichlet allocation by stochastic collapsed variational inference: the baseline, and the others' warm start.

import { countTokens, type Rows } from '../../corpus/rows.js';
import { normalised, shownShares } from '../../math/shares.js';
import type { ArenaMemory } from '../../memory/arena.js';
import type { StateDict } from '../../memory/tensors.js';
import type { Context, HeldOutScore, StreamingModel } from '../model.js';
import type { KeyedStatistic } from '../statistics.js';
import { countEvenly, countTopics, REFINING_SWEEPS, sharesOf } from './collapsed.js';
import { hasManyTopics, suitedOptions } from './many-topics.js';
import { type StaticTopicOptions, staticTopicOptions } from './options.js';
import { START_STRENGTH, tuneStrength } from './prior-strength.js';
import { leadingTerms, measureTopics, splitHalves, summariseTopics } from './quality.js';
import { hasSettled, restartTasks, settleTopics } from './restarts.js';
import {
  carryOnStaticTopics,
  growStaticTopics,
  paceStaticTopics,
  type StaticMeta,
  shareWords,
  startStaticTopics,
  stepStaticTopics,
  wordSnapshot,
} from './static-topics.js';
import { warmStart, warmStartTasks } from './warm-start.js';
import { logProbabilityOf, viewWords } from './word-counts.js';
import type { WordSnapshot, WordTensors } from './words.js';

/** `strength` is Σα when scoring. */
export type LdaState = StateDict<StaticMeta & { strength: number }, WordTensors>;
export type LdaSnapshot = WordSnapshot & { meta: { strength: number; sweeps?: number } };
type Sums = { words: KeyedStatistic<Float32Array> };

/** The part of α that is the same for all topics; the rest follows their shares of the corpus. */
const EVEN_PRIOR = 0.25;
/** A shorter run would end before the noise of refining has been averaged away. */
const FEWEST_REFINED_PASSES = 8;
/** A smaller corpus takes so few steps that they stay large anyway. */
const FEWEST_REFINED_TOKENS = 3e6;

function withSettings({ meta, tensors }: WordSnapshot, state: LdaState): LdaSnapshot {
  const { strength, refining } = state.meta;
  return {
    meta: { ...meta, strength, ...(refining === 'begun' && { sweeps: REFINING_SWEEPS }) },
    tensors,
  } as LdaSnapshot;
}

async function shareSnapshot(
  state: LdaState,
  { threads }: Context<unknown>,
  memory: ArenaMemory,
): Promise<LdaSnapshot> {
  return withSettings(await shareWords(state, threads, memory), state);
}

/** α, [K] */
export function scoringPriors(words: LdaSnapshot, strength = words.meta.strength): Float32Array {
  const shares = normalised(words.tensors.topicCounts.data);
  return Float32Array.from(shares, (share) => strength * ((1 - EVEN_PRIOR) * share + EVEN_PRIOR / shares.length));
}

function inferShares(words: LdaSnapshot, rows: Rows, strength?: number): Float64Array {
  const priors = scoringPriors(words, strength);
  return sharesOf(countTopics(words, rows, priors), priors, priors.length);
}

function complete(words: LdaSnapshot, rows: Rows, strength?: number): HeldOutScore {
  const { observed, hidden } = splitHalves(rows);
  const shares = inferShares(words, observed, strength);
  return { logProbability: logProbabilityOf(words, hidden, shares), count: countTokens(hidden) };
}

export const lda: StreamingModel<StaticTopicOptions, LdaState, LdaSnapshot, Sums> = {
  kind: 'lda',
  summary: 'static topics (latent Dirichlet allocation)',
  options: staticTopicOptions,
  suitedOptions,
  needs: () => ({ content: 'text', time: 'unused', author: 'unused', label: 'unused' }),
  tasks: {
    ...warmStartTasks,
    ...restartTasks,
    completion: (task: { snapshot: LdaSnapshot; rows: Rows; strength: number }) =>
      complete(task.snapshot, task.rows, task.strength).logProbability,
  },

  async start(context) {
    const isSparse = hasManyTopics(context.options);
    const starting = context.corpus.endless ? warmStart(context, { isSparse }) : startStaticTopics(context, isSparse);
    const { meta, tensors } = await starting;
    const refines = !isSparse && !context.corpus.endless && context.corpus.tokens >= FEWEST_REFINED_TOKENS;
    return { meta: { ...meta, ...(refines && { refining: 'planned' }), strength: START_STRENGTH }, tensors };
  },
  pace: paceStaticTopics,
  snapshot: (state) => withSettings(wordSnapshot(state), state),
  shareSnapshot,
  localStep: (words, rows, { tempering }, arena) => ({
    words: countEvenly(words, rows, tempering, arena, words.meta.sweeps),
  }),
  async globalStep(state, sums, step, context) {
    const isLong = (context.corpus.passes ?? Infinity) >= FEWEST_REFINED_PASSES;
    if (state.meta.refining && step.pass > 0 && isLong) state.meta.refining = 'begun';
    await stepStaticTopics(state, sums, step, context);
  },
  async settle(state, context) {
    const words = await settleTopics(state, context);
    state.meta.strength = await tuneStrength(state.meta.strength, withSettings(words, state), context);
  },
  // Refining first sets the score back.
  isDone: (state, scores) => hasSettled(state, state.meta.refining ? scores.slice(1) : scores),
  grow: growStaticTopics,
  carryOn: carryOnStaticTopics,

  score(words, rows, { topics }) {
    const shares = inferShares(words, rows);
    return Array.from({ length: rows.count }, (_, d) => ({ topics: shownShares(shares, d, topics) }));
  },
  heldOutScore: (words, rows) => complete(words, rows),
  measure: (words, rows) => measureTopics(complete(words, rows), leadingTerms(words), rows),
  summarise: (sums, { lexicon }) => summariseTopics(sums, lexicon.terms.length),
  describe: ({ options, state }) => ({ topics: options.topics, priorStrength: state.meta.strength }),
  topics: ({ state }) => viewWords(state),
};
