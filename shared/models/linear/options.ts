// The options and size limits of the linear models.
import { z } from 'zod';
import { InputError } from '../../errors.js';
import type { Corpus, CorpusSize } from '../model.js';
import type { WordValues } from './features.js';
import type { Schedule } from './schedule.js';

/** A covariance of this side takes 32 MB, and about a second to invert. */
export const MAX_WIDTH = 2000;
export const DEFAULT_FEATURES = 500;
/** Up to here a fit that costs p² a row holds its rows by default. Beyond, passes on all threads are faster. */
export const IN_MEMORY_ROWS = 20_000;
/** Words, or cells of a table, that a fit in memory may hold. */
export const MAX_ENTRIES = 20_000_000;
/** Each value of a category column becomes a cell, up to this many. */
const CATEGORY_CELLS = 100;

/** The options that every model with linear coefficients has. */
export function linearOptions(words: WordValues) {
  return {
    fit: z
      .enum(['auto', 'in-memory', 'passes', 'stochastic'])
      .default('auto')
      .describe(
        'hold all rows, update once a pass (CAVI), or update once a batch (SVI); auto goes by the size of the data',
      ),
    priorScale: z
      .number()
      .min(1e-3)
      .max(1e3)
      .optional()
      .describe(
        "scale of a coefficient's prior (default: 5 for tf-idf and topic shares, else 1; on all words, by held-out rows)",
      ),
    words: z
      .enum(['presence', 'tf-idf'])
      .default(words)
      .describe("a word's value: 1 where it occurs, or TF-IDF in rows of unit length"),
    maxFeatures: z
      .int()
      .min(1)
      .max(MAX_WIDTH)
      .optional()
      .describe(
        `keep only this many features, the most telling (default: ${DEFAULT_FEATURES}, or all where the method allows)`,
      ),
  };
}

export type LinearOptions = z.infer<z.ZodObject<ReturnType<typeof linearOptions>>>;

/** The words or cells of all rows. */
export function countEntries({ rows, tokens, lexicon }: CorpusSize): number {
  const cellsOf = (field: CorpusSize['lexicon']['fields'][number]): number =>
    field.kind === 'number' ? 1 : Math.min(CATEGORY_CELLS, field.categories.length);
  return Math.max(tokens, rows * lexicon.fields.reduce((sum, field) => sum + cellsOf(field), 0), rows);
}

/** Whether to fit in memory: where asked to, or by default up to `autoRows` rows. */
export function fitsInMemory({ fit }: LinearOptions, size: CorpusSize | undefined, autoRows: number): boolean {
  if (!size) return fit === 'in-memory';
  const entries = countEntries(size);
  if (fit !== 'in-memory') return fit === 'auto' && size.rows <= autoRows && entries <= MAX_ENTRIES;
  if (entries <= MAX_ENTRIES) return true;
  throw new InputError(
    `--fit in-memory holds up to ${MAX_ENTRIES} words or cells, and the input has ${Math.round(entries)}. Use --fit passes.`,
  );
}

/** Whether these options let `logistic` or `probit` weigh a whole vocabulary, given that the rows fit in memory. */
export function takesEveryWord(options: LinearOptions & { topicModel?: string; hierarchical?: boolean }): boolean {
  const { fit, maxFeatures, topicModel, hierarchical } = options;
  return (fit === 'auto' || fit === 'in-memory') && maxFeatures === undefined && !topicModel && !hierarchical;
}

/** On a whole vocabulary a fit is linear in the words, so it holds any rows that fit. */
export function holdsRows(options: LinearOptions, size?: CorpusSize): boolean {
  return fitsInMemory(options, size, size?.hasEveryWord && takesEveryWord(options) ? Infinity : IN_MEMORY_ROWS);
}

export function streamingSchedule({ fit }: LinearOptions, { endless }: Corpus): Schedule['kind'] {
  if (fit !== 'passes' || !endless) return endless || fit === 'stochastic' ? 'stochastic' : 'passes';
  throw new InputError('An endless stream has no passes. Set model.fit to stochastic, or set training.passes.');
}
