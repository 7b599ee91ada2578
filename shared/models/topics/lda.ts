// Latent Dirichlet allocation by stochastic collapsed variational inference: the baseline, and the others' warm start.

import { countTokens, type Rows } from '../../corpus/rows.js';
import { normalised, shownShares } from '../../math/shares.js';
import type { StateDict } from '../../memory/tensors.js';
import type { Context, HeldOutScore, StreamingModel } from '../model.js';
import type { KeyedStatistic } from '../statistics.js';
import { countEvenly, countTopics, sharesOf } from './collapsed.js';
import { type StaticTopicOptions, staticTopicOptions } from './options.js';
import { START_STRENGTH, tuneStrength } from './prior-strength.js';
import { hasManyTopics, suitedOptions } from './many-topics.js';
import { hasSettled, restartTasks, settleTopics } from './restarts.js';
import type { WordSnapshot } from './sparse-words.js';
import type { ArenaMemory } from '../../memory/arena.js';
import { leadingTerms, measureTopics, splitHalves, summariseTopics } from './quality.js';
import {
  carryOnStaticTopics,
  growStaticTopics,
  paceStaticTopics,
  type StaticMeta,
  startStaticTopics,
  stepStaticTopics,
  shareWords,
  wordSnapshot,
} from './static-topics.js';
import { warmStart, warmStartTasks } from './warm-start.js';
import { logProbabilityOf, viewWords, type WordTensors } from './word-counts.js';

/** `strength` is Σα when scoring. */
export type LdaState = StateDict<StaticMeta & { strength: number }, WordTensors>;
export type LdaSnapshot = WordSnapshot & { meta: { strength: number } };
type Sums = { words: KeyedStatistic<Float32Array> };

/** The part of α that is the same for all topics; the rest follows their shares of the corpus. */
const EVEN_PRIOR = 0.25;

function withStrength({ meta, tensors }: WordSnapshot, state: LdaState): LdaSnapshot {
  return { meta: { ...meta, strength: state.meta.strength }, tensors } as LdaSnapshot;
}

async function shareSnapshot(state: LdaState, { threads }: Context<unknown>, memory: ArenaMemory): Promise<LdaSnapshot> {
  return withStrength(await shareWords(state, threads, memory), state);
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
    return { meta: { ...meta, strength: START_STRENGTH }, tensors };
  },
  pace: paceStaticTopics,
  snapshot: (state) => withStrength(wordSnapshot(state), state),
  shareSnapshot,
  localStep: (words, rows, { tempering }, arena) => ({ words: countEvenly(words, rows, tempering, arena) }),
  async globalStep(state, sums, step, context) {
    await stepStaticTopics(state, sums, step, context);
  },
  async settle(state, context) {
    const words = await settleTopics(state, context);
    state.meta.strength = await tuneStrength(state.meta.strength, withStrength(words, state), context);
  },
  isDone: hasSettled,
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
