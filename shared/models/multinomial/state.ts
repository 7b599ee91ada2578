// The options and the state of `multinomial`: a regression, with the features and the classes beside it.
import { z } from 'zod';
import type { StateDict, Tensor } from '../../memory/tensors.js';
import type { Encoder, EncoderMeta } from '../classify/features.js';
import { unnest } from '../classify/nesting.js';
import { classifierOptions } from '../classify/options.js';
import type { Regression } from './fit.js';

export const multinomialOptions = z.strictObject({
  wordPairs: z.boolean().default(false).describe('make each pair of neighbouring words a feature too'),
  priorScale: z
    .number()
    .min(1e-3)
    .max(1e3)
    .optional()
    .describe("standard deviation of every coefficient's prior (default: chosen on held-out rows)"),
  fit: z
    .enum(['auto', 'in-memory', 'stochastic'])
    .default('auto')
    .describe('hold all rows, or update once a batch; auto goes by the size of the data'),
  ...classifierOptions,
});

export type MultinomialOptions = z.infer<typeof multinomialOptions>;

export const FEATURES = 'features';

type Meta = {
  version: number;
  encoder: EncoderMeta;
  /** Rises when the features' tensors change. */
  encoderRevision: number;
  fit: 'in-memory' | 'stochastic';
};

/** Beside these stand the encoder's tensors, nested as `features`. */
type Classes = { classCounts: Tensor<Float64Array>; classWeights: Tensor<Float64Array> };

export type MultinomialState = Regression & StateDict<Meta, Classes>;

export type MultinomialSnapshot = StateDict<Meta & { sharpness: number }, Classes & { means: Tensor<Float32Array> }>;

export function encoderOf({ meta, tensors }: MultinomialSnapshot): Encoder {
  return { meta: meta.encoder, tensors: unnest(FEATURES, tensors) };
}
