// `sparse-logistic`: on all features in memory, or from sums on the most telling ones.
import { z } from 'zod';
import type { Context, Trained } from '../model.js';
import { type LinearModel, linearClassifier } from './classifier.js';
import { DEFAULT_FEATURES, fitsInMemory, streamingSchedule } from './options.js';
import { slabsOf, startPosterior, sumBatches } from './posterior.js';
import type { Schedule } from './schedule.js';
import { fitSlabs } from './spike-slab.js';
import { binaryOptions, type LinearState, poseProblem, stateOf } from './state.js';

const MOST_EXPECTED = 50;

const options = z.strictObject({
  slab: z.enum(['laplace', 'gaussian']).default('laplace').describe('prior of a coefficient that is not zero'),
  expectedFeatures: z
    .number()
    .min(1e-3)
    .optional()
    .describe(
      `how many features matter, before seeing the data (default: the square root of their number, up to ${MOST_EXPECTED})`,
    ),
  ...binaryOptions('presence'),
});

type Options = z.infer<typeof options>;

function begin(context: Context<Options>, base: Trained | undefined, schedule: Schedule['kind']): LinearState {
  const { slab, expectedFeatures } = context.options;
  const streams = schedule !== 'in-memory';
  const problem = poseProblem(context, base, (features) => (streams ? DEFAULT_FEATURES : features));
  // Of all the features: screening must not make the survivors likelier.
  const features = problem.features.meta.encoder.width;
  const share = Math.min(0.5, (expectedFeatures ?? Math.min(MOST_EXPECTED, Math.sqrt(features))) / features);
  const posterior = startPosterior('polya-gamma', { slab, share }, problem.scales, 1, streams);
  const { bound, change } = fitSlabs(slabsOf(posterior), problem.examples);
  Object.assign(posterior.meta, { bound, change });
  if (streams)
    posterior.tensors.sums.data = sumBatches(posterior.tensors, 'polya-gamma', new Map([[0, problem.examples]]));
  return stateOf(problem, posterior, `${slab} slab`, schedule, context);
}

export const sparseLogistic: LinearModel<Options> = {
  ...linearClassifier,
  kind: 'sparse-logistic',
  summary: 'spike-and-slab logistic regression: the few words that predict a label, and how surely',
  options,
  isInMemory: (given, size) => fitsInMemory(given, size, Infinity),
  fit: async (context, base) => begin(context, base, 'in-memory'),
  start: async (context, base) => begin(context, base, streamingSchedule(context.options, context.corpus)),
};
