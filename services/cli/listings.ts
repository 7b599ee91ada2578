// Topics, personas and authors as lines for a terminal.

import { describeEvent } from '../../shared/checkpoint/events.js';
import type { Author, Persona } from '../scorer/personas.js';
import type { Topic, TopicEvent } from '../scorer/results.js';
import { percent, timeShortener } from './print.js';

const LABEL_WORDS = 2;
/** An author's personas below this share are left out of the listing. */
const LEAST_SHOWN_SHARE = 0.05;

export function topicLines(topics: Topic[]): string[] {
  const width = String(topics.length - 1).length;
  return topics.map(({ topic, share, unused, generation = 1, words }) => {
    const terms = words.map(({ term }) => term).join(' ');
    const mark =
      generation === 0
        ? '(empty)'
        : `${unused ? '(unused) ' : ''}${generation > 1 ? `(generation ${generation}) ` : ''}`;
    return `${String(topic).padStart(width)} ${percent(share, 1).padStart(6)}  ${mark}${terms}`;
  });
}

export function eventLines(events: TopicEvent[]): string[] {
  if (events.length === 0) return ['No topic has been born, changed or retired, and there has been no flood.'];
  return events.map((event) => `${event.time.slice(0, 19)}Z  at document ${event.documents}  ${describeEvent(event)}`);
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
