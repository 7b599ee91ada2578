// Runs of letters, and their normal form: what every version of the tokeniser starts from.

const INVISIBLE = /[\u00ad\u200c-\u200f\u2060\ufeff\u0640]|\p{Variation_Selector}/gu;
/** NFKC would turn these into letters and digits, and join them to the word before. */
const SIGNS = /[\p{So}\p{No}]/gu;
const APOSTROPHES = /[’ʼ‘´]/g;
const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}'_]{0,999}/gu;
export const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;
/** One character of these scripts can be a whole word. */
export const SYLLABIC = /^[\p{sc=Han}\p{sc=Hangul}]/u;
/** French and Italian articles: l'état. */
const ELISION = /^(?:[cdjlmnst]|qu|jusqu|lorsqu|puisqu|(?:d|n|s|qu)?[aeu]ll|un)'(?=[\p{L}]{2})/u;

let segmenter: Intl.Segmenter | undefined;

export function segment(run: string): string[] {
  // The dictionaries go by script. A fixed locale keeps the machine's own from mattering.
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' });
  return Array.from(segmenter.segment(run), (part) => part.segment);
}

export function normalise(text: string): string {
  const plain = text.replace(INVISIBLE, '').replace(SIGNS, ' ').replace(APOSTROPHES, "'").normalize('NFKC');
  // NFKC takes the Thai and Lao vowel "am" apart, but the dictionaries know it whole.
  return plain.replaceAll('\u0e4d\u0e32', '\u0e33').replaceAll('\u0ecd\u0eb2', '\u0eb3');
}

export function foldCase(word: string): string {
  return word.toLowerCase().replaceAll('ß', 'ss').replaceAll('i\u0307', 'i');
}

/** A stop word or a given term, as the tokeniser would write it. */
export function foldWord(word: string): string {
  return foldCase(normalise(word));
}

export function trimWord(word: string): string {
  let end = word.length;
  while (word[end - 1] === "'" || word[end - 1] === '_') end--;
  return word.slice(0, end).replace(/'s$/, '').replace(ELISION, '');
}

/** The words of the first tokeniser, numbers among them: any sign divides words. */
export function plainWords(text: string): string[] {
  return (normalise(text).match(WORD) ?? [])
    .flatMap((run) => (UNSPACED.test(run) ? segment(run) : run))
    .map((word) => trimWord(foldCase(word)));
}
