// Topics, personas and authors as lines for a terminal.

import { describeEvent } from '../../shared/checkpoint/events.js';
import type { Version } from '../../shared/checkpoint/versions.js';
import type { Author, Persona } from '../scorer/personas.js';
import type { GroupShare, Topic, TopicEvent } from '../scorer/results.js';
import { percent, timeShortener } from './print.js';

const [LABEL_WORDS, HEADING_WORDS] = [2, 6];
/** An author's personas below this share are left out of the listing. */
const LEAST_SHOWN_SHARE = 0.05;

function labelOf({ name, words, tellingWords = words }: Topic, length: number): string {
  const terms = tellingWords.slice(0, length).map(({ term }) => term);
  return name ?? terms.join(' ');
}

export function topicLines(topics: Topic[]): string[] {
  const width = String(Math.max(...topics.map(({ topic }) => topic))).length;
  return topics.map(({ topic, name, share, unused, generation = 1, words, tellingWords = words }) => {
    const terms = tellingWords.map(({ term }) => term).join(' ');
    const mark =
      generation === 0
        ? '(empty)'
        : `${unused ? '(unused) ' : ''}${generation > 1 ? `(generation ${generation}) ` : ''}`;
    return `${String(topic).padStart(width)} ${percent(share, 1).padStart(6)}  ${mark}${name ? `${name}: ` : ''}${terms}`;
  });
}

/** A heading for each topic, and a line for each of its groups. */
export function comparisonLines(shares: GroupShare[], topics: Topic[]): string[] {
  const short = timeShortener(shares.flatMap(({ time }) => time ?? []));
  const width = shares.reduce((widest, { group }) => Math.max(widest, Math.min(group.length, 40)), 0);
  const lines = shares.flatMap(({ topic, group, time, share, lower, upper, overall, documents, tooFew }, i) => {
    const heading = `Topic ${topic}: ${labelOf(topics[topic], HEADING_WORDS)}${time ? '' : ` (${percent(overall, 1)} overall)`}`;
    const interval = tooFew ? 'too few to tell' : `${percent(lower, 1)} to ${percent(upper, 1)}`;
    const mark = lower > overall ? 'more' : upper < overall ? 'less' : '';
    const cells = [group.padEnd(width), percent(share, 1).padStart(6), interval.padEnd(16), mark.padEnd(4)];
    const line = `  ${time ? `${short(time)}  ` : ''}${cells.join('  ')} ${String(documents).padStart(7)} documents`;
    return shares[i - 1]?.topic === topic ? [line] : [heading, line];
  });
  return [
    ...lines,
    '"more" and "less": the 95% interval leaves out the share in all groups. Chance alone marks 1 line in 20.',
  ];
}

export function eventLines(events: TopicEvent[]): string[] {
  if (events.length === 0) return ['No topic has been born, changed or retired, and there has been no flood.'];
  return events.map(
    (event) =>
      `${event.time.slice(0, 19)}Z  at document ${event.documents}  ${describeEvent(event)}${event.name ? ` (${event.name})` : ''}`,
  );
}

export function personaLines(personas: Persona[], topics: Topic[]): string[] {
  const short = timeShortener(personas.flatMap(({ periods }) => periods.flatMap(({ from, to }) => [from, to])));
  const label = (topic: number): string => labelOf(topics[topic], LABEL_WORDS);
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

export function versionLines(versions: Version[]): string[] {
  const rows = versions.map(({ version, keptAs, error, createdAt, documents, score, bytes = 0, restoredFrom }) => {
    if (error) return [version, '', '', '', '', `${keptAs}. ${error}`];
    const kept = restoredFrom ? `${keptAs}, a rollback to ${restoredFrom}` : keptAs;
    const megabytes = (bytes / 1e6).toFixed(1);
    return [version, `${createdAt?.slice(0, 19)}Z`, String(documents), score?.toFixed(3) ?? '', megabytes, kept];
  });
  const table = [['version', 'written', 'documents', 'score', 'MB', 'kept as'], ...rows];
  const widths = table[0].map((_, column) => Math.max(...table.map((row) => row[column].length)));
  return table.map(([version, written, ...rest]) => {
    const figures = rest.slice(0, -1).map((cell, i) => cell.padStart(widths[i + 2]));
    return [version.padEnd(widths[0]), written.padEnd(widths[1]), ...figures, rest.at(-1)].join('  ');
  });
}
