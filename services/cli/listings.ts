// Topics, personas and authors as lines for a terminal.
import type { Author, Persona } from '../scorer/personas.js';
import type { Topic } from '../scorer/results.js';
import { percent, timeShortener } from './print.js';

const LABEL_WORDS = 2;
/** An author's personas below this share are left out of the listing. */
const LEAST_SHOWN_SHARE = 0.05;

export function topicLines(topics: Topic[]): string[] {
  const width = String(topics.length - 1).length;
  return topics.map(({ topic, share, unused, words }) => {
    const terms = words.map(({ term }) => term).join(' ');
    return `${String(topic).padStart(width)} ${percent(share, 1).padStart(6)}  ${unused ? '(unused) ' : ''}${terms}`;
  });
}

export function personaLines(personas: Persona[], topics: Topic[]): string[] {
  const short = timeShortener(personas.flatMap(({ periods }) => periods.flatMap(({ from, to }) => [from, to])));
  const label = (topic: number): string =>
    topics[topic].words
      .slice(0, LABEL_WORDS)
      .map(({ term }) => term)
      .join(' ');
  return personas.flatMap(({ persona, share, authors, periods }) => [
    `Persona ${persona} (${percent(share)}): ${authors.map(({ author }) => author).join(', ')}`,
    ...periods.map((period) => {
      const leading = period.topics.map(
        ({ topic, share }) => `${percent(share).padStart(3)} ${label(topic)} (${topic})`,
      );
      return `  ${short(period.from)} to ${short(period.to)}  ${leading.join(', ')}`;
    }),
  ]);
}

export function authorLines(authors: Author[]): string[] {
  const width = authors.reduce((widest, { author }) => Math.max(widest, Math.min(author.length, 40)), 0);
  return authors.map(({ author, documents, personas }) => {
    const shown = [...personas.entries()]
      .filter(([, share]) => share >= LEAST_SHOWN_SHARE)
      .sort(([, a], [, b]) => b - a);
    const mix = shown.map(([persona, share]) => `persona ${persona} ${percent(share)}`).join(', ');
    return `${author.padEnd(width)} ${String(documents).padStart(7)} documents  ${mix}`;
  });
}
