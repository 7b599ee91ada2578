// DAPPER: static topics, and personas whose topic shares drift, which authors mix (Giaquinto & Banerjee 2018).
import type { Rows } from '../../../corpus/rows.js';
import { sum } from '../../../math/shares.js';
import type { StreamingModel } from '../../model.js';
import { suitedOptions } from '../many-topics.js';
import { tuneStrength } from '../prior-strength.js';
import { leadingTerms, measureTopics, summariseTopics } from '../quality.js';
import { hasSettled, restartTasks, settleTopics } from '../restarts.js';
import { carryOnStaticTopics, paceStaticTopics, shareWords, wordSnapshot } from '../static-topics.js';
import { strayWarnings } from '../stray-dates.js';
import { ordinarySpan } from '../time-span.js';
import { warmStartTasks } from '../warm-start.js';
import { viewWords } from '../word-counts.js';
import type { WordSnapshot } from '../words.js';
import { smoothPersonas } from './chains.js';
import { personaTasks } from './first-personas.js';
import { foldAuthors, globalStep, grow, reviseAuthors } from './global-step.js';
import { localStep } from './local-step.js';
import { type DapperOptions, dapperOptions } from './options.js';
import { complete, score } from './score.js';
import { start } from './start.js';
import { personaCount, type Snapshot, type State, type Sums } from './state.js';
import { authorsTable, personasTable, sharesTable, sliceTopics } from './tables.js';
import { sliceOf, startOfSlice } from './timeline.js';
import { coverSpan } from './timeline-growth.js';

function withPersonas(words: WordSnapshot, state: State): Snapshot {
  const { timeline, strength, authorRevision } = state.meta;
  const { personaMeans, personaVariances, personaShares, spread } = state.tensors;
  const authorSums = { ...state.tensors.authorSums, revision: authorRevision };
  return {
    meta: { ...words.meta, timeline, strength },
    tensors: { ...words.tensors, personaMeans, personaVariances, personaShares, spread, authorSums },
  } as Snapshot;
}

export const dapper: StreamingModel<DapperOptions, State, Snapshot, Sums> = {
  kind: 'dapper',
  summary: 'topics, and the personas of their authors over time',
  options: dapperOptions,
  suitedOptions,
  needs: () => ({ content: 'text', time: 'required', author: 'required', label: 'unused' }),
  tasks: {
    ...warmStartTasks,
    ...restartTasks,
    ...personaTasks,
    foldAuthors,
    completion: (task: { snapshot: Snapshot; rows: Rows; strength: number }) =>
      complete(task.snapshot, task.rows, task.strength).logProbability,
  },

  start,
  pace: paceStaticTopics,
  snapshot: (state) => withPersonas(wordSnapshot(state), state),
  shareSnapshot: async (state, { threads }, memory) => withPersonas(await shareWords(state, threads, memory), state),
  localStep,
  globalStep,
  async settle(state, context) {
    reviseAuthors(state);
    const words = await settleTopics(state, context);
    state.meta.strength = await tuneStrength(state.meta.strength, withPersonas(words, state), context);
  },
  isDone: hasSettled,
  grow,
  carryOn(state, { corpus, options }) {
    carryOnStaticTopics(state);
    const span = ordinarySpan(corpus.sample.times);
    if (span) coverSpan(state, span.first, span.last, options);
    smoothPersonas(state, options);
  },

  score,
  heldOutScore: (words, rows) => complete(words, rows),
  measure: (words, rows) => measureTopics(complete(words, rows), leadingTerms(words), rows),
  summarise: (sums, { lexicon }) => summariseTopics(sums, lexicon.terms.length),
  describe({ options, state }) {
    const { timeline, strength } = state.meta;
    return {
      topics: options.topics,
      personas: personaCount(state),
      slice: timeline.unit,
      slices: timeline.count,
      from: new Date(startOfSlice(timeline, 0)).toISOString(),
      until: new Date(startOfSlice(timeline, timeline.count)).toISOString(),
      meanSpread: sum(state.tensors.spread.data) / options.topics,
      priorStrength: strength,
    };
  },
  warnings: ({ state }) => strayWarnings(state.meta),
  topics({ state }, time) {
    const view = viewWords(state);
    return time === undefined ? view : { ...view, shares: sliceTopics(state, sliceOf(state.meta.timeline, time)) };
  },
  tables: { personas: personasTable, authors: authorsTable, shares: sharesTable },
};
