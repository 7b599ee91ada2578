// The flags of the commands that read input through a checkpoint.
import type { Command } from 'commander';
import { type InputOptions, inputOptions } from '../../shared/corpus/options.js';
import { InputError, messageOf } from '../../shared/errors.js';
import { addSettingFlags, checkFlags, type Flags, wholeNumber } from './flags.js';

/** The tokeniser, the vocabulary and the features are the checkpoint's own. */
const readingOptions = inputOptions.omit({
  includeColumns: true,
  excludeColumns: true,
  categoryColumns: true,
  deduplicate: true,
  splitWords: true,
  language: true,
  stopWords: true,
  stem: true,
  phrases: true,
  minWordLength: true,
  vocabulary: true,
  maxTerms: true,
  minDocuments: true,
  maxDocumentShare: true,
});

const threadCount = wholeNumber(1, 256);

function threadsFromEnvironment(): number | undefined {
  const name = ['VARISTREAM_TRAINING_THREADS', 'VARISTREAM_THREADS'].find((each) => process.env[each]);
  try {
    return name === undefined ? undefined : threadCount(process.env[name] as string);
  } catch (error) {
    throw new InputError(`${name}: ${messageOf(error)}`);
  }
}

/** The flags of a command that reads input through a checkpoint. */
export function addReadingFlags(
  command: Command,
): (flags: Flags) => { options: InputOptions; threads: number | undefined } {
  command.option('--threads <n>', 'worker threads (default: one a core)', threadCount);
  const pick = addSettingFlags(command, readingOptions, 'Input:');
  return (flags) => {
    const threads = (flags.threads as number | undefined) ?? threadsFromEnvironment();
    return { options: checkFlags(readingOptions, pick(flags)), threads };
  };
}
