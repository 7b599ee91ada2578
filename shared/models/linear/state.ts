// What the three linear classifiers share: their state, and how it starts from rows.
import { z } from 'zod';
import type { Needs, Rows } from '../../corpus/rows.js';
import type { StateDict, Tensor } from '../../memory/tensors.js';
import { checkClassWeights, countClasses, weighClasses, weighRows } from '../classify/classes.js';
import { fitEncoder } from '../classify/features.js';
import { atRevision, nest, unnest } from '../classify/nesting.js';
import { classifierNeeds, classifierOptions } from '../classify/options.js';
import type { Context, Trained } from '../model.js';
import { checkVersion } from '../version.js';
import { type Design, pickRows } from './design.js';
import {
  defaultScale,
  encodeAll,
  type Features,
  type FeaturesMeta,
  featuresOf,
  keepFeatures,
  nestFeatures,
  scoreFeatures,
  selectColumns,
  shareFeatures,
  type WordValues,
} from './features.js';
import { DEFAULT_FEATURES, linearOptions, takesEveryWord } from './options.js';
import { asBinary, choosePositive, nameClasses } from './outcome.js';
import type { Batches, Moments, Posterior, PosteriorMeta } from './posterior.js';
import type { Examples } from './rules.js';
import { type Learning, type Schedule, startLearning } from './schedule.js';

/** Of the stored state. */
export const VERSION = 1;
const INTERCEPT_SCALE = 10;
/** In a hierarchy, rows whose group a stream has not admitted yet count as one group. */
export const UNLISTED_SLOT = 1;
export const FIRST_GROUP_SLOT = 2;

export function binaryOptions(words: WordValues) {
  return {
    positive: z
      .string()
      .min(1)
      .optional()
      .describe(
        'the class that a positive coefficient favours, set against all others (default: yes, true or 1, else the rarer)',
      ),
    ...linearOptions(words),
    ...classifierOptions,
  };
}

export type BinaryOptions = z.infer<z.ZodObject<ReturnType<typeof binaryOptions>>>;

type Meta = {
  version: number;
  /** As the user names it. */
  method: string;
  features: FeaturesMeta;
  /** An index into the lexicon's labels. */
  positive: number;
  /** Whether a text with no known word gets the classes' shares. Else it gets the intercept, as in the first models. */
  hasBaseRates?: boolean;
};

type Classes = { classCounts: Tensor<Float64Array>; classWeights: Tensor<Float64Array> };

/** Beside these stand the features' tensors, and in n × n form those nested as `dual`. */
export type LinearState = Learning & StateDict<Meta, Classes>;

export type LinearSnapshot = StateDict<Meta & Pick<PosteriorMeta, 'rule' | 'prior'>, Moments & Classes>;

export interface Problem {
  features: Features;
  examples: Examples;
  scales: Float64Array;
  positive: number;
  classes: Classes;
}

/** `rows` have binary labels. */
export function examplesOf(design: Design, rows: Rows, classWeights: Float64Array): Examples {
  return { design, labels: rows.labels.map((label) => Math.max(0, label)), weights: weighRows(rows, classWeights) };
}

export function pickExamples({ design, labels, weights }: Examples, picked: number[]): Examples {
  return {
    design: pickRows(design, picked),
    labels: Int32Array.from(picked, (i) => labels[i]),
    weights: Float64Array.from(picked, (i) => weights[i]),
  };
}

/** The rows of each group's slot. Those of no known group go to `fallback`. */
export function rowsBySlot(
  { count, authorOffsets, authors }: Rows,
  slots: number,
  fallback: number,
): Map<number, number[]> {
  const bySlot = new Map<number, number[]>();
  for (let i = 0; i < count; i++) {
    const own = authorOffsets[i + 1] > authorOffsets[i] ? FIRST_GROUP_SLOT + authors[authorOffsets[i]] : slots;
    const slot = own < slots ? own : fallback;
    if (!bySlot.get(slot)?.push(i)) bySlot.set(slot, [i]);
  }
  return bySlot;
}

