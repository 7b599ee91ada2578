// Chooses a tokeniser's settings, from the options and a sample of the text.
import { InputError } from '../../errors.js';
import { readVocabulary } from '../bytes/word-list.js';
import { type InputOptions, splitList } from '../options.js';
import { listSome } from '../reject.js';
import type { Needs } from '../rows.js';
import { COMMON_LANGUAGES, ENGLISH, type Language, languageNamed, NEGATIONS, stopWordsOf } from './languages.js';
import { foldWord } from './letters.js';
import { hasStemmer } from './stem.js';
import { readStopList } from './stop-list.js';
import { TOKENISER_VERSION, type TokeniserSettings, Words } from './words.js';

/** Longer runs of letters are encoded data, not words. */
const MAX_WORD_LENGTH = 40;
const EVERY_WORD: TokeniserSettings = {
  version: TOKENISER_VERSION,
  stopWords: [],
  minLength: 1,
  maxLength: MAX_WORD_LENGTH,
  keepNumbers: true,
};

const [TEXTS_SAMPLED, CHARACTERS_SAMPLED] = [100, 400];
/** Prose is a third to a half stop words; a text with under this share is not in that language. */
const MIN_STOP_SHARE = 0.2;
/** Texts must show this many of a language's stop words (one, outside Latin script), and this share be in it. */
const [MIN_STOP_WORDS, MIN_TEXT_SHARE] = [5, 0.1];

/** The main language first. English is always among them, since it turns up in every corpus. */
function detectLanguages(texts: string[]): Language[] {
  const step = Math.ceil(texts.length / TEXTS_SAMPLED);
  const words = new Words(EVERY_WORD);
  const sample = texts.filter((_, i) => i % step === 0).map((text) => words.ofText(text.slice(0, CHARACTERS_SAMPLED)));
  const tally = (language: Language): { language: Language; stop: Set<string>; seen: Set<string>; texts: number } => {
    return { language, stop: new Set(stopWordsOf(language)), seen: new Set(), texts: 0 };
  };
  const hits = (text: string[], stop: Set<string>): string[] => text.filter((word) => stop.has(word));
  const english = tally(ENGLISH);
  const foreign = sample.filter((text) => hits(text, english.stop).length < MIN_STOP_SHARE * text.length);
  if (foreign.length < MIN_TEXT_SHARE * sample.length || foreign.length === 0) return [ENGLISH];
  english.texts = sample.length - foreign.length;
  const others = COMMON_LANGUAGES.map(tally);
  for (const text of foreign) {
    const [best] = others
      .map((other) => ({ other, found: hits(text, other.stop) }))
      .sort((a, b) => b.found.length - a.found.length);
    if (best.found.length < MIN_STOP_SHARE * text.length) continue;
    best.other.texts++;
    for (const word of best.found) best.other.seen.add(word);
  }
  const found = others.filter(
    ({ texts, seen }) =>
      texts >= MIN_TEXT_SHARE * sample.length &&
      (seen.size >= MIN_STOP_WORDS || [...seen].some((word) => /\P{sc=Latin}/u.test(word))),
  );
  return [english, ...found].sort((a, b) => b.texts - a.texts).map(({ language }) => language);
}

/** Nothing is filtered or stemmed: the vocabulary alone decides. */
async function planForVocabulary(path: string, hasText: boolean, notes: string[]): Promise<TokeniserSettings> {
  const terms = await readVocabulary(path);
  const unusual = terms.filter((term) => !/^[a-z]+$/.test(term)).map(foldWord);
  const settings = {
    ...EVERY_WORD,
    maxLength: terms.reduce((longest, term) => Math.max(longest, term.length), MAX_WORD_LENGTH),
    compounds: unusual.filter((term) => /[-.&+#@]/.test(term)),
  };
  const words = new Words(settings);
  const unreachable = hasText ? unusual.filter((term) => term !== '.net' && words.ofText(term)[0] !== term) : [];
  if (unreachable.length > 0) {
    notes.push(
      `These terms of ${path} are not single words, and can match only "tokens": ${listSome(unreachable, 5)}.`,
    );
  }
  return settings;
}

/** Names that are spelled as a stop word of some language. */
const ACRONYMS = 'US WHO IT UN EU AI LA UK SEC DER DAS OS ETA'.split(' ');

/** In text that is all capitals, IT is a pronoun. */
function isShouted(texts: string[]): boolean {
  const sample = texts.slice(0, TEXTS_SAMPLED).map((text) => text.slice(0, CHARACTERS_SAMPLED));
  const count = (letters: RegExp): number => sample.join('').match(letters)?.length ?? 0;
  return count(/\p{Lu}/gu) > 2 * count(/\p{Ll}/gu);
}

export async function planTokeniser(
  options: InputOptions,
  texts: string[],
  isForClassifier: boolean,
  notes: string[],
  words?: Needs['words'],
): Promise<TokeniserSettings> {
  const breadth = words && { keepsAll: true, ...(words === 'pairs' && { wordPairs: true }) };
  if (options.vocabulary)
    return { ...(await planForVocabulary(options.vocabulary, texts.length > 0, notes)), ...breadth };
  const given = splitList(options.language).filter((name) => name !== 'none');
  const languages = options.language ? given.map(languageNamed) : detectLanguages(texts);
  if (!options.language && !words && languages.length > 1) {
    notes.push(`Stop lists: ${languages.map(({ code }) => code).join(', ')} (--language sets others).`);
  }
  const stemmer = options.stem ? (languages[0] ?? ENGLISH).name : undefined;
  if (stemmer && !hasStemmer(stemmer))
    throw new InputError(`There is no stemmer for ${stemmer}. Leave out --stem, or set --language.`);
  const stopLists = words && !options.language ? [] : languages;
  const stopWords = new Set(stopLists.flatMap(stopWordsOf).filter((word) => !isForClassifier || !NEGATIONS.has(word)));
  const settings = {
    version: TOKENISER_VERSION,
    stopWords: [...stopWords],
    minLength: options.minWordLength ?? 2,
    maxLength: MAX_WORD_LENGTH,
    keepNumbers: words !== undefined,
    acronyms: isShouted(texts) ? [] : ACRONYMS.filter((name) => stopWords.has(name.toLowerCase())),
    ...(stemmer && { stemmer }),
    ...(languages[0]?.code === 'tr' && { isTurkish: true }),
    ...(isForClassifier && { keepsTone: true }),
    ...breadth,
  };
  return withStopFile(settings, options);
}

/** With the file's words as they are now, in place of those that it held before. */
export async function withStopFile(settings: TokeniserSettings, options: InputOptions): Promise<TokeniserSettings> {
  if (!options.stopWords || options.vocabulary) return settings;
  const { words: listed, phrases } = await readStopList(options.stopWords, settings);
  const before = new Set(settings.fileStopWords);
  const builtIn = new Set(settings.stopWords.filter((word) => !before.has(word)));
  const fileStopWords = [...new Set(listed)].filter((word) => !builtIn.has(word));
  return {
    ...settings,
    stopWords: [...builtIn, ...fileStopWords],
    fileStopWords,
    ...(phrases && { stopPhrases: phrases }),
  };
}
