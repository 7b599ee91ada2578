// The options of `gpc`.
import { z } from 'zod';
import { COVARIANCE_FAMILIES } from '../../kernels/dense/flags.js';
import { classifierOptions } from '../classify/options.js';
import { OFFERED_LIKELIHOODS } from './likelihoods/index.js';

const [MAX_LAYERS, MAX_LAYER_WIDTH] = [6, 1024];
const NETWORK_FORM = `give up to ${MAX_LAYERS} layer widths from 1 to ${MAX_LAYER_WIDTH}, such as 64,32`;

export function layerWidths(network: string | number): number[] {
  return String(network).split(',').map(Number);
}

function isNetwork(text: string): boolean {
  const widths = layerWidths(text);
  return (
    /^[\d, ]+$/.test(text) &&
    widths.length <= MAX_LAYERS &&
    widths.every((width) => width >= 1 && width <= MAX_LAYER_WIDTH)
  );
}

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
  network: z
    .union([z.int().min(1).max(MAX_LAYER_WIDTH), z.string().refine(isNetwork, NETWORK_FORM)], NETWORK_FORM)
    .optional()
    .describe('widths of the layers of a network under the kernel, such as 64,32 (default: none)'),
  tune: z
    .boolean()
    .optional()
    .describe('choose ranks, length scales, the kernel, a network and the inducing points on held-out rows'),
  ...classifierOptions,
});

export type GpOptions = z.infer<typeof gpOptions>;
