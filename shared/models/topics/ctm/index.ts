// The correlated topic model (Blei & Lafferty 2007): static topics whose shares have a learned full covariance.
import type { Rows } from '../../../corpus/rows.js';
import { sum } from '../../../math/shares.js';
import type { StreamingModel, Table, Trained } from '../../model.js';
import { rowOf } from '../collapsed.js';
import { tuneStrength } from '../prior-strength.js';
import { leadingWords, measureTopics, summariseTopics } from '../quality.js';
import { hasLevelledOff } from '../schedule.js';
import { growStaticTopics, paceStaticTopics, wordsOf } from '../static-topics.js';
import { warmStartTasks } from '../warm-start.js';
import { viewWords } from '../word-counts.js';
import { carryOn, globalStep, start } from './lifecycle.js';
import { localStep } from './local-step.js';
import { correlatedOptions, type Options } from './options.js';
import { centredCovariance, correlationsOf } from './prior.js';
import { complete, score } from './score.js';
import type { Snapshot, State, Sums } from './state.js';

function snapshot(state: State): Snapshot {
  const { meta, tensors } = wordsOf(state);
  const { mean, precision } = state.tensors;
  return { meta: { ...meta, strength: state.meta.strength }, tensors: { ...tensors, mean, precision } };
}

function completion(task: { snapshot: Snapshot & { options: Options }; rows: Rows; strength: number }): number {
  const { meta, tensors, options } = task.snapshot;
  return complete({ meta: { ...meta, strength: task.strength }, tensors }, task.rows, options).logProbability;
}

function correlationsTable({ state, options: { topics } }: Trained<Options, State>): Table {
  const correlations = correlationsOf(state);
  const numbers = Array.from({ length: topics }, (_, k) => k);
  return {
    columns: [
      { name: 'topic', kind: 'number', values: numbers },
      ...numbers.map((k) => ({ name: `topic_${k}`, kind: 'number' as const, values: rowOf(correlations, k, topics) })),
    ],
  };
}

export const ctm: StreamingModel<Options, State, Snapshot, Sums> = {
  kind: 'ctm',
  summary: 'static topics, and how they go together (correlated topic model)',
  options: correlatedOptions,
  needs: () => ({ content: 'text', time: 'unused', author: 'unused', label: 'unused' }),
  tasks: { ...warmStartTasks, completion },

  start,
  pace: paceStaticTopics,
  snapshot,
  localStep,
  globalStep,
  async settle(state, context) {
    const scorer = { ...snapshot(state), options: context.options };
    state.meta.strength = await tuneStrength(state.meta.strength, scorer, context);
  },
  isDone: (state, scores) => hasLevelledOff(scores, state.meta.steps),
  grow: growStaticTopics,
  carryOn,

  score,
  heldOutScore: complete,
  measure: (words, rows, options) =>
    measureTopics(complete(words, rows, options), leadingWords(words.tensors.wordCounts.data, options.topics), rows),
  summarise: (sums, { lexicon }) => summariseTopics(sums, lexicon.terms.length),
  describe({ state, options: { topics, inference } }) {
    const variances = centredCovariance(state).filter((_, i) => i % (topics + 1) === 0);
    return { topics, inference, meanSpread: sum(variances) / topics, priorStrength: state.meta.strength };
  },
  topics: ({ state }) => viewWords(state),
  tables: { correlations: correlationsTable },
};
