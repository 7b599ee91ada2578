// A chunk's documents as a comparison needs them: each with its group, author, time and topic shares.
import type { Batch } from '../../shared/corpus/batch/batch.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { MAX_NAME_LENGTH } from '../../shared/corpus/limits.js';
import { shorten } from '../../shared/corpus/reject.js';
import { isEmptyRow, type Rows } from '../../shared/corpus/rows.js';
import type { JsonObject } from '../../shared/memory/tensors.js';
import { cellOfValue, keptValues } from './kept-columns.js';

export interface Grouping {
  by: string;
  topics: number[];
}

export interface GroupedRows {
  groups: string[];
  /** The first of each row, or null. */
  authors: (string | null)[];
  times: number[];
  /** [rows, topics] */
  shares: Float64Array;
  /** Rows that are left out. */
  ungrouped: number;
  empty: number;
}

/** A list of several values is a group of its own. */
function groupOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(groupOf).filter(Boolean).sort().join(', ');
  const cell = cellOfValue(value);
  if (cell instanceof Date) return cell.toISOString().replace('T00:00:00.000Z', '');
  return shorten(
    String(cell ?? '')
      .trim()
      .normalize(),
    MAX_NAME_LENGTH,
  );
}

export function groupRows(
  chunk: Chunk,
  { batch, rows, scores }: { batch: Batch; rows: Rows; scores: JsonObject[] },
  { by, topics }: Grouping,
): GroupedRows {
  const values = keptValues(chunk, [by]);
  const groups = Array.from(batch.positions, (position) => groupOf(values.get(position)?.[0]));
  const grouped = [...groups.keys()].filter((row) => groups[row] !== '');
  // A document with no known word gets the prior's shares, which say nothing of its group.
  const used = grouped.filter((row) => !isEmptyRow(rows, row));
  const shares = new Float64Array(used.length * topics.length);
  for (const [i, row] of used.entries()) {
    const own = scores[row].topics as number[];
    for (let k = 0; k < topics.length; k++) shares[i * topics.length + k] = own[topics[k]];
  }
  const { dictionary, offsets, indices } = batch.authors;
  return {
    groups: used.map((row) => groups[row]),
    authors: used.map((row) => (offsets[row + 1] > offsets[row] ? dictionary[indices[offsets[row]]] : null)),
    times: used.map((row) => batch.times[row]),
    shares,
    ungrouped: groups.length - grouped.length,
    empty: grouped.length - used.length,
  };
}