export function batchesOf(examples: Examples, rows: Rows, slots: number): Batches {
  if (slots === 1) return new Map([[0, examples]]);
  return new Map(
    [...rowsBySlot(rows, slots, UNLISTED_SLOT)].map(([slot, picked]) => [slot, pickExamples(examples, picked)]),
  );
}

/** The sample as a problem in the features that `room` allows, given how many there are. */
export function poseProblem(
  context: Context<BinaryOptions>,
  base: Trained | undefined,
  room: (features: number) => number,
): Problem {
  const { options, corpus, lexicon } = context;
  const positive = choosePositive(options.positive, lexicon.labels, corpus);
  const names = nameClasses(options.positive, lexicon.labels, positive);
  checkClassWeights(options.classWeights, names, corpus);
  const rows = asBinary(corpus.sample, positive, options.positive);
  const counts = countClasses(rows, new Float64Array(2));
  const classWeights = weighClasses(options.classWeights, names, counts);

  const encoder = fitEncoder(corpus, lexicon, base);
  const { design: all, labels, weights } = examplesOf(encodeAll(encoder, options.words, rows), rows, classWeights);
  const [no, yes] = counts.map((count, c) => count * classWeights[c]);
  const residuals = Float64Array.from(labels, (label) => label - yes / (yes + no || 1));
  const scores = scoreFeatures(all, residuals, weights);
  const features = keepFeatures(
    encoder,
    { words: options.words, intercept: true },
    scores,
    options.maxFeatures ?? room(all.width),
    corpus.endless && encoder.meta.source === 'words',
  );
  const scales = new Float64Array(features.meta.width).fill(options.priorScale ?? defaultScale(features.meta));
  scales[0] = INTERCEPT_SCALE;
  const classes = { classCounts: { shape: [2], data: counts }, classWeights: { shape: [2], data: classWeights } };
  return { features, examples: { design: selectColumns(features, all), labels, weights }, scales, positive, classes };
}

/** Whether the features are words, too many for a full covariance, and all to be kept under a diagonal one. */
export function isWide({ options, lexicon }: Context<BinaryOptions>, schedule: Schedule['kind']): boolean {
  const isText = lexicon.fields.length === 0;
  return isText && lexicon.terms.length > DEFAULT_FEATURES && schedule === 'in-memory' && takesEveryWord(options);
}

export function everyWordNeeds(options: BinaryOptions): Needs {
  return { ...classifierNeeds(options), ...(takesEveryWord(options) && { words: 'all' }) };
}

export function stateOf(
  { features, positive, classes }: Problem,
  posterior: Posterior,
  method: string,
  schedule: Schedule['kind'],
  { corpus }: Context<BinaryOptions>,
): LinearState {
  const { meta, tensors } = startLearning(posterior, schedule, corpus);
  // A group's own intercept says more than the shares of all groups.
  const hasBaseRates = features.meta.encoder.source !== 'table' && meta.prior !== 'hierarchical';
  return {
    meta: {
      ...meta,
      version: VERSION,
      method,
      features: features.meta,
      positive,
      ...(hasBaseRates && { hasBaseRates }),
    },
    tensors: { ...tensors, ...classes, ...nestFeatures(features) },
  };
}

export function snapshotOf(state: LinearState): LinearSnapshot {
  const { version, method, features, positive, rule, prior, updates, hasBaseRates } = state.meta;
  checkVersion(version, VERSION);
  const { means, covariances, classCounts, classWeights } = state.tensors;
  return {
    meta: { version, method, features, positive, rule, prior, ...(hasBaseRates && { hasBaseRates }) },
    tensors: {
      ...(atRevision(updates, { means, covariances }) as Moments),
      ...shareFeatures(featuresOf(state)),
      ...nest('dual', unnest('dual', state.tensors)),
      classCounts,
      classWeights,
    },
  };
}
