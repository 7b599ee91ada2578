// What the classifiers that hold all their rows in memory have in common.
import type { Rows } from '../../corpus/rows.js';
import { InputError } from '../../errors.js';
import { Arena } from '../../memory/arena.js';
import type { Floats } from '../../memory/tensors.js';
import { listLabels } from '../classify/classes.js';
import type { TableScaling } from '../classify/table.js';
import type { Context, CorpusSize, Trained } from '../model.js';
import { advance } from './global-step.js';
import type { Likelihood } from './likelihoods/likelihood.js';
import { type Examples, sumRows } from './local-step.js';
import { climb } from './optimiser.js';
import { type Posterior, viewOf } from './posterior.js';
import { plannedPasses, stepSizes } from './schedule.js';
import { encoderOf, type GpSnapshot } from './state.js';

const STEPS = 150;

/** For `isInMemory`. */
export function withinRows(most: number, method: string, cure: string, size?: CorpusSize): true {
  if (!size || size.rows <= most) return true;
  throw new InputError(`${method} takes at most ${most} rows, and the input has ${size.rows}. ${cure}`);
}

export function requireBase<Options, State>(kind: string, base: Trained | undefined): Trained<Options, State> {
  if (base?.kind === kind) return base as Trained<Options, State>;
  throw new InputError(
    `--base must name the checkpoint of a ${kind} model, but that one holds ${base?.kind}. Make one with \`train ${kind}\`.`,
  );
}

/** Training reads an absent column as missing values, which a base model that never met any would take for means. */
export function checkColumns(base: GpSnapshot, { count, width, features }: Rows, { lexicon }: Context<unknown>): void {
  const { meta, tensors } = encoderOf(base);
  if (meta.source !== 'table') return;
  const absent = lexicon.fields.filter((_, d) => {
    for (let i = 0; i < count; i++) if (!Number.isNaN(features[i * width + d])) return false;
    return (tensors as TableScaling).missingSlots.data[d] < 0;
  });
  if (absent.length === 0) return;
  const names = listLabels(absent.map(({ name }) => name));
  throw new InputError(`No row has a value in column ${names}, which the model at --base was trained with. Add it.`);
}

export interface WholeFit {
  examples: Examples;
  /** Asked before each step. */
  likelihood(): Likelihood;
  /** How θ is learned. Without it the basis stays as it is. */
  basis?: { ard: boolean; radius: number };
}

/** Full-batch steps, on the schedule of a small table. */
export async function fitWhole(posterior: Posterior, fit: WholeFit, context: Context<unknown>): Promise<void> {
  const rows = fit.examples.labels.length;
  const corpus = { ...context.corpus, rows, passes: STEPS };
  for (let step = 0; step < plannedPasses(corpus); step++) {
    const { rho, rate } = stepSizes(corpus, { step, learnedRows: step * rows }, { rows, staleness: 0, signed: false });
    const [view, likelihood] = [viewOf(posterior), fit.likelihood()];
    const settings = { rivals: Infinity, corpusRows: rows, learning: fit.basis !== undefined && rate > 0 };
    const sums = sumRows(view, likelihood, fit.examples, settings, new Arena());
    const move = (theta: Floats, gradient?: Float64Array): boolean => {
      if (gradient && fit.basis) climb(posterior, theta, gradient, { ...fit.basis, rate });
      return gradient !== undefined;
    };
    await advance(posterior, likelihood, { sums, seen: view.meta, scale: 1, rho, move }, context.threads);
  }
}
