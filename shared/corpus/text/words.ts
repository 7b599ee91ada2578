// What a word is. This is the whole definition: term-table.ts only makes it fast.

/** Stored in the checkpoint, so that scoring cannot disagree with training. */
export interface TokeniserSettings {
  stopWords: string[];
  /** Those that only the user's file named. Absent if there was none, or if it is not known. */
  fileStopWords?: string[];
  minLength: number;
  maxLength: number;
  keepNumbers: boolean;
  /** A Snowball algorithm. Batches keep words as written; the census and the resolver merge them. */
  stemmer?: string;
}

// Every repetition is bounded or anchored, so that no text makes these patterns slow.
const HIDDEN_ELEMENT = /<!--|<(script|style)\b[^<>]{0,2000}>/gi;
const TAG = /<\/?[a-z][\w:-]{0,40}(?:\s[^<>=]{0,80}=[^<>]{0,2000}|\s{0,9}\/?)>|<[!?][a-z][^<>]{0,300}>/gi;
const ENTITY = /&(?:#(\d{1,7})|#x([\da-f]{1,6})|([a-z]{2,8}\d{0,2}));/gi;
const LINK = /\b(?:(?:https?|ftps?|s3|file):\/\/|www\.)[^\s<>"\u2e80-\uffef]+/gi;
const EMAIL = /(?<![\w.+-])[\w.+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){1,8}/g;

// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colour code starts with Escape
const COLOUR = /\x1b\[[\d;]{0,40}m/g;

const ACCENTS = new Map(
  Object.entries({
    grave: '\u0300',
    acute: '\u0301',
    circ: '\u0302',
    tilde: '\u0303',
    uml: '\u0308',
    ring: '\u030a',
    caron: '\u030c',
    cedil: '\u0327',
  }),
);
const LETTER_ENTITIES = new Map(
  Object.entries({ apos: "'", rsquo: "'", shy: '', szlig: 'ß', aelig: 'æ', oelig: 'œ', oslash: 'ø', lt: '<', gt: '>' }),
);

/** Only entities that can be part of a word or a tag matter; any other separates words. */
function decodeEntity(_: string, decimal?: string, hex?: string, name?: string): string {
  if (name) {
    const accent = ACCENTS.get(name.slice(1));
    return accent ? name[0] + accent : (LETTER_ENTITIES.get(name.toLowerCase()) ?? ' ');
  }
  const code = decimal ? Number(decimal) : Number.parseInt(hex as string, 16);
  return code <= 0x10ffff ? String.fromCodePoint(code) : ' ';
}

function dropHiddenElements(text: string): string {
  let kept = '';
  let from = 0;
  HIDDEN_ELEMENT.lastIndex = 0;
  for (let open = HIDDEN_ELEMENT.exec(text); open; open = HIDDEN_ELEMENT.exec(text)) {
    const close = new RegExp(open[1] ? `</${open[1]}\\s*>` : '-->', 'gi');
    close.lastIndex = HIDDEN_ELEMENT.lastIndex;
    if (!close.test(text)) break;
    kept += `${text.slice(from, open.index)} `;
    from = close.lastIndex;
    HIDDEN_ELEMENT.lastIndex = from;
  }
  return kept + text.slice(from);
}

/** Removes HTML, links and e-mail addresses. The cheap tests spare most documents every pattern. */
export function stripMarkup(raw: string): string {
  let text = raw.includes('\x1b') ? raw.replace(COLOUR, '') : raw;
  if (text.includes('&')) text = text.replace(ENTITY, decodeEntity);
  if (text.includes('<')) text = dropHiddenElements(text).replace(TAG, ' ');
  if (text.includes('://') || text.includes('www.') || text.includes('WWW.')) text = text.replace(LINK, ' ');
  if (text.includes('@')) text = text.replace(EMAIL, ' ');
  return text;
}

/** ASCII other than letters, digits, ' and _ ends a word whatever surrounds it. */
export const PIECE_BREAK = /[^\w'\u0080-\uffff]+/;

const INVISIBLE = /[\u00ad\u200c-\u200f\u2060\ufeff\u0640]|\p{Variation_Selector}/gu;
/** NFKC would turn these into letters and digits, and join them to the word before. */
const SIGNS = /[\p{So}\p{No}]/gu;
const APOSTROPHES = /[’ʼ‘´]/g;
const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}'_]{0,999}/gu;
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;
/** One character of these scripts can be a whole word. */
const SYLLABIC = /^[\p{sc=Han}\p{sc=Hangul}]/u;
/** French and Italian articles: l'état. */
const ELISION = /^(?:[cdjlmnst]|qu|jusqu|lorsqu|puisqu|(?:d|n|s|qu)?[aeu]ll|un)'(?=[\p{L}]{2})/u;

let segmenter: Intl.Segmenter | undefined;

function segment(run: string): string[] {
  // The dictionaries go by script. A fixed locale keeps the machine's own from mattering.
  segmenter ??= new Intl.Segmenter('en', { granularity: 'word' });
  return Array.from(segmenter.segment(run), (part) => part.segment);
}

function normalise(text: string): string {
  const plain = text.replace(INVISIBLE, '').replace(SIGNS, ' ').replace(APOSTROPHES, "'").normalize('NFKC');
  // NFKC takes the Thai and Lao vowel "am" apart, but the dictionaries know it whole.
  return plain.replaceAll('\u0e4d\u0e32', '\u0e33').replaceAll('\u0ecd\u0eb2', '\u0eb3');
}

function foldCase(word: string): string {
  return word.toLowerCase().replaceAll('ß', 'ss').replaceAll('i\u0307', 'i');
}

/** A stop word or a given term, as the tokeniser would write it. */
export function foldWord(word: string): string {
  return foldCase(normalise(word));
}

function trimWord(word: string): string {
  let end = word.length;
  while (word[end - 1] === "'" || word[end - 1] === '_') end--;
  return word.slice(0, end).replace(/'s$/, '').replace(ELISION, '');
}

export class Words {
  private readonly stopWords: Set<string>;

  constructor(private readonly settings: TokeniserSettings) {
    this.stopWords = new Set(settings.stopWords);
  }

  ofText(text: string): string[] {
    return stripMarkup(text)
      .split(PIECE_BREAK)
      .flatMap((piece) => this.ofPiece(piece));
  }

  /** The words in a stretch of text that holds no `PIECE_BREAK`. */
  ofPiece(piece: string): string[] {
    return (normalise(piece).match(WORD) ?? [])
      .flatMap((run) => (UNSPACED.test(run) ? segment(run) : run))
      .map((word) => trimWord(foldCase(word)))
      .filter((word) => (this.settings.keepNumbers ? /^[\p{L}\p{N}]/u : /^\p{L}/u).test(word) && this.keeps(word));
  }

  keeps(word: string): boolean {
    const { minLength, maxLength } = this.settings;
    return word.length <= maxLength && (word.length >= minLength || SYLLABIC.test(word)) && !this.stopWords.has(word);
  }
}
