// The options that topic models share.
import { z } from 'zod';
import { InputError } from '../../errors.js';
import type { Context } from '../model.js';

/** Training replaces `auto` with a number before a model starts, so models are typed without it. */
export function topicCount(most: number): z.ZodDefault<z.ZodInt> {
  const count = z.union([z.int().min(1).max(most), z.literal('auto')], {
    error: `give a whole number from 1 to ${most}, or auto`,
  });
  const meaning = 'number of topics, or auto to choose it on held-out text and coherence';
  return count.default(20).describe(meaning) as unknown as z.ZodDefault<z.ZodInt>;
}

/** The options that every topic model has. */
export const topicOptions = {
  topics: topicCount(10_000),
  seedWords: z
    .union([z.string().min(1), z.record(z.string(), z.array(z.string()))], {
      error: 'give a file, or a list of words for each name',
    })
    .optional()
    .describe('YAML or JSON file that maps a name to a list of words; those topics come first'),
  maxTopics: z
    .int()
    .min(1)
    .max(10_000)
    .optional()
    .describe(
      'topics with the spare slots that new subjects get, on a stream or with --from (default: no spare slots)',
    ),
  retireAfter: z
    .int()
    .min(100)
    .optional()
    .describe('documents without text for a topic, after which a new subject may take its slot (default: 50000)'),
  wordPrior: z.number().min(1e-6).max(100).default(0.03).describe('η: the count that every topic grants every word'),
  tempering: z.number().min(0.5).max(1).default(0.86).describe('power on word rates while counting; 1 turns it off'),
  batchSize: z.int().min(1).optional().describe('documents to a global step (default: grows as training goes on)'),
};

export const staticTopicOptions = z.strictObject({
  ...topicOptions,
  horizonTokens: z.int().min(1000).default(50_000_000).describe('tokens that topics remember on an endless stream'),
});

export type StaticTopicOptions = z.infer<typeof staticTopicOptions>;

export function requireMemory(bytes: number, { memoryBytes }: Context<unknown>, cure: string): void {
  if (bytes <= memoryBytes) return;
  const gigabytes = (count: number): string => `${(count / 1e9).toFixed(1)} GB`;
  throw new InputError(
    `These settings need about ${gigabytes(bytes)}, and there is ${gigabytes(memoryBytes)}. ${cure}`,
  );
}
