// The report's data on personas.
import { largest, sum } from '../../shared/math/shares.js';
import type { Trained } from '../../shared/models/model.js';
import { column, listPersonas, numbered } from '../scorer/personas.js';
import { tableOf } from '../scorer/views.js';
import type { Personas } from './data.js';
import { rounded } from './rounding.js';
import { MOST_TIMES } from './topics.js';

const LEADING_TOPICS = 5;
const LEADING_AUTHORS = 10;

function runsOf<Item>(items: Item[], most: number): Item[][] {
  const size = Math.ceil(items.length / most);
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size));
}

/** Each persona's leading topics over time, as in figure 3 of Giaquinto & Banerjee (2018). */
export function personasOf(trained: Trained): Personas {
  const table = tableOf(trained, 'personas');
  const [owners, times, documents] = ['persona', 'time', 'documents'].map((name) => column<number>(table, name));
  const topics = numbered(table, 'topic');
  const rowsOf = (persona: number): number[] => [...owners.keys()].filter((row) => owners[row] === persona);
  const list = listPersonas(trained, { topics: 1, authors: LEADING_AUTHORS, periods: 1 }).map((summary) => {
    const rows = rowsOf(summary.persona);
    const runs = runsOf(rows, MOST_TIMES);
    // Squares let a topic that led for a while beat one that was always minor.
    const weights = topics.map((shares) => sum(rows.map((row) => documents[row] * shares[row] ** 2)));
    return {
      persona: summary.persona,
      share: rounded(summary.share),
      authors: summary.authors.map(({ author, share }) => ({ author, share: rounded(share) })),
      documents: runs.map((run) => rounded(sum(run.map((row) => documents[row])))),
      topics: largest(weights, LEADING_TOPICS)
        .filter((topic) => weights[topic] > 0)
        .map((topic) => ({
          topic,
          shares: runs.map((run) => rounded(sum(run.map((row) => topics[topic][row])) / run.length)),
        })),
    };
  });
  return { times: runsOf(rowsOf(owners[0]), MOST_TIMES).map(([row]) => times[row]), list };
}
