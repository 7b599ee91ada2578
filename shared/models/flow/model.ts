// `flow`: a mixture of coupling flows over a table's rows or a topic model's shares (Giaquinto 2021, chapters 4 to 6).
import type { JsonObject } from '../../memory/tensors.js';
import { unnest } from '../classify/nesting.js';
import { growTopics } from '../classify/topic-shares.js';
import type { StreamingModel, Trained } from '../model.js';
import { examplesOf, TOPICS, WILD } from './inputs.js';
import { globalStep, pace, plannedPasses, settle } from './learn.js';
import { densitiesOf, type PointSums, sumPoints } from './mixture.js';
import { type FlowOptions, flowNeeds, flowOptions, suitedOptions } from './options.js';
import { completePoints, explainRows } from './repair.js';
import { heldOutScore, measure, samplesTable, score, summarise } from './score.js';
import { start } from './start.js';
import { type Flow, type FlowState, snapshot } from './state.js';

/** From this share of rows on, a user is told that they were left out. */
const NOTABLE_SHARE = 0.01;
/** Fewer held-out rows cannot tell the most novel 1% from the rest. */
const ENOUGH_HELD_OUT = 100;
/** Nats a row that the couplings may lose on held-out rows by chance. */
const OVERFITTED = 0.5;

function describe({ state: { meta, tensors } }: Trained<FlowOptions, FlowState>): JsonObject {
  return {
    features: meta.inputs.topics ? 'topics' : 'table',
    featureCount: meta.width,
    shares: [...tensors.shares.data.subarray(0, meta.active)],
    weights: tensors.weights.data.length,
    noveltyRows: tensors.quantiles.data.length,
  };
}

function warnings({ state: { meta, tensors } }: Trained<FlowOptions, FlowState>): string[] {
  const { notes, rows, leftOut, heldOutGain, isHeldOut } = meta.learning;
  const heldOut = isHeldOut ? tensors.quantiles.data.length : 0;
  return [
    ...notes,
    leftOut > NOTABLE_SHARE * rows &&
      `${Math.round((100 * leftOut) / rows)}% of the rows were not learned from, for a weight of 0, a missing value or one over ${WILD} standard deviations out. Fill those in, take logarithms, or use --exclude-columns.`,
    heldOut < ENOUGH_HELD_OUT &&
      `Novelty is measured against ${heldOut > 0 ? `only ${heldOut} held-out rows, so it is rough` : 'training rows, so new rows will seem too novel'}. Raise --held-out-share.`,
    heldOutGain < -OVERFITTED &&
      `On held-out rows the flow is ${(-heldOutGain).toFixed(1)} nats worse than the Gaussian mixture that it began as. Try fewer --passes, or --couplings 0.`,
  ].filter((warning) => warning !== false);
}

export const flow: StreamingModel<FlowOptions, FlowState, Flow, PointSums> = {
  kind: 'flow',
  summary: "density of a table's rows or of topic shares: novelty, samples, embeddings and super-resolution",
  options: flowOptions,
  suitedOptions,
  needs: flowNeeds,
  baseLocation: (options) => options.base ?? options.topicModel,

  start: async (context, base) => start(context, base),
  pace,
  snapshot,
  localStep: (seen, rows, _options, arena) => sumPoints(seen, examplesOf(seen, rows, seen.meta.step), arena),
  globalStep,
  settle,
  // The rate is planned to the end.
  isDone: (state, scores, { corpus }) => !corpus.endless && scores.length >= plannedPasses(state, corpus),
  grow({ meta, tensors }, { terms }) {
    if (!meta.inputs.topics || terms.length === 0) return;
    growTopics(unnest(TOPICS, tensors), terms);
    meta.learning.revision++;
  },

  score,
  heldOutScore,
  measure,
  summarise,
  unusual: {
    name: 'Nats below typical',
    lead: "How far each row's log density is below that of the median held-out row, and the columns whose change would raise it most. The expected values are given the rest of the row.",
    rate(seen, rows) {
      const quantiles = seen.tensors.quantiles.data;
      return densitiesOf(seen, completePoints(seen, rows).points).logs.map(
        (log) => quantiles[quantiles.length >> 1] - log,
      );
    },
    explain: (seen, rows, _options, lexicon) => explainRows(seen, rows, lexicon),
  },
  describe,
  warnings,
  tables: { samples: samplesTable },
};
