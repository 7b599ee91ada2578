// Cuts a long document into pieces of about equal length.
import { stripMarkup } from '../text/markup.js';
import { TOKENISER_VERSION } from '../text/words.js';
import type { Content } from './document.js';

const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}`;
/** Words are counted by white space, and as two characters in a script that has none. */
const WORD = new RegExp(String.raw`[${UNSPACED}]{1,2}|[^\s${UNSPACED}]+`, 'gu');

/** The first word of each piece, and then the number of words. */
function bounds(words: number, most: number): number[] {
  const pieces = Math.ceil(words / most);
  return Array.from({ length: pieces + 1 }, (_, piece) => Math.round((piece * words) / pieces));
}

/** Counts of terms have no order, and stay whole. */
export function splitContent(content: Content, most: number): Content[] {
  if (typeof content !== 'string') {
    if (content.counts || content.terms.length <= most) return [content];
    const cuts = bounds(content.terms.length, most);
    return cuts.slice(1).map((end, piece) => ({ terms: content.terms.slice(cuts[piece], end) }));
  }
  if (content.length <= 2 * most) return [content];
  const text = stripMarkup(content, TOKENISER_VERSION);
  const starts = Array.from(text.matchAll(WORD), ({ index }) => index);
  if (starts.length <= most) return [content];
  const cuts = bounds(starts.length, most);
  return cuts.slice(1).map((end, piece) => text.slice(starts[cuts[piece]], starts[end]));
}
