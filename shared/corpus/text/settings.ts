import type { InputOptions } from '../options.js';
import { ENGLISH_STOP_WORDS } from './english.js';
import { readVocabulary } from './word-list.js';
import type { TokeniserSettings } from './words.js';

/** Longer runs of letters are encoded data, not words. */
const MAX_WORD_LENGTH = 40;

export async function planTokeniser(
  options: InputOptions,
  _texts: string[],
  _notes: string[],
): Promise<TokeniserSettings> {
  if (options.vocabulary) {
    const terms = await readVocabulary(options.vocabulary);
    const maxLength = terms.reduce((longest, term) => Math.max(longest, term.length), MAX_WORD_LENGTH);
    return { stopWords: [], minLength: 1, maxLength, keepNumbers: true };
  }
  return {
    stopWords: ENGLISH_STOP_WORDS,
    minLength: options.minWordLength ?? 2,
    maxLength: MAX_WORD_LENGTH,
    keepNumbers: false,
  };
}
