// The options, state and snapshot of `gp-regression`, and its rows as the sparse GP engine takes them.
import { z } from 'zod';
import { type Lexicon, type Rows, TARGET_FIELDS } from '../../corpus/rows.js';
import type { Arena } from '../../memory/arena.js';
import type { StateDict } from '../../memory/tensors.js';
import { type Encoder, type EncoderMeta, encode } from '../classify/features.js';
import { unnest } from '../classify/nesting.js';
import type { TrainingLikelihood } from '../gp/likelihoods/likelihood.js';
import { type Sums, sumRows } from '../gp/local-step.js';
import { gpOptions } from '../gp/options.js';
import type { PosteriorMeta, PosteriorTensors, ViewMeta, ViewTensors } from '../gp/posterior.js';
import type { Plan } from '../gp/schedule.js';
import type { Statistic } from '../statistics.js';
import { families, type Scale, type Target, type Targets } from './families.js';

export const VERSION = 1;
export const FEATURES = 'features';

export const regressionOptions = z.strictObject({
  likelihood: z
    .enum(['gaussian', 'poisson'])
    .default('gaussian')
    .describe('the label is a measurement with noise, or a count (see --exposure-column)'),
  ...gpOptions.pick({ inducing: true, kernel: true }).shape,
  ard: z.boolean().default(true).describe('learn a length scale for each feature, not one for all'),
});

export type RegressionOptions = z.infer<typeof regressionOptions>;

type RegressionMeta = {
  version: number;
  likelihood: RegressionOptions['likelihood'];
  scale: Scale;
  encoder: EncoderMeta;
  /** Rises when the features' tensors change. */
  encoderRevision: number;
  corpusRows: number;
  /** Whether the next steps will move the basis. */
  learning: boolean;
};

/** The encoder's tensors stand beside the engine's, nested as `features`. */
export type RegressionSnapshot = StateDict<ViewMeta & RegressionMeta, ViewTensors>;

export type RegressionState = StateDict<
  PosteriorMeta &
    RegressionMeta & {
      plan: Plan;
      radius: number;
      learnedRows: number;
      /** Every distinct row is an inducing point. No other places would be better, so they stay. */
      isExact: boolean;
      /** Rows whose targets were too far out to learn from, in the first pass. */
      wildRows: number;
    },
  PosteriorTensors
>;

export type RegressionSums = Sums & { wildRows: Statistic<Float64Array> };

export function encoderOf({ meta, tensors }: RegressionSnapshot): Encoder {
  return { meta: meta.encoder, tensors: unnest(FEATURES, tensors) };
}

export function featureLexicon(lexicon: Lexicon): Lexicon {
  return { ...lexicon, fields: lexicon.fields.slice(TARGET_FIELDS.length) };
}

/** The rows without their targets. */
export function featureRows(rows: Rows): Rows {
  const width = rows.width - TARGET_FIELDS.length;
  const features = new Float64Array(rows.count * width);
  for (let i = 0, to = 0; i < rows.count; i++) {
    for (let from = i * rows.width + TARGET_FIELDS.length; from < (i + 1) * rows.width; )
      features[to++] = rows.features[from++];
  }
  return { ...rows, width, features };
}

export function targetOf({ features, width }: Rows, i: number): Target {
  return { y: features[i * width], exposure: features[i * width + 1] };
}

export function targetsOf(rows: Rows): Targets {
  const column = (key: keyof Target): Float64Array => Float64Array.from(rows.weights, (_, i) => targetOf(rows, i)[key]);
  return { values: column('y'), exposures: column('exposure'), weights: rows.weights };
}

/** [rows, D] */
export function inputsOf(encoder: Encoder, rows: Rows): Float64Array {
  return encode(encoder, featureRows(rows)) as Float64Array;
}

/** The engine's label of a row is its index in `rows`, or −1 for one that is not learned from. */
function likelihoodOn({ likelihood, scale }: RegressionMeta, rows: Rows): TrainingLikelihood {
  const family = families[likelihood];
  const { precision } = family;
  return {
    expect({ count, labels, mu, s, learned: [learned] }, terms) {
      for (let i = 0; i < count; i++) {
        if (labels[i] < 0) continue;
        const own = family.expect(targetOf(rows, labels[i]), { mu: mu[i], s: s[i], learned }, scale);
        [terms.e[i], terms.g[i], terms.gamma[i], terms.targets[i]] = [own.e, own.g, own.gamma, own.learned];
      }
    },
    sites:
      precision &&
      (({ count }, { g, gamma }) => {
        for (let i = 0; i < count; i++) gamma[i] = precision(g[i], gamma[i]);
      }),
  };
}

/** What the global step needs to know of the likelihood. */
export function learnedBy({ likelihood }: RegressionMeta): Pick<TrainingLikelihood, 'learned'> {
  return { learned: [families[likelihood].learned] };
}

export function sumTargets(snapshot: RegressionSnapshot, rows: Rows, arena: Arena): RegressionSums {
  const { meta } = snapshot;
  const wildRows = arena.zeros(Float64Array, 1);
  const weights = new Float64Array(rows.weights);
  for (let i = 0; i < rows.count; i++) {
    if (weights[i] === 0 || !families[meta.likelihood].isWild(targetOf(rows, i), meta.scale)) continue;
    weights[i] = 0;
    if (!rows.isReplayed) wildRows[0]++;
  }
  const labels = Int32Array.from(weights, (weight, i) => (weight > 0 ? i : -1));
  const examples = { inputs: inputsOf(encoderOf(snapshot), rows), labels, weights, hashes: rows.hashes };
  const settings = { rivals: Infinity, corpusRows: meta.corpusRows, learning: meta.learning };
  return { ...sumRows(snapshot, likelihoodOn(meta, rows), examples, settings, arena), wildRows: { data: wildRows } };
}
