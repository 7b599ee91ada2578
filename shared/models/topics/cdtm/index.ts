// The continuous-time dynamic topic model (Wang, Blei & Heckerman 2008), as LDA's topics times a drift in each
// word's rate. The log drift reverts to zero, so with no variance the model is LDA.
import type { Rows } from '../../../corpus/rows.js';
import type { StreamingModel } from '../../model.js';
import type { Statistics } from '../../statistics.js';
import { hasLevelledOff } from '../schedule.js';
import { growStaticTopics } from '../static-topics.js';
import { strayWarnings } from '../stray-dates.js';
import { warmStartTasks } from '../warm-start.js';
import { growChains } from './chains.js';
import { completeDocuments } from './infer.js';
import { carryOn, globalStep, pace, settle, start } from './lifecycle.js';
import { localStep } from './local-step.js';
import { addKnotCounts } from './merge.js';
import { driftOptions, type Options } from './options.js';
import { measure, score, summarise } from './results.js';
import { snapshotOf } from './snapshot.js';
import type { Snapshot, State, Sums } from './state.js';
import { sweepWords } from './sweep.js';
import { describe, sharesTable, topicsAt } from './views.js';

function completion({ snapshot, rows, strength }: { snapshot: Snapshot; rows: Rows; strength: number }): number {
  return completeDocuments({ ...snapshot, meta: { ...snapshot.meta, strength } }, rows).total.logProbability;
}

export const cdtm: StreamingModel<Options, State, Snapshot, Sums & Statistics> = {
  kind: 'cdtm',
  summary: 'topics whose words drift in continuous time',
  options: driftOptions,
  needs: () => ({ content: 'text', time: 'required', author: 'unused', label: 'unused' }),
  tasks: { ...warmStartTasks, addKnotCounts, sweepWords, completion },

  start,
  pace,
  snapshot: snapshotOf,
  localStep,
  globalStep,
  settle,
  isDone: (state, scores) => hasLevelledOff(scores, state.meta.steps),
  grow(state, reused, context) {
    growStaticTopics(state, reused, context);
    growChains(state, reused.terms);
  },
  carryOn,

  score,
  heldOutScore: (snapshot, rows) => completeDocuments(snapshot, rows).total,
  measure,
  summarise,
  describe,
  warnings: ({ state }) => strayWarnings(state.meta),
  topics: topicsAt,
  tables: { shares: sharesTable },
};
