// `probit`: in p × p form from sums, or in n × n form where there are more features than rows.
import { z } from 'zod';
import { InputError } from '../../errors.js';
import { nest } from '../classify/nesting.js';
import type { Context, CorpusSize, Trained } from '../model.js';
import { type LinearModel, linearClassifier } from './classifier.js';
import { fitDiagonal } from './diagonal.js';
import { dualCoefficients, fitDual } from './dual-probit.js';
import { DEFAULT_FEATURES, holdsRows, streamingSchedule } from './options.js';
import { converge, startPosterior } from './posterior.js';
import type { Schedule } from './schedule.js';
import {
  binaryOptions,
  everyWordNeeds,
  isWide,
  type LinearState,
  type Problem,
  pickExamples,
  poseProblem,
  stateOf,
} from './state.js';

/** Setting up costs n³, and scoring n² a row. */
const MAX_DUAL_ROWS = 2000;

const options = z.strictObject({
  method: z
    .enum(['auto', 'partial', 'mean-field', 'quadrature'])
    .default('auto')
    .describe(
      `auto is partial (partially factorised) for up to ${MAX_DUAL_ROWS} rows with more features than rows, else quadrature on all words, else mean-field`,
    ),
  ...binaryOptions('tf-idf'),
});

type Options = z.infer<typeof options>;

function isInMemory(given: Options, size?: CorpusSize): boolean {
  if (given.method !== 'partial') return holdsRows(given, size);
  if (given.fit === 'passes' || given.fit === 'stochastic')
    throw new InputError(
      `--method partial needs all rows at once, so it cannot take --fit ${given.fit}. Use --method mean-field.`,
    );
  if (!size || size.rows <= MAX_DUAL_ROWS) return true;
  throw new InputError(
    `--method partial takes up to ${MAX_DUAL_ROWS} rows, and the input has ${size.rows}. ` +
      'Use --method mean-field, or sparse-logistic to weigh a whole vocabulary.',
  );
}

function fitRowByRow(problem: Problem, context: Context<Options>): LinearState {
  const { weights } = problem.examples;
  const examples = pickExamples(
    problem.examples,
    [...weights.keys()].filter((i) => weights[i] > 0),
  );
  const isWeighted = examples.weights.some((weight) => weight !== 1);
  if (isWeighted && context.options.method === 'partial')
    throw new InputError(
      '--method partial cannot weigh rows or classes. Leave the weights out, or use --method mean-field.',
    );
  const method = isWeighted || context.options.method === 'mean-field' ? 'mean-field' : 'partial';
  const { dual, bound } = fitDual(method, examples, problem.scales);
  const posterior = startPosterior('mean-field', 'gaussian', problem.scales, 1, false);
  const { mean, covariance } = dualCoefficients(dual, examples.design);
  posterior.tensors.means.data.set(mean);
  posterior.tensors.covariances.data.set(covariance);
  posterior.meta.bound = bound;
  const state = stateOf(problem, posterior, method, 'in-memory', context);
  Object.assign(state.tensors, nest('dual', dual));
  return state;
}

function begin(context: Context<Options>, base: Trained | undefined, schedule: Schedule['kind']): LinearState {
  const { method } = context.options;
  const { rows } = context.corpus;
  const isDual = (features: number): boolean =>
    method === 'partial' ||
    (method !== 'quadrature' && schedule === 'in-memory' && rows <= MAX_DUAL_ROWS && features > rows);
  const keepsAll = isWide(context, schedule);
  const problem = poseProblem(context, base, (features) =>
    isDual(features) || keepsAll ? features : DEFAULT_FEATURES,
  );
  if (isDual(problem.scales.length - 1)) return fitRowByRow(problem, context);
  if (keepsAll) {
    const name = method === 'mean-field' ? method : 'quadrature';
    const diagonal = fitDiagonal(name === 'mean-field' ? name : 'probit-quadrature', problem, context);
    return stateOf(problem, diagonal, name, schedule, context);
  }
  const posterior = startPosterior(
    method === 'quadrature' ? 'probit-quadrature' : 'mean-field',
    'gaussian',
    problem.scales,
  );
  converge(posterior, new Map([[0, problem.examples]]));
  return stateOf(problem, posterior, method === 'auto' ? 'mean-field' : method, schedule, context);
}

export const probit: LinearModel<Options> = {
  ...linearClassifier,
  kind: 'probit',
  summary: 'probit regression: honest probabilities from few labelled documents and a large vocabulary',
  options,
  needs: everyWordNeeds,
  isInMemory,
  fit: async (context, base) => begin(context, base, 'in-memory'),
  start: async (context, base) => begin(context, base, streamingSchedule(context.options, context.corpus)),
};
