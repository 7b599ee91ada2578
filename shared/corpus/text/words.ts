// What a word is. This is the whole definition: term-table.ts only makes it fast.
import { isTerm, runsOf, splitRun } from './compounds.js';
import { foldCase, plainWords, SYLLABIC, trimWord } from './letters.js';
import { stripMarkup } from './markup.js';
import { termOf } from './scripts.js';

/** Version 1 divides words at every sign, and folds every capital. Version 2 has compounds.ts and scripts.ts. */
export const TOKENISER_VERSION = 2;

/** Stored in the checkpoint, so that scoring cannot disagree with training. */
export interface TokeniserSettings {
  /** Absent for version 1, which has none of the settings from `stopPhrases` on. */
  version?: number;
  stopWords: string[];
  /** Those that only the user's file named. Absent if there was none, or if it is not known. */
  fileStopWords?: string[];
  minLength: number;
  maxLength: number;
  keepNumbers: boolean;
  /** A Snowball algorithm. Batches keep words as written; the census and the resolver merge them. */
  stemmer?: string;
  /** Taken out of a text wherever their words stand together. */
  stopPhrases?: string[];
  /** Stop words that are terms when written in capitals, as they are here: US, WHO. */
  acronyms?: string[];
  isTurkish?: boolean;
  /** For classifiers: emoji and @mentions are terms, and "isn't" is "not". */
  keepsTone?: boolean;
  /** For models that weigh each word: by default no stop list applies, and no word is too common. */
  keepsAll?: boolean;
  /** Two terms in a row are a term too, with a space between them. */
  wordPairs?: boolean;
  /** With a given vocabulary, words are plain, except these of its terms. */
  compounds?: string[];
  /** Pairs of words that become one term where they stand together, the strongest first. See phrases.ts. */
  phrases?: [string, string][];
}

/** In version 1, ASCII other than letters, digits, ' and _ ends a word whatever surrounds it. */
const PIECE_BREAK = /[^\w'\u0080-\uffff]+/;
/** Without their skin tones and joiners. */
const EMOJI = /\p{Regional_Indicator}{2}|(?![©®™‼⁉])\p{Extended_Pictographic}/gu;
const NEGATED = /^(?:[a-z]+n't|cannot|(?:do|does|did|is|was|ca)nt)$/;

function patternOf(phrases: string[]): RegExp {
  const spaced = String.raw`(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}])[\p{L}\p{N}]`;
  const choices = phrases
    .toSorted((a, b) => b.length - a.length)
    .map((phrase) =>
      phrase
        .replace(/[$()*+./?[\\\]^{|}]/g, '\\$&')
        .replace(/[\s\p{Pd}]+/gu, String.raw`[\s\p{Pd}]{1,80}`)
        .replace(/['’]/g, "['’]"),
    );
  return new RegExp(`(?<!${spaced})(?:${choices.join('|')})(?!${spaced})`, 'giu');
}

export class Words {
  readonly version: number;
  private readonly stopWords: Set<string>;
  private readonly acronyms: Set<string>;
  private readonly compounds: Set<string> | undefined;
  private readonly stopPhrases: RegExp | undefined;

  constructor(private readonly settings: TokeniserSettings) {
    this.version = settings.version ?? 1;
    this.stopWords = new Set(settings.stopWords);
    this.acronyms = new Set(settings.acronyms);
    this.compounds = settings.compounds && new Set(settings.compounds);
    this.stopPhrases = settings.stopPhrases?.length ? patternOf(settings.stopPhrases) : undefined;
  }

  /** The text without its markup and stop phrases. */
  clean(text: string): string {
    const plain = stripMarkup(text, this.version);
    return this.stopPhrases ? plain.normalize().replace(this.stopPhrases, ' ') : plain;
  }

  ofText(text: string): string[] {
    const clean = this.clean(text);
    return this.version > 1 ? this.ofPiece(clean) : clean.split(PIECE_BREAK).flatMap((piece) => this.ofPiece(piece));
  }

  /** The words in a stretch of clean text. Cutting a text where the kernel does leaves its words the same. */
  ofPiece(piece: string): string[] {
    const { keepNumbers, keepsTone, isTurkish } = this.settings;
    if (this.version === 1) {
      const start = keepNumbers ? /^[\p{L}\p{N}]/u : /^\p{L}/u;
      return plainWords(piece).filter((word) => start.test(word) && this.keeps(word));
    }
    // A corpus has far more distinct pieces than words, and most are a word with its capital, or a number.
    if (!isTurkish && /^[A-Za-z][a-z]*$/.test(piece)) return this.ofWord(piece.toLowerCase());
    if (!keepNumbers && !this.compounds && /^[\d.-]+$/.test(piece)) return [];
    const terms: string[] = [];
    for (const run of runsOf(piece)) terms.push(...this.ofRun(run));
    for (const emoji of (keepsTone && piece.match(EMOJI)) || []) if (!this.stopWords.has(emoji)) terms.push(emoji);
    return terms;
  }

  /** The term, if any, of a word that is already folded. */
  ofWord(word: string): string[] {
    const term = this.settings.keepsTone && NEGATED.test(word) ? 'not' : word;
    return this.keeps(term) ? [term] : [];
  }

  private ofRun(run: string): string[] {
    const { compounds, settings } = this;
    if (compounds) {
      const whole = trimWord(foldCase(run));
      if (compounds.has(whole)) return [whole];
      const words = splitRun(run).map((word) => trimWord(foldCase(word)));
      return (words.some((word) => compounds.has(word)) ? words : plainWords(run)).filter((word) => this.keeps(word));
    }
    if (run[0] === '@') return settings.keepsTone ? this.ofWord(trimWord(foldCase(run))) : [];
    const terms: string[] = [];
    for (const word of splitRun(run)) terms.push(...this.ofWritten(word));
    return terms;
  }

  private ofWritten(word: string): string[] {
    const { isTurkish = false, keepNumbers } = this.settings;
    const isPlain = !isTurkish && /^[A-Za-z]+$/.test(word);
    const bare = isPlain ? word : trimWord(word);
    if (this.acronyms.has(bare)) return this.keeps(bare) ? [bare] : [];
    if (isPlain) return this.ofWord(word.toLowerCase());
    // English turns up among Turkish, with its own capital I.
    if (isTurkish && this.stopWords.has(termOf(word, false))) return [];
    const term = termOf(word, isTurkish);
    return isTerm(term) || (keepNumbers && /^\p{N}/u.test(term)) ? this.ofWord(term) : [];
  }

  private keeps(word: string): boolean {
    const { minLength, maxLength } = this.settings;
    return word.length <= maxLength && (word.length >= minLength || SYLLABIC.test(word)) && !this.stopWords.has(word);
  }
}
