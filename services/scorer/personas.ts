// Summaries of the `personas` and `authors` tables, for any model that has them.
import { largest, sum } from '../../shared/math/shares.js';
import type { Table, Trained } from '../../shared/models/model.js';
import { tableOf } from './views.js';

export interface Persona {
  persona: number;
  /** Of all documents. */
  share: number;
  /** Those who write most purely and most often as this persona, first. */
  authors: { author: string; share: number }[];
  /** Consecutive spans in which it wrote about equally much. */
  periods: { from: string; to: string; documents: number; topics: { topic: number; share: number }[] }[];
}

export interface Author {
  author: string;
  documents: number;
  personas: number[];
}

export function column<Value>({ columns }: Table, name: string): Value[] {
  return Array.from(columns.find((each) => each.name === name)?.values as ArrayLike<Value>);
}

export function numbered({ columns }: Table, prefix: string): ArrayLike<number>[] {
  return columns.filter(({ name }) => name.startsWith(`${prefix}_`)).map(({ values }) => values as ArrayLike<number>);
}

/** Most prolific first. */
export function listAuthors(trained: Trained): Author[] {
  const table = tableOf(trained, 'authors');
  const [documents, personas] = [column<number>(table, 'documents'), numbered(table, 'persona')];
  return column<string>(table, 'author')
    .map((author, row) => ({ author, documents: documents[row], personas: personas.map((shares) => shares[row]) }))
    .sort((a, b) => b.documents - a.documents);
}

/** Cuts rows into at most `count` runs of about equal weight, leaving out rows that weigh next to nothing. */
function cutEvenly(rows: number[], weights: number[], count: number): number[][] {
  const total = sum(rows.map((row) => weights[row]));
  const runs: number[][] = Array.from({ length: count }, () => []);
  let before = 0;
  for (const row of rows) {
    if (weights[row] > total / (10 * rows.length))
      runs[Math.floor((count * (before + weights[row] / 2)) / total)].push(row);
    before += weights[row];
  }
  return runs.filter((run) => run.length > 0);
}

export function listPersonas(
  trained: Trained,
  limits: { topics: number; authors: number; periods: number },
): Persona[] {
  const table = tableOf(trained, 'personas');
  const [owners, times, documents] = ['persona', 'time', 'documents'].map((name) => column<number>(table, name));
  const topics = numbered(table, 'topic');
  const authors = listAuthors(trained);
  return [...new Set(owners)].map((persona) => {
    const rows = [...owners.keys()].filter((row) => owners[row] === persona);
    const typical = authors.map(({ personas, documents }) => personas[persona] * Math.log1p(documents));
    return {
      persona,
      share: sum(rows.map((row) => documents[row])) / sum(documents),
      authors: largest(typical, limits.authors)
        .map((i) => ({ author: authors[i].author, share: authors[i].personas[persona] }))
        .filter(({ share }, rank) => rank === 0 || share > 1 / authors[0].personas.length),
      periods: cutEvenly(rows, documents, limits.periods).map((run) => {
        const written = sum(run.map((row) => documents[row]));
        const shares = topics.map((values) => sum(run.map((row) => documents[row] * values[row])) / written);
        return {
          from: new Date(times[run[0]]).toISOString(),
          to: new Date(times[run[run.length - 1]]).toISOString(),
          documents: written,
          topics: largest(shares, limits.topics)
            .filter((topic) => shares[topic] > 0)
            .map((topic) => ({ topic, share: shares[topic] })),
        };
      }),
    };
  });
}
