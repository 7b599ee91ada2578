// Excerpts of typical documents.

const EXCERPT_LENGTH = 400;
const SENTENCE_ENDS = /[.!?]["”’)]? |[。！？]/g;
const WORDS = /[\p{L}\p{M}\p{N}]+/gu;

/** The stretch of a text that starts at a sentence and holds the most of `terms`; of equals, the first. */
export function excerptOf(whole: string, terms: Set<string>): string {
  const text = whole.replace(/\s+/g, ' ').trim();
  if (text.length <= EXCERPT_LENGTH) return text;
  const hits = [...text.matchAll(WORDS)].filter(([word]) => terms.has(word.toLowerCase())).map(({ index }) => index);
  const hitsFrom = (start: number): number => hits.filter((at) => at >= start && at < start + EXCERPT_LENGTH).length;
  const starts = [...text.matchAll(SENTENCE_ENDS)].map((end) => end.index + end[0].length);
  const start = starts.reduce((best, next) => (hitsFrom(next) > hitsFrom(best) ? next : best), 0);
  const stretch = text.slice(start, start + EXCERPT_LENGTH + 1);
  // The cut goes back to a space in scripts that have them, and never splits a surrogate pair.
  const ended = stretch.length > EXCERPT_LENGTH ? stretch.replace(/ \S{0,20}$|.$/u, ' …') : stretch;
  return start > 0 ? `… ${ended}` : ended;
}
