// The options of `dapper`.
import { z } from 'zod';
import { staticTopicOptions } from '../options.js';
import { UNIT_NAMES } from './timeline.js';

export const dapperOptions = staticTopicOptions.extend({
  personas: z.int().min(1).max(1000).optional().describe('number of personas (default: 4 to 15, by the authors)'),
  slice: z.enum(UNIT_NAMES).optional().describe('length of a time slice (default: by the dates and the data size)'),
  drift: z.number().min(1e-6).max(10).default(0.05).describe("q: variance of a persona's change in one slice"),
  spread: z
    .number()
    .min(0.05)
    .max(16)
    .optional()
    .describe('σ²: variance of documents around their persona (default: learned)'),
  separation: z.number().min(0).max(20).default(0).describe('weight of the penalty that keeps personas apart (RVI)'),
  iterations: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe('CVI iterations for each document (default: 5; mean field: 10)'),
  wordStep: z
    .enum(['collapsed', 'mean', 'geometric'])
    .default('collapsed')
    .describe('how words are assigned to topics; mean and geometric are mean field, and predict worse'),
});

export type DapperOptions = z.infer<typeof dapperOptions>;

/** Mean field needs more, since its iterations also assign the words. */
export function iterationsOf({ iterations, wordStep }: DapperOptions): number {
  return iterations ?? (wordStep === 'collapsed' ? 5 : 10);
}
