// The options that every classifier has.
import { z } from 'zod';
import type { Needs } from '../../corpus/rows.js';

/** The options that every classifier has. */
export const classifierOptions = {
  classWeights: z
    .string()
    .min(1)
    .optional()
    .describe('"balanced", or weights by label such as "spam=5,ham=1"; probabilities shift to match (default: all 1)'),
  topicModel: z
    .string()
    .min(1)
    .optional()
    .describe("location of a topic model whose shares are to be a text's features (default: its words, as TF-IDF)"),
};

export function classifierNeeds({ topicModel }: { topicModel?: string }): Needs {
  return { content: topicModel ? 'text' : 'either', time: 'unused', author: 'unused', label: 'required' };
}
