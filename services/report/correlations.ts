// The report's data on correlations between topics.
import type { Table } from '../../shared/models/model.js';
import { numbered } from '../scorer/personas.js';
import type { Correlations } from './data.js';

/** The leaves of an average-linkage tree, so that topics which go together stand together. */
export function clusterOrder(matrix: number[][]): number[] {
  const clusters = matrix.map((_, k) => [k]);
  const links = matrix.map((row) => [...row]);
  const alive = [...clusters.keys()];
  while (alive.length > 1) {
    let [a, b] = alive;
    for (const i of alive) for (const j of alive) if (i < j && links[i][j] > links[a][b]) [a, b] = [i, j];
    const weight = clusters[a].length / (clusters[a].length + clusters[b].length);
    for (const k of alive) {
      links[a][k] = weight * links[a][k] + (1 - weight) * links[b][k];
      links[k][a] = links[a][k];
    }
    clusters[a].push(...clusters[b]);
    alive.splice(alive.indexOf(b), 1);
  }
  return clusters[alive[0]];
}

/** From a table with a row and a `topic_k` column for each topic. */
export function correlationsOf(table: Table, topics: number[]): Correlations {
  const columns = numbered(table, 'topic');
  const matrix = topics.map((a) => topics.map((b) => Number(columns[a][b].toFixed(3)) || 0));
  return { topics, matrix, order: clusterOrder(matrix) };
}
