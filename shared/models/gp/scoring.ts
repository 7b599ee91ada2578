// What the classifiers built on `gpc` share with it: scoring, and the kernel's options.
import type { Rows } from '../../corpus/rows.js';
import type { Tensor } from '../../memory/tensors.js';
import { labelRow, type Measures, measureLabels, scoreLabels, summariseLabels } from '../classify/figures.js';
import type { Context, Scorer } from '../model.js';
import { type GpOptions, gpOptions } from './options.js';
import type { GpSnapshot } from './state.js';

type Counted = GpSnapshot & { tensors: { classCounts: Tensor<Float64Array> } };

/** A classifier's `score` and `evaluate`, from its probabilities[rows, classes]. */
export function scoringBy<Snapshot extends GpSnapshot>(
  classify: (snapshot: Snapshot, rows: Rows) => Float64Array,
): Pick<Scorer<unknown, Counted, Snapshot>, 'score' | 'heldOutScore' | 'measure' | 'summarise'> {
  return {
    score(snapshot, rows, _options, lexicon) {
      const [probabilities, labels] = [classify(snapshot, rows), lexicon.labels.slice(0, snapshot.meta.classes)];
      return Array.from({ length: rows.count }, (_, i) => labelRow(probabilities, i, labels));
    },
    heldOutScore: (snapshot, rows) => scoreLabels(classify(snapshot, rows), snapshot.meta.classes, rows),
    measure: (snapshot, rows) => measureLabels(classify(snapshot, rows), snapshot.meta.classes, rows),
    summarise: (sums, { state, lexicon }) =>
      summariseLabels(sums as Measures, lexicon.labels, state.tensors.classCounts.data),
  };
}

/** The options of `gpc` that describe features and the kernel. */
export const kernelOptions = gpOptions.pick({
  inducing: true,
  kernel: true,
  ard: true,
  dimensions: true,
  topicModel: true,
}).shape;

const GPC_DEFAULTS = gpOptions.parse({});

export function asGpcOptions(options: object, likelihood: GpOptions['likelihood'] = 'auto'): GpOptions {
  return { ...GPC_DEFAULTS, ...options, likelihood };
}

/** The context in which `gpc`'s own functions do part of another model's work. */
export function asGpc(context: Context<object>, likelihood?: GpOptions['likelihood']): Context<GpOptions> {
  return { ...context, options: asGpcOptions(context.options, likelihood) };
}
