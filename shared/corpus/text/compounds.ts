// Words that hold signs: IL-6, C++, R&D, U.S., PM2.5, and words that a line's end has broken.
import { normalise, segment, UNSPACED } from './letters.js';

const BROKEN = /(?<=[\p{L}\p{M}])(?:-[ \t]{0,9}|([\u00ad])|\u2010)\r?\n[ \t]{0,80}(?=(\p{L}))/gu;
/** The first halves of compounds, whose hyphen stays though a line ends there. */
const FIRST_HALF = /(?:^|[^\p{L}])(?:self|well|long|short|high|low|half|all|anti|far|so)$|\p{L}-\p{L}+$/iu;

function joinBrokenWords(text: string): string {
  return text.replace(BROKEN, (_, soft: string | undefined, next: string, at: number) => {
    const before = text.slice(Math.max(0, at - 8), at);
    const isName = /\p{Lu}/u.test(next) && !/\p{Lu}{2}$/u.test(before);
    return !soft && (isName || FIRST_HALF.test(before)) ? '-' : '';
  });
}

const WORD = String.raw`[\p{L}\p{N}][\p{L}\p{N}\p{M}'_]{0,999}`;
const RUN = new RegExp(
  String.raw`(?:(?<![\p{L}\p{N}])(?:@|\.(?=NET\b)))?${WORD}(?:[-.&]${WORD}){0,99}(?:(?:\+\+|#)(?![\p{L}+#]))?`,
  'gu',
);

/** Runs of words with only a hyphen, a dot or an ampersand between them, in normal form and with their capitals. */
export function runsOf(text: string): string[] {
  if (/^[A-Za-z]+(?:-[A-Za-z]+){0,9}$/.test(text) && text.length < 1000) return [text];
  const whole = text.includes('\n') ? joinBrokenWords(text) : text;
  if (!/[^\0-\x7f]/.test(whole)) return whole.match(RUN) ?? [];
  const digits = whole.replace(/[₀-₉]/g, (digit) => digit.normalize('NFKC'));
  return normalise(digits).replaceAll('\u2010', '-').match(RUN) ?? [];
}

/** Prefixes that are no words, and are as often written without the hyphen. */
const CLOSED_PREFIX = /^(?:co|re|pre|un|de|bi|non|sub|semi|multi|inter|intra|micro|macro)$/i;
const OPEN_PREFIX = /^(?:anti|pro|ex|neo|[b-z])$/i;
/** As in IL-6 and omega-3, but not mid-1990s or top-10th. */
const NUMBER_IN_NAME = /^\d{1,3}(?:\.\d{1,2})?\p{L}?$/u;

function splitAtHyphens(run: string): string[] {
  if (!run.includes('-')) return [run];
  const [first, ...rest] = run.split('-');
  const words = [first];
  for (const [i, part] of rest.entries()) {
    const last = words.length - 1;
    const isAfterPrefix = i === 0 && /^\p{L}{2}/u.test(part);
    if (isAfterPrefix && (CLOSED_PREFIX.test(first) || /^e-mail/i.test(run))) words[0] += part;
    else if (isAfterPrefix && OPEN_PREFIX.test(first)) words[0] += `-${part}`;
    else if (NUMBER_IN_NAME.test(part) && /^\p{L}+$/u.test(words[last])) words[last] += `-${part}`;
    else words.push(part);
  }
  return words;
}

function splitAtSigns(word: string): string[] {
  if (!/[.&+#]/.test(word)) return [word];
  if (/^(?:[a-z]{1,2}&[a-z]{1,2}(?:'s)?|[a-z]\+\+\d{0,2}|[a-g]#)$/i.test(word)) return [word];
  const bare = word.replace(/[+#]/g, '');
  if (/^\p{L}(?:\.\p{L})+(?:'s)?$/u.test(bare)) return [bare.replaceAll('.', '')];
  return bare.split(/&|(?=\.NET$)|(?<!\d)\.(?!NET$)|\.(?!\d|NET$)/).filter(Boolean);
}

/** The words of a run. */
export function splitRun(run: string): string[] {
  if (/[\u0e00-\uffff]/.test(run) && UNSPACED.test(run)) return run.split(/[-.&+#]/).flatMap(segment);
  return /[.&+#]/.test(run) ? splitAtHyphens(run).flatMap(splitAtSigns) : splitAtHyphens(run);
}

/** Ordinals, decades, times of day, and amounts with a unit. */
const AMOUNT =
  /^\d+(?:st|nd|rd|th|s|er|re|e|ème|am|pm|h|hrs?|min|ms|x|m|b|bn|mn|[kcm]m|[km]g|ml|lbs?|oz|ft|mph|[kmgt]b|px)$/;

/** Whether a folded word is a name, such as 5g, 401k and .net, or starts with a letter. */
export function isTerm(word: string): boolean {
  return /^\p{L}/u.test(word) || word === '.net' || (/^\d{1,3}[a-z]{1,3}$/.test(word) && !AMOUNT.test(word));
}
