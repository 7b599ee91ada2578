import type { Command } from 'commander';
import { type InputOptions, inputOptions } from '../../shared/corpus/options.js';
import { addSettingFlags, checkFlags, type Flags, wholeNumber } from './flags.js';

/** The tokeniser, the vocabulary and the features are the checkpoint's own. */
const readingOptions = inputOptions.omit({
  includeColumns: true,
  excludeColumns: true,
  categoryColumns: true,
  language: true,
  stopWords: true,
  stem: true,
  minWordLength: true,
  vocabulary: true,
  maxTerms: true,
  minDocuments: true,
  maxDocumentShare: true,
});

/** The flags of a command that reads input through a checkpoint. */
export function addReadingFlags(
  command: Command,
): (flags: Flags) => { options: InputOptions; threads: number | undefined } {
  const threadCount = wholeNumber(1, 256);
  command.option('--threads <n>', 'worker threads (default: one a core)', threadCount);
  const pick = addSettingFlags(command, readingOptions, 'Input:');
  return (flags) => {
    const variable = process.env.VARISTREAM_TRAINING_THREADS || process.env.VARISTREAM_THREADS;
    const threads = (flags.threads as number | undefined) ?? (variable ? threadCount(variable) : undefined);
    return { options: checkFlags(readingOptions, pick(flags)), threads };
  };
}
