// The options of `ctm`.
import { z } from 'zod';
import { METHODS } from '../../../kernels/logits/document.js';
import { staticTopicOptions, topicCount } from '../options.js';

export const correlatedOptions = staticTopicOptions.extend({
  topics: topicCount(1000),
  inference: z
    .enum(METHODS)
    .default('cvi')
    .describe("how a document's logits are fitted; laplace is slower, and adds error bars to scores"),
  iterations: z.int().min(1).max(1000).default(10).describe("updates of each document's logits"),
  wordStep: z
    .enum(['collapsed', 'mean'])
    .default('collapsed')
    .describe('how words are assigned to topics; mean is mean field, and predicts worse'),
});

export type Options = z.infer<typeof correlatedOptions>;
