// `logistic`: a Gaussian posterior on the coefficients, for all rows or for each group.
import { z } from 'zod';
import { InputError } from '../../errors.js';
import type { Context, Trained } from '../model.js';
import { type LinearModel, linearClassifier } from './classifier.js';
import { groupsTable } from './coefficients.js';
import { fitDiagonal } from './diagonal.js';
import { featuresOf } from './features.js';
import { DEFAULT_FEATURES, holdsRows, streamingSchedule } from './options.js';
import { converge, regroup, startPosterior } from './posterior.js';
import type { Schedule } from './schedule.js';
import {
  batchesOf,
  binaryOptions,
  everyWordNeeds,
  FIRST_GROUP_SLOT,
  isWide,
  type LinearState,
  poseProblem,
  stateOf,
} from './state.js';

/** Groups × coefficients²: 80 MB of covariances. */
const MAX_GROUP_ENTRIES = 1e7;
/** The groups' spread has p² entries to learn, so a hierarchy keeps fewer features unless told otherwise. */
const DEFAULT_GROUP_FEATURES = 50;

const options = z.strictObject({
  method: z
    .enum(['quadrature', 'polya-gamma', 'laplace', 'delta'])
    .default('quadrature')
    .describe("how the posterior is approximated; polya-gamma's intervals are about a fifth too narrow"),
  hierarchical: z
    .boolean()
    .default(false)
    .describe('give each group (--group-column) its own coefficients, drawn towards those of all groups'),
  ...binaryOptions('tf-idf'),
});

type Options = z.infer<typeof options>;

function mostSlots(width: number): number {
  return FIRST_GROUP_SLOT + Math.floor(MAX_GROUP_ENTRIES / width ** 2);
}

function countSlots(groups: number, width: number): number {
  if (FIRST_GROUP_SLOT + groups <= mostSlots(width)) return FIRST_GROUP_SLOT + groups;
  const most = Math.floor(Math.sqrt(MAX_GROUP_ENTRIES / groups)) - 1;
  throw new InputError(
    `${groups} groups with ${width - 1} features each are too many for --hierarchical. ` +
      `Use --max-features ${most}, a --group-column with fewer values, or leave --hierarchical out.`,
  );
}

function begin(context: Context<Options>, base: Trained | undefined, schedule: Schedule['kind']): LinearState {
  const { method, hierarchical } = context.options;
  const rule = method === 'quadrature' ? 'logit-quadrature' : method;
  if (isWide(context, schedule)) {
    const whole = poseProblem(context, base, (features) => features);
    return stateOf(whole, fitDiagonal(rule, whole, context), method, schedule, context);
  }
  const problem = poseProblem(context, base, () => (hierarchical ? DEFAULT_GROUP_FEATURES : DEFAULT_FEATURES));
  const slots = hierarchical ? countSlots(context.lexicon.authors.length, problem.scales.length) : 1;
  const posterior = startPosterior(rule, hierarchical ? 'hierarchical' : 'gaussian', problem.scales, slots);
  converge(posterior, batchesOf(problem.examples, context.corpus.sample, slots));
  return stateOf(problem, posterior, method, schedule, context);
}

export const logistic: LinearModel<Options> = {
  ...linearClassifier,
  kind: 'logistic',
  summary: 'logistic regression: which features predict a label, with credible intervals',
  options,
  needs: (given) => ({ ...everyWordNeeds(given), ...(given.hierarchical && { group: 'required' }) }),
  isInMemory: holdsRows,
  fit: async (context, base) => begin(context, base, 'in-memory'),
  start: async (context, base) => begin(context, base, streamingSchedule(context.options, context.corpus)),
  grow(state, reused, context): void {
    linearClassifier.grow(state, reused, context);
    if (!context.options.hierarchical) return;
    const slots = Math.min(FIRST_GROUP_SLOT + context.lexicon.authors.length, mostSlots(state.meta.features.width));
    regroup(
      state,
      slots,
      reused.authors.map((group) => FIRST_GROUP_SLOT + group),
    );
  },
  tables: {
    ...linearClassifier.tables,
    groups: ({ state, lexicon }) => groupsTable(state, featuresOf(state), lexicon),
  },
};
