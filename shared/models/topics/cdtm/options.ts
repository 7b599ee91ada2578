// The options of `cdtm`.
import { z } from 'zod';
import { topicOptions } from '../options.js';

export const driftOptions = z.strictObject({
  ...topicOptions,
  knots: z
    .int()
    .min(3)
    .max(512)
    .optional()
    .describe('most times at which topics are stored (default: 32, or fewer for a very large model)'),
  drift: z
    .number()
    .min(0)
    .max(25)
    .optional()
    .describe(
      "variance of a word's log rate about its topic's average; 0 is static (default: chosen on held-out text)",
    ),
  driftLength: z
    .number()
    .min(0.001)
    .max(100)
    .optional()
    .describe('how long a change lasts, as a share of the timeline (default: chosen on held-out text)'),
});

export type Options = z.infer<typeof driftOptions>;
