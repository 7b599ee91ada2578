// The options of `gpc`.
import { z } from 'zod';
import { COVARIANCE_FAMILIES } from '../../kernels/dense/flags.js';
import { classifierOptions } from '../classify/options.js';
import { OFFERED_LIKELIHOODS } from './likelihoods/index.js';

export const gpOptions = z.strictObject({
  likelihood: z
    .enum(['auto', ...OFFERED_LIKELIHOODS])
    .default('auto')
    .describe('how labels follow from the latent functions; auto is logit for two classes and one-vs-each for more'),
  inducing: z.int().min(1).max(4096).optional().describe("inducing points (default: 64 to 256, by the data's size)"),
  kernel: z.enum(COVARIANCE_FAMILIES).default('squared-exponential').describe('covariance function'),
  ard: z.boolean().default(false).describe('learn a length scale for each feature, not one for all'),
  rivals: z
    .int()
    .min(1)
    .default(10)
    .describe('one-vs-each and stochastic-ep: the most other classes that a row is set against in a step'),
  dimensions: z.int().min(1).max(2048).default(128).describe('size of the space that TF-IDF features are reduced to'),
  ...classifierOptions,
});

export type GpOptions = z.infer<typeof gpOptions>;
