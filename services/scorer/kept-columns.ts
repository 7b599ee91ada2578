// The values of the input's other columns, for the commands that keep them or group by them.
import { columnMatcher, lookUp } from '../../shared/corpus/columns.js';
import type { Chunk } from '../../shared/corpus/formats/chunk.js';
import { forEachRecord } from '../../shared/corpus/parse/records.js';
import { Unreadable } from '../../shared/corpus/reject.js';

export type Cell = string | number | Date | null;

/** A number stays one unless it would lose digits. A list or an object becomes its JSON. */
export function cellOfValue(value: unknown): Cell {
  if (value === undefined || value === null || Number.isNaN(value)) return null;
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? null : value;
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === 'object')
    return JSON.stringify(value, (_, inner) => (typeof inner === 'bigint' ? cellOfValue(inner) : inner));
  return typeof value === 'number' ? value : String(value);
}

/** By the position of each record that can be read. */
export function keptValues(chunk: Chunk, columns: string[]): Map<number, unknown[]> {
  const values = new Map<number, unknown[]>();
  if (columns.length === 0) return values;
  const wanted = { isRead: columnMatcher(columns), isAmount: (): boolean => false };
  forEachRecord(
    chunk,
    (position, cursor) => {
      try {
        const record = cursor.read();
        values.set(
          position,
          columns.map((column) => lookUp(record, column)),
        );
      } catch (error) {
        if (!(error instanceof Unreadable)) throw error;
      }
    },
    wanted,
  );
  return values;
}
